package result

import (
	"fmt"
	"math"

	"github.com/porous-go/porous/pkg/lab/internal/stats"
)

// Choice says, for each figure, which of the swept settings suit a stack best.
type Choice struct {
	Stack     string
	Sentences []string
}

// Choices returns nothing unless the sections differ only in plugins' settings.
func (c *Comparison) Choices() []Choice {
	if c.Sweep == nil || !c.Sweep.OnlySettings || len(c.Sections) < 2 {
		return nil
	}
	var choices []Choice
	for _, stack := range c.Stacks() {
		// Each point stands in for a stack of its own, and a sample may draw one twice.
		var points []*Row
		seen := map[string]bool{}
		for _, s := range c.Sections {
			if row, point := s.Row(stack), s.Point.String(); row != nil && row.Tuned && !seen[point] {
				points = append(points, &Row{Stack: point, Samples: row.Samples})
				seen[point] = true
			}
		}
		choice := Choice{Stack: stack.Text}
		for _, k := range c.Keys() {
			if rows := ranked(k, points); len(rows) > 1 {
				choice.Sentences = append(choice.Sentences, bestSetting(k, rows))
			}
		}
		if choice.Sentences != nil {
			choices = append(choices, choice)
		}
	}
	return choices
}

// bestSetting takes the rows in order, the best first. It calls a value the worst
// only if the runs show it to be worse than the best.
func bestSetting(k Key, rows []*Row) string {
	const maxNamed = 3
	var (
		best, last = rows[0], rows[len(rows)-1]
		level      []string
		beaten     *Row
	)
	for _, other := range rows[1:] {
		difference := stats.Difference(best.values(k), other.values(k), len(rows)*(len(rows)-1)/2)
		if gap := math.Abs(difference.Mean); gap <= negligible*other.Estimate(k).Mean || gap <= difference.Margin {
			level = append(level, other.Stack)
		} else {
			beaten = other
		}
	}
	figure := func(r *Row) string { return k.WithUnit(r.Estimate(k).Mean) }
	if beaten == nil {
		return fmt.Sprintf("%s: no value is clearly best, from %s to %s.", k.Heading(), figure(best), figure(last))
	}
	rank := "worst"
	if beaten != last {
		rank = "worse"
	}
	text := fmt.Sprintf("%s: best at %s (%s), and %s at %s (%s)", k.Heading(), best.Stack, figure(best), rank, beaten.Stack, figure(beaten))
	switch {
	case len(level) > maxNamed:
		return fmt.Sprintf("%s; %d others may be as good.", text, len(level))
	case level != nil:
		return fmt.Sprintf("%s; %s may be as good.", text, list(level))
	}
	return text + "."
}
