package report

import (
	"html/template"
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/porous-go/porous/pkg/lab/internal/units"
)

const (
	fullWidth, halfWidth vg.Length = 750, 366
	// Every data area starts here, so that time lines up down the page.
	leftMargin   vg.Length = 48
	legendHeight vg.Length = 15
)

// chart is a plot with a legend above it, where it hides no data.
type chart struct {
	*plot.Plot
	legend []look
	// least is the lowest value of any line, and lowestPeak the lowest of their
	// highest. Warp takes a value to its place on the y axis.
	least, lowestPeak float64
	warp              func(float64) float64
}

func textStyle() text.Style {
	return text.Style{
		Color: ink, Handler: plot.DefaultTextHandler, YAlign: text.YCenter,
		Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: 9.5},
	}
}

func newChart(xLabel, yLabel string) *chart {
	p := plot.New()
	p.X.Label.Text = xLabel
	p.Y.Label.Text = yLabel
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Min = 0
		axis.Max = 0
		axis.Padding = 0
		axis.Label.Padding = 4
		axis.Label.TextStyle.Font = textStyle().Font
		axis.Tick.Label.Font = textStyle().Font
		axis.Label.TextStyle.Color = ink
		axis.Tick.Label.Color = ink
		axis.Color = faintInk
		axis.Tick.Color = faintInk
		axis.Tick.Length = 3
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	return &chart{Plot: p, least: math.Inf(1), lowestPeak: math.Inf(1), warp: func(y float64) float64 { return y }}
}

func (c *chart) addGrid() {
	grid := plotter.NewGrid()
	grid.Vertical.Color = nil
	grid.Horizontal.Color = gridInk
	grid.Horizontal.Width = 0.6
	c.Add(grid)
}

// drawing is a plotter made of a function, which is given a way to place data.
type drawing func(c draw.Canvas, at func(x, y float64) vg.Point)

func (d drawing) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	d(c, func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(y)} })
}

// reach widens the axes to show a point, with some room above it.
func (c *chart) reach(x, y float64) {
	if !math.IsNaN(x + y) {
		c.X.Max = max(c.X.Max, x)
		c.Y.Max = max(c.Y.Max, 1.06*y)
	}
}

// fit makes room for one stack's values.
func (c *chart) fit(xs, ys []float64) {
	peak := 0.0
	for i, y := range ys {
		c.reach(xs[i], y)
		if !math.IsNaN(y) {
			c.least = min(c.least, y)
			peak = max(peak, y)
		}
	}
	c.lowestPeak = min(c.lowestPeak, peak)
}

// addLine draws a line that breaks where there is no value.
func (c *chart) addLine(l look, xs, ys []float64) {
	c.fit(xs, ys)
	c.Add(drawing(func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
		var run []vg.Point
		for i := 0; i <= len(xs); i++ {
			if i < len(xs) && !math.IsNaN(ys[i]) {
				run = append(run, at(xs[i], c.warp(ys[i])))
				continue
			}
			if len(run) == 1 {
				run = append(run, run[0].Add(vg.Point{X: 1}))
			}
			canvas.StrokeLines(l.line(), run)
			run = nil
		}
	}))
}

// addArea shades the space under steps that end at the given times.
func (c *chart) addArea(l look, ends, ys []float64) {
	c.legend = append(c.legend, l)
	for i := range ends {
		c.reach(ends[i], ys[i])
	}
	c.Add(drawing(func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
		outline := []vg.Point{at(0, 0), at(0, ys[0])}
		for i, end := range ends {
			if i+1 == len(ends) {
				outline = append(outline, at(end, ys[i]), at(end, 0))
			} else if math.Abs(ys[i+1]-ys[i]) > 1e-6*ys[i] {
				outline = append(outline, at(end, ys[i]), at(end, ys[i+1]))
			}
		}
		canvas.FillPolygon(l.colour, canvas.ClipPolygonY(outline))
	}))
}

// svg draws the chart with a data area of about the given height.
func (c *chart) svg(width, height vg.Length) template.HTML {
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		if axis.Max <= axis.Min {
			axis.Max = axis.Min + 1
		}
	}
	places, legendSize := layOutLegend(c.legend, width-leftMargin)
	if len(c.legend) == 0 {
		legendSize = 0
	}
	surface := vgsvg.New(width, height+legendSize)
	whole := draw.New(surface)
	body := draw.Crop(whole, 0, -8, 0, -legendSize)
	body = draw.Crop(body, max(leftMargin-c.DataCanvas(body).Min.X, 0), 0, 0, 0)
	fillBox(whole, color.White, whole.Min, whole.Max)
	c.Draw(body)
	drawLegend(whole, c.legend, places, vg.Point{X: leftMargin, Y: whole.Max.Y - legendHeight/2})

	var out strings.Builder
	_, _ = surface.WriteTo(&out) // a Builder takes everything
	markup := out.String()
	markup = markup[strings.Index(markup, "<svg"):]
	// The plotting library escapes all text, and names only the font it measured.
	return template.HTML(strings.ReplaceAll(markup, "font-family:Liberation Sans;", "font-family:Liberation Sans,Arial,sans-serif;"))
}

const keyWidth vg.Length = 16

// layOutLegend returns where each entry goes, and the height of them all.
func layOutLegend(looks []look, width vg.Length) ([]vg.Point, vg.Length) {
	var (
		places []vg.Point
		next   vg.Point
	)
	for _, l := range looks {
		length := keyWidth + textStyle().Width(l.shortLabel()) + 18
		if next.X > 0 && next.X+length > width {
			next = vg.Point{Y: next.Y - legendHeight}
		}
		places = append(places, next)
		next.X += length
	}
	return places, legendHeight - next.Y + 4
}

func drawLegend(c draw.Canvas, looks []look, places []vg.Point, origin vg.Point) {
	for i, l := range looks {
		at := origin.Add(places[i])
		switch l.key {
		case areaKey:
			fillBox(c, l.colour, at.Add(vg.Point{Y: -4}), at.Add(vg.Point{X: keyWidth, Y: 4}))
		case pointKey:
			c.DrawGlyphNoClip(l.point(), at.Add(vg.Point{X: keyWidth - 5}))
		case lineKey:
			key := l.line()
			key.Width = 2.5
			c.StrokeLine2(key, at.X, at.Y, at.X+keyWidth, at.Y)
		}
		c.FillText(textStyle(), at.Add(vg.Point{X: keyWidth + 4}), l.shortLabel())
	}
}

func fillBox(c draw.Canvas, colour color.Color, a, b vg.Point) {
	c.FillPolygon(colour, []vg.Point{a, {X: b.X, Y: a.Y}, b, {X: a.X, Y: b.Y}})
}

// roundTicks puts up to about eight ticks at multiples of 1, 2 or 5.
func roundTicks(least, most float64) []plot.Tick {
	decade := math.Pow(10, math.Floor(math.Log10((most-least)/8)))
	step := 10 * decade
	for _, multiple := range []float64{5, 2, 1} {
		if (most-least)/(multiple*decade) <= 8 {
			step = multiple * decade
		}
	}
	var ticks []plot.Tick
	for i := math.Ceil(least / step); i*step <= most; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: units.FormatNumber(i * step)})
	}
	return ticks
}

// spreadOut makes the y axis logarithmic if one line would flatten another. It
// works on the values, since the library misplaces a logarithmic axis's label.
func (c *chart) spreadOut() {
	least, most := c.least/1.1, c.Y.Max
	if !(least > 0) || most < 15*c.lowestPeak {
		return
	}
	var ticks plot.ConstantTicks
	for _, tick := range decadeTicks(least, most) {
		ticks = append(ticks, plot.Tick{Value: math.Log10(tick.Value), Label: units.FormatNumber(tick.Value)})
	}
	c.Y.Min = math.Log10(least)
	c.Y.Max = math.Log10(most)
	c.Y.Tick.Marker = ticks
	c.warp = math.Log10
	if label, hasUnit := strings.CutSuffix(c.Y.Label.Text, ")"); hasUnit {
		c.Y.Label.Text = label + ", log scale)"
	} else {
		c.Y.Label.Text += " (log scale)"
	}
}
