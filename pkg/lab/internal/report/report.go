// Package report writes a comparison as one HTML file that needs no network.
package report

import (
	_ "embed"
	"html/template"
	"io"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/result"
)

//go:embed report.html
var pageSource string

type page struct {
	*result.Comparison
	Title string
	// A sweep has Galleries and Points in place of Sections.
	Sections  []section
	Galleries []gallery
	Points    pointTable
}

type section struct {
	*result.Section
	Link     string
	Verdicts []string
	Tables   []table
	Warnings []string
	Figures  []figure
}

type table struct {
	result.Table
	Lines []tableLine
}

type tableLine struct {
	result.Line
	Colour template.CSS
	Cells  []cell
}

type cell struct{ Mean, Margin string }

// figure is a plot and what to read from it.
type figure struct {
	Title, Caption string
	SVG            template.HTML
	Half           bool // of the page's width
}

// Write writes the report.
func Write(w io.Writer, c *result.Comparison) error {
	layout, err := template.New("report").Parse(pageSource)
	if err != nil {
		return errors.WithStack(err)
	}
	// A stack keeps its look in every scenario.
	var names []string
	stacks, looks := c.Stacks(), map[result.StackID]look{}
	for i, stack := range stacks {
		names = append(names, stack.Text)
		looks[stack] = lookOf(i, stack.Text)
	}
	p := page{Comparison: c, Title: strings.Join(names, " · ")}
	if c.Search != nil {
		p.Title = c.Search.Title()
	}
	if c.Swept() {
		p.Galleries = sweepPlots{c, stacks, looks}.galleries()
		p.Points = newPointTable(c)
	}
	for i := 0; !c.Swept() && i < len(c.Sections); i++ {
		var own []look
		for _, row := range c.Sections[i].Rows {
			own = append(own, looks[row.ID()])
		}
		p.Sections = append(p.Sections, newSection(c, c.Sections[i], own))
	}
	return errors.WithStack(layout.Execute(w, p))
}

func newSection(c *result.Comparison, s *result.Section, looks []look) section {
	out := section{Section: s, Link: c.Link(s), Verdicts: c.Verdicts(s), Warnings: c.Warnings(s), Figures: plots{s, looks, c.Seed}.all()}
	for _, t := range s.Tables() {
		out.Tables = append(out.Tables, newTable(t, looks))
	}
	return out
}

func newTable(t result.Table, looks []look) table {
	out := table{Table: t}
	for _, line := range t.Lines {
		shown := tableLine{Line: line, Colour: looks[line.Row].css()}
		for _, m := range t.Columns {
			shown.Cells = append(shown.Cells, cell{m.Format(line.Estimates[m].Mean), m.FormatMargin(line.Estimates[m])})
		}
		out.Lines = append(out.Lines, shown)
	}
	return out
}
