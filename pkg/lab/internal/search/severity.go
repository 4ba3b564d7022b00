package search

import (
	"math"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/stats"
)

// A severity of 1 is the least that counts as a finding: shareGap in a share, and a factor of
// two in any other figure. Times are compared after adding timeFloor ms, so that 1 ms against
// 3 is none, and rates after adding rateFloor Mbit/s.
const shareGap, timeFloor, rateFloor = 0.1, 20, 0.01

// judged is what a search looks at by default: the figures that stacks are judged by.
var judged = []result.Metric{
	result.OnTime, result.Goodput, result.LatencyP99, result.StallMax, result.Delivered, result.DelayP95, result.Fairness, result.WireRatio,
}

// others can be searched too. The rest are neither good nor bad, or no scenario here has them.
var others = []result.Metric{
	result.Utilization, result.Loss, result.DelayP50, result.QueueP95, result.RTTP50, result.RTTP95, result.LatencyMean, result.LatencyP50,
}

// ParseMetrics reads results' keys. With none it returns those that stacks are judged by.
func ParseMetrics(keys []string) (metrics []result.Metric, err error) {
	all := slices.Concat(judged, others)
	var known []string
	for _, m := range all {
		known = append(known, m.About().Key)
	}
	for _, key := range keys {
		i := slices.Index(known, strings.ToLower(strings.TrimSpace(key)))
		if i < 0 {
			return nil, errors.Errorf("%.40q is no figure that can be searched; write one of %s", key, strings.Join(known, ", "))
		}
		if !slices.Contains(metrics, all[i]) {
			metrics = append(metrics, all[i])
		}
	}
	if metrics == nil {
		return judged, nil
	}
	return metrics, nil
}

// measures reports whether a figure says anything about the stack in this scenario.
func (p point) measures(m result.Metric) bool {
	switch m {
	case result.Goodput, result.Utilization:
		return p.has(downloads)
	case result.Fairness: // different flows are not expected to get equal shares
		return p.at(downloads) > 1 && !p.has(players) && !p.has(cross)
	case result.OnTime, result.StallMax, result.Delivered, result.LatencyMean, result.LatencyP50, result.LatencyP99:
		return p.has(players)
	}
	return true
}

// severity says how much worse a figure is than the baseline's. It is negative if it is better.
func severity(m result.Metric, ours, theirs float64) (worse float64) {
	switch unit := m.About().Unit; {
	case m.IsShare():
		worse = (ours - theirs) / shareGap
	case unit == "ms":
		worse = math.Log2((ours + timeFloor) / (theirs + timeFloor))
	default:
		worse = math.Log2((ours + rateFloor) / (theirs + rateFloor))
	}
	switch {
	case math.IsNaN(worse): // nothing arrived, which another figure shows
		return 0
	case m.HigherIsBetter() || m == result.Utilization:
		return -worse
	}
	return worse
}

// outcome is a scenario that has run: the stack in the first row, and the baseline in the second.
type outcome struct {
	point
	section *result.Section
}

// severity pairs the runs that share a seed.
func (o outcome) severity(m result.Metric) stats.Estimate {
	ours, theirs := o.section.Rows[0].Samples, o.section.Rows[1].Samples
	severities := make([]float64, len(ours))
	for i := 0; i < len(ours) && o.measures(m); i++ {
		severities[i] = severity(m, ours[i].Figures[m], theirs[i].Figures[m])
	}
	return stats.Summarize(severities)
}

// confirms reports whether the figure is worse by enough, and by more than chance.
func (o outcome) confirms(m result.Metric) bool {
	e := o.severity(m)
	return e.Mean >= 1 && e.Mean > e.Margin
}
