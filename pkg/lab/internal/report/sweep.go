package report

import (
	"fmt"
	"slices"

	"github.com/porous-go/porous/pkg/lab/internal/result"
)

// These keep a large sweep's page to a size that a person can read.
const (
	maxBaselineMaps = 4
	maxScatterKeys  = 3
)

// sweepPlots draws the figures of a sweep.
type sweepPlots struct {
	*result.Comparison
	stacks []result.StackID
	looks  map[result.StackID]look
}

// gallery is figures under a heading.
type gallery struct {
	Heading string
	Figures []figure
}

func (p sweepPlots) galleries() []gallery {
	var galleries []gallery
	switch dimensions := p.Dimensions(); {
	case len(dimensions) == 1:
		all := gallery{Heading: "Each figure by " + dimensions[0].Name}
		for _, k := range p.Keys() {
			all.Figures = append(all.Figures, p.curves(k, dimensions[0], true))
		}
		galleries = []gallery{all}
	case len(dimensions) == 2 && !p.Sweep.Sampled:
		galleries = p.maps(dimensions[0], dimensions[1])
	case len(dimensions) == 2:
		galleries = append(p.maps(dimensions[0], dimensions[1]), p.scatters(dimensions))
	default:
		galleries = []gallery{p.scatters(dimensions)}
	}
	for i := range galleries {
		galleries[i].Figures = slices.DeleteFunc(galleries[i].Figures, func(f figure) bool { return f.SVG == "" })
	}
	return galleries
}

func (p sweepPlots) maps(across, up result.Dimension) []gallery {
	more := "deeper"
	if p.Sweep.Sampled {
		more = "larger"
	} else if len(across.Levels()) > max(len(up.Levels()), 4) || across.Name == "scenario" {
		across, up = up, across // a label needs width
	}
	all := gallery{Heading: "Who wins where"}
	for _, k := range p.Keys() {
		caption, markOf := fmt.Sprintf("The best stack at each point, %s where it leads the next by more.", more), p.winner(k)
		if len(p.stacks) == 1 {
			all.Heading = "Each figure at each point"
			caption = "Better where " + more + "."
			markOf = p.level(k)
		}
		all.Figures = append(all.Figures, p.drawMap(k.Heading(), caption, across, up, markOf))
	}
	galleries, baseline := []gallery{all}, p.BaselineID()
	for _, stack := range p.stacks {
		// With only two stacks, these maps would repeat the first ones.
		if stack == baseline || len(p.stacks) == 2 || len(galleries) > maxBaselineMaps {
			continue
		}
		maps := gallery{Heading: stack.Text + " against " + baseline.Text}
		for _, k := range p.Keys() {
			caption := fmt.Sprintf("How %s differs from %s, in the colour of the better.", stack.Text, baseline.Text)
			maps.Figures = append(maps.Figures, p.drawMap(k.Heading(), caption, across, up, p.versusBaseline(k, stack)))
		}
		galleries = append(galleries, maps)
	}
	return galleries
}

func (p sweepPlots) scatters(dimensions []result.Dimension) gallery {
	all, keys := gallery{Heading: "Every point, by each key"}, p.Keys()
	for _, k := range keys[:min(len(keys), maxScatterKeys)] {
		for _, d := range dimensions {
			all.Figures = append(all.Figures, p.curves(k, d, false))
		}
	}
	return all
}

// pointTable has a line for each stack at each point.
type pointTable struct {
	Dimensions []result.Dimension
	Keys       []result.Key
	Lines      []pointLine
}

type pointLine struct {
	// Values and Command are only on a point's first line.
	Values         []string
	Command, Stack string
	Cells          []cell
}

func newPointTable(c *result.Comparison) pointTable {
	t := pointTable{Dimensions: c.Dimensions(), Keys: c.Keys()}
	for i, s := range c.Sections {
		for j, row := range s.Rows {
			line := pointLine{Values: make([]string, len(t.Dimensions)), Stack: row.Stack}
			for n := 0; j == 0 && n < len(t.Dimensions); n++ {
				line.Values[n] = t.Dimensions[n].Values[i]
				line.Command = s.Command
			}
			for _, k := range t.Keys {
				e := row.Estimate(k)
				line.Cells = append(line.Cells, cell{k.Format(e.Mean), k.FormatMargin(e)})
			}
			t.Lines = append(t.Lines, line)
		}
	}
	return t
}
