package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// times returns the middle and the end of each step, in seconds.
func (p plots) times() (middles, ends []float64) {
	start := 0.0
	for i := range p.detail(0).Steps() {
		end := p.detail(0).End(i).Seconds()
		middles = append(middles, (start+end)/2)
		ends = append(ends, end)
		start = end
	}
	return middles, ends
}

func (p plots) timeChart(yLabel string) *chart {
	c := newChart("Time (s)", yLabel)
	c.X.Max = p.Scenario.Duration.Seconds()
	return c
}

func (p plots) steps() string {
	return fmt.Sprintf("Means over %s, in the run with seed %d.", units.FormatDuration(p.detail(0).Step), p.seed)
}

// addStacks draws a line for each stack that has any value.
func (p plots) addStacks(c *chart, of func(row int) []float64) {
	c.addGrid()
	middles, _ := p.times()
	for i := range p.Rows {
		if values := of(i); slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
			c.addLine(p.looks[i], middles, values)
			c.legend = append(c.legend, p.looks[i])
		}
	}
}

// rateChart starts a chart of rates, on top of the capacity if it is known.
func (p plots) rateChart() *chart {
	if p.onRealPath() {
		return p.timeChart("Goodput (Mbit/s)")
	}
	c := p.timeChart("Throughput (Mbit/s)")
	_, ends := p.times()
	c.addArea(look{label: "capacity", colour: capacityInk, key: areaKey}, ends, p.detail(0).Total.Capacity)
	return c
}

func (p plots) rate(s result.Series) []float64 {
	if p.onRealPath() {
		return s.Goodput
	}
	return s.Throughput
}

func (p plots) throughput() figure {
	c := p.rateChart()
	capacity, what := c.Y.Max, "What each stack puts through the bottleneck, headers included. "
	if p.onRealPath() {
		what = "The payload that each stack delivers. "
	}
	c.Y.Max = 0
	p.addStacks(c, func(row int) []float64 { return p.rate(p.detail(row).Total) })
	if c.Y.Max > capacity/20 || c.Y.Max == 0 {
		c.Y.Max = max(c.Y.Max, capacity)
	} else {
		c.Y.Max *= 1.3
		what += "The capacity reaches far above the plot. "
	}
	return figure{Title: "Throughput over time", Caption: what + p.steps(), SVG: c.svg(fullWidth, 190)}
}

// shares shows how the flows of each stack split the link.
func (p plots) shares() []figure {
	const maxLines = 10
	var figures []figure
	middles, _ := p.times()
	for i, row := range p.Rows {
		flows := row.Samples[0].Flows
		if len(flows) < 2 {
			continue
		}
		c := p.rateChart()
		c.addGrid()
		var rest []float64
		own := 0
		for j, f := range flows {
			values := p.rate(p.detail(i).Flows[j])
			switch {
			case !f.Background && own < maxLines:
				l := p.looks[i].shade(own, f.Label())
				c.addLine(l, middles, values)
				c.legend = append(c.legend, l)
				own++
			case !f.Reverse:
				rest = addUp(rest, values)
			}
		}
		if rest != nil {
			l := look{label: "all other flows", colour: faintInk}
			c.addLine(l, middles, rest)
			c.legend = append(c.legend, l)
		}
		figures = append(figures, figure{Title: "The flows with " + row.Stack, Caption: p.steps(), SVG: c.svg(fullWidth, 140)})
	}
	return figures
}

func addUp(total, values []float64) []float64 {
	if total == nil {
		return slices.Clone(values)
	}
	for i, v := range values {
		total[i] += v
	}
	return total
}

func (p plots) delay() figure {
	label, of := "One-way delay", func(row int) []float64 { return p.detail(row).Total.Delay }
	if p.onRealPath() {
		label, of = "Round trip", func(row int) []float64 { return p.detail(row).Total.RTT }
	}
	c := p.timeChart(label + " (ms)")
	p.addStacks(c, of)
	c.spreadOut()
	return figure{Title: "Delay over time", Caption: "Delay above the minimum is queueing. " + p.steps(), SVG: c.svg(fullWidth, 170)}
}

// firstFlow returns the series of the first of a stack's own forward flows.
func (p plots) firstFlow(row int) result.Series {
	i := slices.IndexFunc(p.Rows[row].Samples[0].Flows, func(f result.FlowSample) bool { return !f.Background && !f.Reverse })
	return p.detail(row).Flows[i]
}

func (p plots) window() figure {
	c := p.timeChart("Window (kB)")
	p.addStacks(c, func(row int) []float64 {
		kilobytes := slices.Clone(p.firstFlow(row).Window)
		for i := range kilobytes {
			kilobytes[i] /= 1000
		}
		return kilobytes
	})
	if c.legend == nil {
		return figure{}
	}
	c.spreadOut()
	caption := "The most that each stack's first flow may have in flight. "
	if len(c.legend) < len(p.Rows) {
		caption += "A controller that has no window has no line. "
	}
	return figure{Title: "Congestion window over time", Caption: caption + p.steps(), SVG: c.svg(fullWidth, 170)}
}

// states draws a strip for each controller that names its states.
func (p plots) states() figure {
	const laneHeight = 40
	c := p.timeChart("")
	c.Y.Tick.Marker = plot.ConstantTicks{}
	c.Y.Width = 0
	for i := range slices.Backward(p.Rows) {
		if states := p.firstFlow(i).State; slices.ContainsFunc(states, func(s string) bool { return s != "" }) {
			c.Add(p.lane(c.Y.Max, p.looks[i], states))
			c.Y.Max++
		}
	}
	if c.Y.Max == 0 {
		return figure{}
	}
	return figure{
		Title:   "Controller state over time",
		Caption: fmt.Sprintf("The state that each controller spent most of each step in, in the run with seed %d.", p.seed),
		SVG:     c.svg(fullWidth, vg.Length(c.Y.Max)*laneHeight+26),
	}
}

// lane draws one strip from the height y up, under its own legend.
func (p plots) lane(y float64, stack look, states []string) drawing {
	_, ends := p.times()
	return func(c draw.Canvas, at func(x, y float64) vg.Point) {
		var legend []look
		start := 0.0
		for i, state := range states {
			if i+1 < len(states) && states[i+1] == state {
				continue
			}
			if state != "" {
				index := slices.IndexFunc(legend, func(l look) bool { return l.label == state })
				if index < 0 {
					index = len(legend)
					legend = append(legend, look{label: state, colour: stateColours[min(index, len(stateColours)-1)], key: areaKey})
				}
				fillBox(c, legend[index].colour, at(start, y+0.18), at(ends[i], y+0.52))
			}
			start = ends[i]
		}
		legend = append([]look{stack}, legend[:min(len(legend), len(stateColours))]...)
		places, _ := layOutLegend(legend, vg.Length(math.Inf(1)))
		drawLegend(c, legend, places, at(0, y+0.77))
	}
}
