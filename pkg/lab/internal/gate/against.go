package gate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/stats"
)

// These are the margins by which a figure may be worse, beyond the noise.
const (
	relativeMargin = 0.05
	shareMargin    = 0.01
	minMarginMS    = 1
)

// Against returns the gate that no figure be worse than in saved, which must have
// run all that c will.
func Against(c *result.Comparison, saved *result.Saved) (Gate, error) {
	if saved.Mode != c.Mode {
		return nil, errors.Errorf("its mode was %.20q, not %q", saved.Mode, c.Mode)
	}
	earlier := map[*result.Row]*result.SavedResult{}
	for _, s := range c.Sections {
		was := saved.Scenario(s.Scenario.Name, s.Point.Map())
		if was == nil {
			return nil, errors.Errorf("it has no results for %s", s.Name())
		}
		if difference := differs(c, s, was); difference != "" {
			return nil, errors.Errorf("in %s, %s", s.Name(), difference)
		}
		if s.Together && len(was.Results) != len(s.Rows) {
			return nil, errors.Errorf("in %s, %d stacks shared the link, not %d", s.Name(), len(was.Results), len(s.Rows))
		}
		left := slices.Clone(was.Results)
		for _, row := range s.Rows {
			i := slices.IndexFunc(left, func(r *result.SavedResult) bool { return strings.EqualFold(r.Stack, row.Stack) })
			if i < 0 {
				return nil, errors.Errorf("it has no result for %s in %s", row.Stack, s.Name())
			}
			earlier[row] = left[i]
			left = slices.Delete(left, i, i+1)
		}
	}
	return func() (misses []string) {
		for _, s := range c.Sections {
			for _, row := range s.Rows {
				misses = append(misses, regressions(s, row, earlier[row])...)
			}
		}
		return misses
	}, nil
}

// differs says how the saved scenario is unlike the section's, if it is.
func differs(c *result.Comparison, s *result.Section, was *result.SavedScenario) string {
	sameBytes := func(a, b scenario.InputFile) bool { return a.SHA256 == b.SHA256 }
	switch {
	case was.Link != c.Link(s):
		return fmt.Sprintf("its link was %.200q, not %q", was.Link, c.Link(s))
	case was.Traffic != s.Traffic():
		return fmt.Sprintf("its traffic was %.200q, not %q", was.Traffic, s.Traffic())
	case !slices.EqualFunc(was.Traces, s.Scenario.Traces, sameBytes):
		return "its traces had other contents"
	case !slices.EqualFunc(was.Recordings, s.Scenario.RecordingFiles(), sameBytes):
		return "its recordings had other contents"
	}
	// The descriptions are rounded, and leave details out.
	return was.Recipe().Difference(s.Recipe())
}

func regressions(s *result.Section, row *result.Row, was *result.SavedResult) (misses []string) {
	for _, k := range s.Guarded() {
		before, now := was.Estimate(k), row.Estimate(k)
		if before.Known() && isWorse(k.Metric, before, now) {
			misses = append(misses, fmt.Sprintf("%s, %s: %s is %s, and was %s", s.Name(), row.Stack, k, show(now.Mean), show(before.Mean)))
		}
	}
	return misses
}

// isWorse takes the two 95% intervals, combined, as the noise. One run has none.
func isWorse(m result.Metric, before, now stats.Estimate) bool {
	if !now.Known() {
		return true
	}
	margin := relativeMargin * before.Mean
	if m.IsShare() {
		margin = shareMargin
	} else if m.About().Unit == "ms" {
		margin = max(margin, minMarginMS)
	}
	noise := 0.0
	for _, e := range []stats.Estimate{before, now} {
		if e.Margin > 0 {
			noise = math.Hypot(noise, e.Margin)
		}
	}
	if m.HigherIsBetter() {
		return now.Mean < before.Mean-margin-noise
	}
	return now.Mean > before.Mean+margin+noise
}
