package result

import (
	"cmp"
	"fmt"
	"slices"
)

// worstShown is how many of a stack's worst points a summary names.
const worstShown = 3

// Summary is how the stacks did against the baseline, over all the sections.
type Summary struct {
	// Title names the baseline, and Method says how differences by chance are excluded.
	Title, Method string
	Stacks        []Standing
}

// Standing is one stack's part of a summary.
type Standing struct {
	Stack   string
	Tallies []Tally
	// Worst has the sections in which it loses by most, each with its worst figure.
	Worst []Contrast
}

// Tally counts the sections that had each outcome, for one figure.
type Tally struct {
	Key    Key
	Counts [outcomes]int
}

// Summary returns nil unless there are several sections and several stacks. The findings of a
// search are no fair sample, and get none.
func (c *Comparison) Summary() *Summary {
	if len(c.Sections) < 2 || c.Search != nil {
		return nil
	}
	baseline, where := c.BaselineID(), "in %d scenarios"
	if c.Sweep != nil {
		where = "at %d points"
	}
	summary := &Summary{
		Title: fmt.Sprintf("Against %s, "+where, baseline.Text, len(c.Sections)),
		Method: "Alike is within 1%. Runs are paired by seed, and of a stack's wins and losses " +
			"at most 5% are expected to be chance (Benjamini-Hochberg).",
	}
	if c.Runs == 1 {
		summary.Method = "Alike is within 1%. With one run, any lead may be chance: add --runs 5 to test them."
	}
	for _, stack := range c.Stacks() {
		if stack == baseline {
			continue
		}
		if standing := c.standing(stack, baseline); len(standing.Tallies) > 0 {
			summary.Stacks = append(summary.Stacks, standing)
		}
	}
	if summary.Stacks == nil {
		return nil
	}
	return summary
}

func (c *Comparison) standing(stack, baseline StackID) Standing {
	standing := Standing{Stack: stack.Text}
	byFactor := func(a, b Contrast) int { return cmp.Compare(b.Factor(), a.Factor()) }
	for _, k := range c.Keys() {
		standing.Tallies = append(standing.Tallies, Tally{Key: k})
	}
	for _, s := range c.Sections {
		var losses []Contrast
		for i, tally := range standing.Tallies {
			if contrast, ok := c.Contrast(s, tally.Key, s.Row(stack), s.Row(baseline)); ok {
				standing.Tallies[i].Counts[contrast.Outcome]++
				if contrast.Outcome == Worse {
					losses = append(losses, contrast)
				}
			}
		}
		if losses != nil {
			standing.Worst = append(standing.Worst, slices.MinFunc(losses, byFactor))
		}
	}
	slices.SortStableFunc(standing.Worst, byFactor)
	standing.Worst = standing.Worst[:min(len(standing.Worst), worstShown)]
	standing.Tallies = slices.DeleteFunc(standing.Tallies, func(t Tally) bool { return t.Counts == [outcomes]int{} })
	return standing
}

// Keys returns the figures that any section judges by, less the shares of which
// no stack ever lost any.
func (c *Comparison) Keys() []Key {
	var keys []Key
	for _, s := range c.Sections {
		for _, k := range s.Keys() {
			if !slices.Contains(keys, k) && !s.flawless(k) {
				keys = append(keys, k)
			}
		}
	}
	slices.SortStableFunc(keys, func(a, b Key) int { return slices.Index(judged, a.Metric) - slices.Index(judged, b.Metric) })
	return keys
}
