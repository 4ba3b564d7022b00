package bbr3

import (
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/filter"
	"github.com/porous-go/porous/pkg/mono"
)

// How many rounds BBR.extra_acked remembers, after Startup and in it.
const extraAckedFilterLen, startupExtraAckedFilterLen = 10, 1

// aggregation measures how far acks run ahead of the bandwidth when they arrive in bursts. The
// window needs that much extra, to keep sending between the bursts.
type aggregation struct {
	intervalStart mono.Time
	delivered     float64
	extraAcked    filter.Max[int64, float64]
}

func (a *aggregation) restart(now mono.Time) { a.intervalStart, a.delivered = now, 0 }

// updateACKAggregation is section 5.5.9.
func (c *controller) updateACKAggregation(e *congestion.Event, rs *rateSample) {
	a := &c.aggregation
	expected := c.model.bw() * e.Now.Sub(a.intervalStart).Seconds()
	if a.delivered <= expected {
		a.restart(e.Now)
		expected = 0
	}
	a.delivered += rs.newlyAcked
	rounds := int64(startupExtraAckedFilterLen)
	if c.fullPipe.reached {
		rounds = extraAckedFilterLen
	}
	a.extraAcked.Add(c.round.Count(), min(a.delivered-expected, c.cwnd), rounds)
}
