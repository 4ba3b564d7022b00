package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/porous-go/porous/pkg/lab/internal/result"
)

// plots draws the figures of one scenario. Looks match its rows.
type plots struct {
	*result.Section
	looks []look
	seed  uint64
}

func (p plots) all() []figure {
	figures := slices.Concat(
		[]figure{p.tradeOff(), p.latency(), p.throughput()}, p.shares(), []figure{p.delay(), p.window(), p.states()})
	return slices.DeleteFunc(figures, func(f figure) bool { return f.SVG == "" })
}

func (p plots) detail(row int) *result.Detail { return p.Rows[row].Samples[0].Detail }

// onRealPath reports whether there was no link of ours to watch.
func (p plots) onRealPath() bool { return !p.Has(result.Key{Metric: result.Capacity}) }

func (p plots) tradeOff() figure {
	delay, label := result.DelayP95, "One-way delay, p95 (ms)"
	if p.onRealPath() {
		delay, label = result.RTTP95, "Round trip, p95 (ms)"
	}
	c := newChart(label, "Goodput (Mbit/s)")
	c.addGrid()
	for i, row := range p.Rows {
		x, y := row.Estimate(result.Key{Metric: delay}), row.Estimate(result.Key{Metric: result.Goodput})
		if math.IsNaN(x.Mean) {
			continue
		}
		l := p.looks[i]
		l.key = pointKey
		c.legend = append(c.legend, l)
		dx, dy := zeroIfNaN(x.Margin), zeroIfNaN(y.Margin)
		c.reach(1.08*(x.Mean+dx), 1.04*(y.Mean+dy))
		c.Add(drawing(func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
			canvas.StrokeLines(draw.LineStyle{Color: l.colour, Width: 1},
				[]vg.Point{at(max(x.Mean-dx, 0), y.Mean), at(x.Mean+dx, y.Mean)},
				[]vg.Point{at(x.Mean, max(y.Mean-dy, 0)), at(x.Mean, y.Mean+dy)})
			canvas.DrawGlyphNoClip(l.point(), at(x.Mean, y.Mean))
		}))
	}
	caption := "Up and to the left is better."
	if len(p.Rows[0].Samples) > 1 {
		caption += " Bars are 95% intervals."
	}
	return figure{Title: "Throughput against delay", Caption: caption, SVG: c.svg(halfWidth, 220), Half: true}
}

func zeroIfNaN(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return x
}

func (p plots) latency() figure {
	nines := func(share float64) float64 { return -math.Log10(1 - share) }
	c := newChart("Share of messages (%)", "Latency (ms)")
	c.addGrid()
	c.X.Tick.Marker = plot.ConstantTicks{
		{Value: 0, Label: "0"}, {Value: nines(0.5), Label: "50"}, {Value: 1, Label: "90"}, {Value: 2, Label: "99"}, {Value: 3, Label: "99.9"},
	}
	c.X.Max = 3
	from := "each message entered the send buffer"
	for i := range p.Rows {
		var xs, ys []float64
		for _, q := range p.detail(i).Latency {
			xs = append(xs, nines(q.Share))
			ys = append(ys, q.Milliseconds)
		}
		if p.detail(i).Timed {
			from = "each game message was due"
		}
		if xs != nil {
			c.addLine(p.looks[i], xs, ys)
			c.legend = append(c.legend, p.looks[i])
		}
	}
	if c.legend == nil {
		return figure{}
	}
	c.spreadOut()
	return figure{
		Title: "Message latency", Caption: fmt.Sprintf("From when %s. Seed %d.", from, p.seed),
		SVG: c.svg(halfWidth, 220), Half: true,
	}
}
