package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/porous-go/porous/pkg/lab/internal/result"
)

// fullLead is the factor at which a winner's colour is at its deepest.
const fullLead = 4

var noWinner = look{label: "no clear winner", colour: rgb(0xdfe3e8), key: areaKey}

// mark is what a map shows for one point.
type mark struct {
	// look is the winner's, and depth how far it leads, from 0 to 1.
	look  look
	depth float64
	lines []string
}

// marker returns false for a point that has no figure.
type marker func(*result.Section) (mark, bool)

func (p sweepPlots) won(by *result.Row, c result.Contrast, lines ...string) mark {
	return mark{p.looks[by.ID()], min(math.Log(c.Factor())/math.Log(fullLead), 1), lines}
}

// winner marks the best stack and its lead over the next, or those that are tied.
func (p sweepPlots) winner(k result.Key) marker {
	return func(s *result.Section) (mark, bool) {
		leader, lead, ok := p.Leader(s, k)
		if !ok {
			return mark{}, false
		}
		if lead.Outcome == result.Better {
			return p.won(leader, lead, leader.Stack, k.WithUnit(lead.Value), lead.Change()), true
		}
		var level []string
		for _, row := range s.Rows {
			if c, ok := p.Contrast(s, k, leader, row); ok && c.Outcome != result.Better {
				level = append(level, row.Stack)
			}
		}
		word := p.Words()[lead.Outcome]
		switch len(level) {
		case len(s.Rows):
			return mark{look: noWinner, lines: []string{word, k.WithUnit(lead.Value)}}, true
		case 2:
			return mark{look: noWinner, lines: []string{level[0] + ", " + level[1], k.WithUnit(lead.Value), word}}, true
		}
		return mark{look: noWinner, lines: []string{leader.Stack + " and others", k.WithUnit(lead.Value), word}}, true
	}
}

// versusBaseline marks how one stack does against the baseline.
func (p sweepPlots) versusBaseline(k result.Key, stack result.StackID) marker {
	return func(s *result.Section) (mark, bool) {
		row, baseline := s.Row(stack), s.Row(p.BaselineID())
		c, ok := p.Contrast(s, k, row, baseline)
		lines := []string{c.Change(), p.Words()[c.Outcome]}
		switch {
		case !ok:
			return mark{}, false
		case c.Outcome == result.Better:
			return p.won(row, c, lines...), true
		case c.Outcome == result.Worse:
			return p.won(baseline, c, lines...), true
		}
		return mark{look: noWinner, lines: lines}, true
	}
}

// level marks a lone stack's figure, deeper where it is better.
func (p sweepPlots) level(k result.Key) marker {
	least, most := math.Inf(1), math.Inf(-1)
	for _, s := range p.Sections {
		if e := s.Rows[0].Estimate(k); e.Known() {
			least, most = min(least, e.Mean), max(most, e.Mean)
		}
	}
	return func(s *result.Section) (mark, bool) {
		e, depth := s.Rows[0].Estimate(k), 0.0
		if most > least && k.HigherIsBetter() {
			depth = (e.Mean - least) / (most - least)
		} else if most > least {
			depth = (most - e.Mean) / (most - least)
		}
		return mark{p.looks[s.Rows[0].ID()], depth, []string{k.WithUnit(e.Mean)}}, e.Known()
	}
}

// drawMap draws a cell for each point of a grid, or a dot for each of a sample.
func (p sweepPlots) drawMap(title, caption string, across, up result.Dimension, markOf marker) figure {
	x, y, height := newScale(across, true), newScale(up, true), vg.Length(230)
	c := newChart("", "")
	if p.Sweep.Sampled {
		x.apply(&c.X, 0.05)
		y.apply(&c.Y, 0.05)
	} else {
		x, y = evenScale(across, maxTicks), evenScale(up, 20)
		x.apply(&c.X, 0.5/float64(len(x.levels)-1))
		y.apply(&c.Y, 0.5/float64(len(y.levels)-1))
		c.X.Width = 0
		c.Y.Width = 0
		c.X.Tick.Length = 0
		c.Y.Tick.Length = 0
		c.X.Padding = 3
		c.Y.Padding = 3
		height = min(44*vg.Length(len(y.levels)), 400) + 34
	}
	for i, s := range p.Sections {
		m, ok := markOf(s)
		if !ok {
			continue
		}
		m.look.key = areaKey
		if !slices.ContainsFunc(c.legend, func(l look) bool { return l.label == m.look.label }) {
			c.legend = append(c.legend, m.look)
		}
		if p.Sweep.Sampled {
			c.Add(m.dot(x.place[across.Values[i]], y.place[up.Values[i]]))
		} else {
			c.Add(m.cell(x.place[across.Values[i]], y.place[up.Values[i]]))
		}
	}
	if c.legend == nil {
		return figure{}
	}
	slices.SortStableFunc(c.legend, func(a, b look) int { return p.rank(a) - p.rank(b) })
	return figure{Title: title, Caption: caption, SVG: c.svg(halfWidth, height), Half: true}
}

// rank orders a legend as the stacks were typed, with noWinner last.
func (p sweepPlots) rank(l look) int {
	if i := slices.IndexFunc(p.stacks, func(s result.StackID) bool { return s.Text == l.label }); i >= 0 {
		return i
	}
	return len(p.stacks)
}

func (m mark) dot(x, y float64) drawing {
	return func(c draw.Canvas, at func(x, y float64) vg.Point) {
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: m.look.colour, Radius: vg.Length(2.5 + 3.5*m.depth), Shape: draw.CircleGlyph{}}, at(x, y))
	}
}

// cell writes as many of the mark's lines as fit.
func (m mark) cell(x, y float64) drawing {
	const gap, lineHeight, narrowest = 1, 11, 30
	return func(c draw.Canvas, at func(x, y float64) vg.Point) {
		from, to := at(x-0.5, y-0.5).Add(vg.Point{X: gap, Y: gap}), at(x+0.5, y+0.5)
		fill, style := m.look.tint(0.3+0.7*m.depth), textStyle()
		if m.look.label == noWinner.label {
			fill = noWinner.colour
		}
		fillBox(c, fill, from, to)
		style.XAlign = text.XCenter
		style.Font.Size = 9
		if color.GrayModel.Convert(fill).(color.Gray).Y < 128 {
			style.Color = color.White
		}
		size := to.Sub(from)
		lines := m.lines[:min(len(m.lines), int(size.Y/lineHeight))]
		for i := 0; i < len(lines) && size.X >= narrowest; i++ {
			line := shorten(lines[i], 40)
			for length := 39; style.Width(line) > size.X-3; length-- {
				line = shorten(lines[i], length)
			}
			c.FillText(style, at(x, y).Add(vg.Point{Y: lineHeight * (vg.Length(len(lines)-1)/2 - vg.Length(i))}), line)
		}
	}
}
