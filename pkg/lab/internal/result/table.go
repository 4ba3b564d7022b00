package result

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// WriteTable writes the comparison for a person at a terminal.
func WriteTable(w io.Writer, c *Comparison) error {
	var out strings.Builder
	switch {
	case c.Search != nil:
		writeFindings(&out, c)
	case c.Swept():
		writeSweep(&out, c)
	default:
		writeSections(&out, c)
	}
	writeSummary(&out, c)
	_, err := io.WriteString(w, out.String())
	return errors.WithStack(err)
}

func writeSections(out *strings.Builder, c *Comparison) {
	for _, s := range c.Sections {
		fmt.Fprintf(out, "%s\n  link:    %s\n  traffic: %s\n\n", Printable(s.Title()), c.Link(s), Printable(s.Traffic()))
		for _, t := range s.Tables() {
			writeLines(out, gridLines(cells(t), 1))
			out.WriteString("\n")
		}
		writeRemarks(out, append(c.Verdicts(s), c.Warnings(s)...))
	}
	fmt.Fprintln(out, c.Method())
	writeGlossary(out, c.Glossary())
}

func writeRemarks(out *strings.Builder, remarks []string) {
	for _, remark := range remarks {
		fmt.Fprintf(out, "  %s\n", Printable(remark))
	}
	if len(remarks) > 0 {
		out.WriteString("\n")
	}
}

func writeGlossary(out *strings.Builder, glossary []About) {
	for _, about := range glossary {
		fmt.Fprintf(out, "  %-14s %s\n", about.Name, about.Meaning)
	}
}

// cells gives only the main metrics an interval, so that the table fits.
func cells(t Table) [][]string {
	names, details := []string{""}, []string{t.Heading}
	for _, m := range t.Columns {
		about := m.About()
		name, unit := about.Name, strings.TrimSpace(about.Detail+" "+about.Unit)
		if unit == "" {
			name, unit, _ = strings.Cut(name, " ")
			if unit == "" {
				name, unit = "", name
			}
		}
		names = append(names, name)
		details = append(details, unit)
	}
	grid := [][]string{names, details}
	for _, line := range t.Lines {
		row := []string{Printable(line.Label)}
		if line.Indented {
			row[0] = "  " + row[0]
		}
		for _, m := range t.Columns {
			cell := m.Format(line.Estimates[m].Mean)
			if m.showsMargin() && (m.About().Unit != "%" || line.Estimates[m].Margin > 0) {
				cell = strings.TrimSpace(cell + " " + m.FormatMargin(line.Estimates[m]))
			}
			row = append(row, cell)
		}
		grid = append(grid, row)
	}
	return grid
}

func (m Metric) showsMargin() bool {
	return slices.Contains([]Metric{Goodput, DelayP95, RTTP95, LatencyP99, OnTime, CompletionP99, Delivered, WireRatio, Fairness}, m)
}
