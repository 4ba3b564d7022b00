package report

import (
	"image/color"
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/porous-go/porous/pkg/lab/internal/inspect"
	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// Causes of one family share a hue, and the path, which is nobody's fault, is grey.
var causeColours = map[inspect.Cause]color.RGBA{
	inspect.CongestionWindow: stackColours[0], inspect.Pacer: stackColours[5], inspect.TransferWindow: rgb(0x332288),
	inspect.Loss: stackColours[1], inspect.EarlierLoss: rgb(0x7a2e00),
	inspect.Behind: stackColours[2], inspect.Size: rgb(0x99ddc4),
	inspect.Credit: stackColours[3], inspect.Unread: rgb(0x882255), inspect.Sequencer: stateColours[4],
	inspect.PathQueue: stackColours[4], inspect.LateAck: stateColours[0],
	inspect.HostStep: stateColours[6], inspect.Handshake: rgb(0x57606a), inspect.Unknown: ink, inspect.Path: rgb(0xb4bcc4),
	inspect.AckDelay: gridInk,
}

func causeLook(c inspect.Cause) look {
	return look{label: c.String(), colour: causeColours[c], glyph: glyphs[int(c)%len(glyphs)], key: areaKey}
}

// recordingPlots draws the figures of a recording.
type recordingPlots struct{ *inspect.Summary }

func (p recordingPlots) all() []figure {
	figures := []figure{p.slowest(), p.blockers(), p.throughput(), p.losses(), p.roundTrip(), p.window()}
	return slices.DeleteFunc(figures, func(f figure) bool { return f.SVG == "" })
}

// span returns a step's start and end, in seconds. The last may be short.
func (p recordingPlots) span(step int) (start, end float64) {
	start, end = float64(step)*p.Timeline.Step.Seconds(), float64(step+1)*p.Timeline.Step.Seconds()
	if last := time.Duration(p.Duration).Seconds(); start < last {
		end = min(end, last)
	}
	return start, end
}

// series returns a value for the middle of each step, or nil if none is above zero.
func (p recordingPlots) series(of func(*inspect.Step) float64) (middles, values []float64) {
	for i := range p.Timeline.Steps {
		start, end := p.span(i)
		middles = append(middles, (start+end)/2)
		values = append(values, of(&p.Timeline.Steps[i]))
	}
	if !slices.ContainsFunc(values, func(v float64) bool { return v > 0 }) {
		return nil, nil
	}
	return middles, values
}

func (p recordingPlots) chart(yLabel string) *chart {
	c := newChart("Time (s)", yLabel)
	_, c.X.Max = p.span(len(p.Timeline.Steps) - 1)
	c.addGrid()
	return c
}

// figure is empty if nothing has been drawn.
func (p recordingPlots) figure(c *chart, title, caption string, height vg.Length) figure {
	if c.legend == nil {
		return figure{}
	}
	caption += " Steps of " + units.FormatDuration(p.Timeline.Step) + "."
	return figure{Title: title, Caption: caption, SVG: c.svg(fullWidth, height)}
}

// addLine joins the steps that have a value.
func (p recordingPlots) addLine(c *chart, l look, of func(*inspect.Step) float64) {
	var xs, ys []float64
	middles, values := p.series(of)
	for i, value := range values {
		if !math.IsNaN(value) {
			xs = append(xs, middles[i])
			ys = append(ys, value)
		}
	}
	if xs != nil {
		c.addLine(l, xs, ys)
		c.legend = append(c.legend, l)
	}
}

// addBars stacks a bar for each step on top of base, and raises base by the bar's height.
func (p recordingPlots) addBars(c *chart, l look, base []float64, of func(*inspect.Step) float64) {
	_, values := p.series(of)
	if values == nil {
		return
	}
	bottoms := slices.Clone(base)
	for i, value := range values {
		base[i] += value
		c.reach(0, base[i])
	}
	c.legend = append(c.legend, l)
	c.Add(drawing(func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
		for i, value := range values {
			if start, end := p.span(i); value > 0 {
				fillBox(canvas, l.colour, at(start, bottoms[i]), at(end, bottoms[i]+value))
			}
		}
	}))
}

func (p recordingPlots) slowest() figure {
	c := p.chart("Time taken (ms)")
	for _, cause := range inspect.Causes() {
		xs, ys := p.series(func(s *inspect.Step) float64 {
			if s.Slowest[cause] == 0 {
				return math.NaN()
			}
			return units.Milliseconds(s.Slowest[cause])
		})
		if xs == nil {
			continue
		}
		l := causeLook(cause)
		l.key = pointKey
		c.legend = append(c.legend, l)
		c.fit(xs, ys)
		c.Add(drawing(func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
			dot := l.point()
			dot.Radius = 2.5
			for i, y := range ys {
				if !math.IsNaN(y) {
					canvas.DrawGlyphNoClip(dot, at(xs[i], c.warp(y)))
				}
			}
		}))
	}
	c.spreadOut()
	return p.figure(c, "Slow messages", "The slowest message of each main cause, at the time when it was queued or received.", 190)
}

func (p recordingPlots) blockers() figure {
	c, base := p.chart("Share of time (%)"), make([]float64, len(p.Timeline.Steps))
	for _, cause := range inspect.Causes() {
		if _, blocks := p.Blocked[cause]; blocks {
			p.addBars(c, causeLook(cause), base, func(s *inspect.Step) float64 {
				return 100 * float64(s.Blocked[cause]) / float64(max(s.Blocked.Total(), 1))
			})
		}
	}
	c.Y.Max = 106
	return p.figure(c, "What blocked the sender", "In the rest of the time, it could send all that it had.", 130)
}

func (p recordingPlots) throughput() figure {
	c, perByte := p.chart("Throughput (Mbit/s)"), 8e-6/p.Timeline.Step.Seconds()
	// A last step that is cut short would look like a fall.
	if steps := p.Timeline.Steps; len(steps) > 1 {
		p.Summary = &inspect.Summary{Timeline: inspect.Timeline{Step: p.Timeline.Step, Steps: steps[:len(steps)-1]}}
	}
	p.addLine(c, lookOf(0, "sent"), func(s *inspect.Step) float64 { return perByte * float64(s.SentBytes) })
	p.addLine(c, lookOf(2, "received"), func(s *inspect.Step) float64 { return perByte * float64(s.ReceivedBytes) })
	return p.figure(c, "Throughput", "All frames, without their IP and UDP headers.", 140)
}

func (p recordingPlots) losses() figure {
	c, l := p.chart("Frames"), causeLook(inspect.Loss)
	l.label = "taken for lost"
	p.addBars(c, l, make([]float64, len(p.Timeline.Steps)), func(s *inspect.Step) float64 { return float64(s.Lost) })
	c.Y.Max = max(c.Y.Max, 5) // so that no tick is a fraction
	return p.figure(c, "Lost frames", "On the way out, at the time of the verdict.", 110)
}

func (p recordingPlots) roundTrip() figure {
	c := p.chart("Round trip (ms)")
	p.addLine(c, lookOf(0, "mean of the samples"), func(s *inspect.Step) float64 { return s.RTT / float64(s.Answers) })
	return p.figure(c, "Round trip", "Time above the minimum is queueing, or the peer's ack delay.", 140)
}

func (p recordingPlots) window() figure {
	c := p.chart("Bytes (kB)")
	p.addLine(c, lookOf(0, "window"), func(s *inspect.Step) float64 { return s.Window / float64(s.Windows) / 1e3 })
	p.addLine(c, lookOf(2, "in flight"), func(s *inspect.Step) float64 { return s.InFlight / float64(s.Answers) / 1e3 })
	return p.figure(c, "Congestion window", "The most that may be in flight, and what was when the controller answered.", 140)
}
