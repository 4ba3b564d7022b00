package bbr

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion/filter"
	"github.com/porous-go/porous/pkg/mono"
)

const maxAggregationTime = 100 * time.Millisecond

// ackAggregation measures how far acks run ahead of the bandwidth when they arrive in bursts, as on
// Wi-Fi and cellular links. The window needs that much extra, to keep sending between the bursts.
type ackAggregation struct {
	// The acks have been ahead since then, and have covered this many bytes.
	since      mono.Time
	acked      float64
	extraAcked filter.Max[int64, float64]
}

func (a *ackAggregation) onAck(now mono.Time, acked, window float64, p *path) {
	expected := p.bandwidth() * now.Sub(a.since).Seconds()
	if a.acked <= expected {
		a.since, a.acked = now, 0
		expected = 0
	}
	a.acked += acked
	a.extraAcked.Add(p.round.Count(), min(a.acked-expected, window), bandwidthRounds)
}

// allowance returns the extra window, in bytes.
func (a *ackAggregation) allowance(p *path) float64 {
	return min(a.extraAcked.Best(), p.bandwidth()*maxAggregationTime.Seconds())
}
