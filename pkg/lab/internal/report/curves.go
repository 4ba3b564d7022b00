package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/porous-go/porous/pkg/lab/internal/result"
)

// curves draws a figure of each stack along one dimension. Unless joined, the
// points differ in other dimensions too, and stand alone with no intervals.
func (p sweepPlots) curves(k result.Key, d result.Dimension, joined bool) figure {
	x := newScale(d, p.Sweep.Sampled)
	order := make([]int, len(p.Sections))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(x.place[d.Values[a]], x.place[d.Values[b]]) })

	c := newChart("", shorten(k.HeadingWithUnit(), 44))
	c.addGrid()
	for _, stack := range p.stacks {
		var points curve
		for _, i := range order {
			if row := p.Sections[i].Row(stack); row != nil && row.Estimate(k).Known() {
				low, mean, high := k.Shown(row.Estimate(k))
				if !joined {
					low, high = mean, mean
				}
				points = append(points, curvePoint{x.place[d.Values[i]], low, mean, high})
			}
		}
		if points != nil {
			points.draw(c, p.looks[stack], joined && x.quantity)
		}
	}
	if c.legend == nil {
		return figure{}
	}
	c.spreadOut()
	x.apply(&c.X, 0.05)
	caption := "Lower is better."
	if k.HigherIsBetter() {
		caption = "Higher is better."
	}
	switch {
	case !joined:
		caption += " The other keys vary too."
	case p.Runs > 1:
		caption += " Bars are 95% intervals."
	}
	return figure{Title: k.Heading() + " by " + d.Name, Caption: caption, SVG: c.svg(halfWidth, 210), Half: true}
}

type (
	curve      []curvePoint
	curvePoint struct{ x, low, mean, high float64 }
)

func (points curve) draw(c *chart, l look, joined bool) {
	var xs, ys []float64
	for _, p := range points {
		xs = append(xs, p.x)
		ys = append(ys, p.mean)
		// One wild interval must not flatten the curves; it is cut off at the edge.
		c.reach(p.x, min(p.high, 1.5*p.mean))
	}
	if joined {
		c.addLine(l, xs, ys)
	} else {
		c.fit(xs, ys)
	}
	l.key = pointKey
	c.legend = append(c.legend, l)
	glyph := l.point()
	glyph.Radius = vg.Length(min(max(12/math.Sqrt(float64(len(points))), 1.6), 3.2))
	c.Add(drawing(func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
		place := func(x, y float64) vg.Point { return at(x, min(max(c.warp(y), c.Y.Min), c.Y.Max)) }
		for _, p := range points {
			if p.high > p.low {
				canvas.StrokeLines(draw.LineStyle{Color: l.tint(0.6), Width: 1}, []vg.Point{place(p.x, p.low), place(p.x, p.high)})
			}
			canvas.DrawGlyphNoClip(glyph, place(p.x, p.mean))
		}
	}))
}
