package bbr3

import (
	"cmp"
	"math"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/filter"
	"github.com/porous-go/porous/pkg/congestion/sparse"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// maxBWFilterLen is in cycles of ProbeBW: this one and the one before.
	maxBWFilterLen  = 2
	minRTTFilterLen = 10 * time.Second
	// headroom is the share of BBR.inflight_longterm that is left to other flows.
	headroom = 0.15
)

// model is the network path model (section 2.9). A bound that is not set is infinite.
type model struct {
	maxBWFilter filter.Max[int64, float64]
	cycleCount  int64
	// minRTT is zero until the first sample.
	minRTT      time.Duration
	minRTTStamp mono.Time
	bounds
}

// bounds is what loss has shown to be safe: in the last probe (long-term), and since (short-term).
type bounds struct{ inflightLongterm, inflightShortterm, bwShortterm float64 }

func newModel() model {
	m := model{bounds: bounds{inflightLongterm: math.Inf(1)}}
	m.resetShortTerm()
	return m
}

func (m *model) resetShortTerm() { m.bwShortterm, m.inflightShortterm = math.Inf(1), math.Inf(1) }

func (m *model) maxBW() float64 { return m.maxBWFilter.Best() }

// bw is BBR.bw = min(BBR.max_bw, BBR.bw_shortterm).
func (m *model) bw() float64 { return min(m.maxBW(), m.bwShortterm) }

// updateMaxBW is section 5.5.5. An application-limited sample can raise the estimate, but never
// lower it.
func (m *model) updateMaxBW(rs *rateSample) {
	if rs.deliveryRate > 0 && (rs.deliveryRate >= m.maxBW() || !rs.isAppLimited) {
		m.maxBWFilter.Add(m.cycleCount, rs.deliveryRate, maxBWFilterLen-1)
	}
}

func (m *model) minRTTExpired(now mono.Time) bool {
	return m.minRTT > 0 && now.Sub(m.minRTTStamp) > minRTTFilterLen
}

// updateMinRTT takes an event's sample, if it has one (section 5.3.4.3).
func (m *model) updateMinRTT(e *congestion.Event, expired bool) {
	if e.Sample == 0 {
		return
	}
	if sample := sparse.RoundTrip(e); m.minRTT == 0 || sample < m.minRTT || expired {
		m.minRTT, m.minRTTStamp = sample, e.Now
	}
}

// roundTrip is BBR.min_rtt, but at least the timer granularity: a host that wakes each millisecond
// needs a millisecond's data in flight. That also covers BBR.offload_budget.
func (m *model) roundTrip(e *congestion.Event) time.Duration {
	return max(cmp.Or(m.minRTT, e.RTT.Smoothed), e.RTT.Granularity, time.Microsecond)
}

// bdpMultiple is gain × bw × BBR.min_rtt (section 5.6.4.2), and what waits at the hosts for
// their steps. That is no part of the path, so a gain does not raise it.
func (m *model) bdpMultiple(e *congestion.Event, bw, gain float64) float64 {
	return bw * (gain*m.roundTrip(e).Seconds() + min(gain, 1)*e.RTT.Wait.Seconds())
}

// bdp is BBR.bdp.
func (m *model) bdp(e *congestion.Event) float64 { return m.bdpMultiple(e, m.bw(), 1) }

// inflightWithHeadroom is in section 5.3.3.9.
func (m *model) inflightWithHeadroom(e *congestion.Event) float64 {
	return max(min(m.inflightLongterm-float64(e.MTU), (1-headroom)*m.inflightLongterm), minPipeCwnd(e))
}
