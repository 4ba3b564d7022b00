package result

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/porous-go/porous/pkg/lab/internal/stats"
	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// negligible is the relative difference under which two stacks are alike. On a
// link with nothing random, the least difference would otherwise be certain.
const negligible = 0.01

// Verdicts says, for each of the section's Keys, which stack did better and by how much, or that
// the runs cannot tell. In a sweep, or if the user has named a baseline, it compares each stack
// with the baseline.
func (c *Comparison) Verdicts(s *Section) []string {
	var sentences []string
	baseline := s.Row(c.BaselineID())
	for _, k := range s.Keys() {
		switch rows := ranked(k, s.Rows); {
		case len(rows) < 2 || s.flawless(k):
		case (c.Baseline != "" || c.Swept()) && slices.Contains(rows, baseline):
			sentences = append(sentences, c.againstBaseline(s, k, baseline))
		default:
			sentences = append(sentences, verdict(k, rows))
		}
	}
	sentences = slices.DeleteFunc(sentences, func(sentence string) bool { return sentence == "" })
	if len(sentences) > 0 && len(s.Rows[0].Samples) > 1 && !slices.ContainsFunc(s.Rows, (*Row).varies) {
		sentences = append(sentences, "Every seed gave the same figures, so a small difference may hold on this exact link only.")
	}
	return sentences
}

// varies reports whether the seed made any difference.
func (r *Row) varies() bool {
	return slices.ContainsFunc(r.Samples, func(s Sample) bool { return slices.Compare(s.Figures[:], r.Samples[0].Figures[:]) != 0 })
}

// flawless reports whether k is a share of which no stack has lost any.
func (s *Section) flawless(k Key) bool {
	return k.About().Unit == "%" && !slices.ContainsFunc(s.Rows, func(r *Row) bool { return r.Estimate(k).Mean < 1 })
}

func verdict(k Key, rows []*Row) string {
	rows = ranked(k, rows)
	best, pairs := rows[0], len(rows)*(len(rows)-1)/2
	lead := best.Estimate(k).Mean

	var beaten, alike, unsure []string
	for _, other := range rows[1:] {
		value := other.Estimate(k).Mean
		difference := stats.Difference(best.values(k), other.values(k), pairs)
		gap, margin := math.Abs(difference.Mean), difference.Margin
		if len(best.Samples) == 1 {
			margin = 0 // the sentence speaks of this run alone
		}
		switch {
		case gap+margin <= negligible*max(lead, value):
			alike = append(alike, other.Stack)
		case gap > margin:
			beaten = append(beaten, advantage(k.Metric, lead, value, other.Stack))
		default:
			unsure = append(unsure, fmt.Sprintf("%s (%s)", other.Stack, k.WithUnit(value)))
		}
	}

	leaders := append([]string{best.Stack}, alike...)
	var text string
	switch {
	case alike != nil:
		text = fmt.Sprintf("%s are within 1%% of each other, at %s", list(leaders), k.WithUnit(lead))
	case beaten == nil:
		return fmt.Sprintf("%s: the runs cannot tell %s (%s) from %s.", k.Heading(), best.Stack, k.WithUnit(lead), list(unsure))
	case unsure != nil:
		text = fmt.Sprintf("%s has %s", best.Stack, k.WithUnit(lead))
	case len(best.Samples) == 1:
		text = fmt.Sprintf("%s did %s in this run, with %s", best.Stack, superlative(rows), k.WithUnit(lead))
	default:
		text = fmt.Sprintf("%s did %s, with %s", best.Stack, superlative(rows), k.WithUnit(lead))
	}
	if beaten != nil {
		text += ", " + list(beaten)
	}
	if unsure != nil {
		text += fmt.Sprintf("; the runs cannot tell %s from %s", best.Stack, list(unsure))
	}
	return k.Heading() + ": " + text + "."
}

func superlative(rows []*Row) string {
	if len(rows) == 2 {
		return "better"
	}
	return "best"
}

func advantage(m Metric, lead, value float64, other string) string {
	percent := func(share float64) string { return units.FormatNumber(units.Round(100*share, 2)) + "%" }
	switch {
	case value == 0 || !m.HigherIsBetter() && lead < value/100:
		return fmt.Sprintf("against %s for %s", m.WithUnit(value), other)
	case !m.HigherIsBetter():
		return fmt.Sprintf("%s less than %s", percent(1-lead/value), other)
	case lead >= 2*value:
		return fmt.Sprintf("%s times as much as %s", units.FormatNumber(units.Round(lead/value, 2)), other)
	}
	return fmt.Sprintf("%s more than %s", percent(lead/value-1), other)
}

func list(items []string) string {
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}
