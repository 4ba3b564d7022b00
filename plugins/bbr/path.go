package bbr

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/filter"
	"github.com/porous-go/porous/pkg/congestion/round"
	"github.com/porous-go/porous/pkg/congestion/sparse"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	bandwidthRounds = 10
	minRTTWindow    = 10 * time.Second
	// Below 1.2 Mbit/s a burst is one frame, and above it two.
	slowPath = 1.2e6 / 8
)

// path is the paper's model: BtlBw, RTprop and their product.
type path struct {
	round round.Counter
	// rates gives BtlBw = max(delivery rate) over ten rounds.
	rates   filter.Max[int64, float64]
	policer policer
	// minRTT is RTprop = min(round trip) over ten seconds.
	minRTT   time.Duration
	minRTTAt mono.Time

	// appLimited says that the latest rate sample is limited by the sender and not by the path.
	appLimited bool
	// Frames sent before this many bytes were delivered count as application-limited, because
	// ProbeRTT restricted them.
	appLimitedUntil int64
}

// onAck takes in a delivery rate, and reports whether a round begins.
func (p *path) onAck(d congestion.Delivery) (newRound bool) {
	newRound = p.round.OnAck(d)
	p.appLimited = d.AppLimited || d.Prior < p.appLimitedUntil
	// An application-limited sample can raise the estimate, but never lower it.
	if rate := d.Rate(); rate > 0 && (!p.appLimited || rate >= p.rates.Best()) {
		p.rates.Add(p.round.Count(), rate, bandwidthRounds)
	}
	return newRound
}

// onSample takes an RTT sample, and reports whether RTprop had expired.
func (p *path) onSample(e *congestion.Event) (expired bool) {
	// A ping that waited behind our own frames says nothing about the empty path.
	expired = p.minRTT > 0 && e.Now.Sub(p.minRTTAt) > minRTTWindow && (len(e.Acked) > 0 || e.InFlight == 0)
	if sample := sparse.RoundTrip(e); p.minRTT == 0 || sample < p.minRTT || expired {
		p.minRTT, p.minRTTAt = sample, e.Now
	}
	return expired
}

// bandwidth is in bytes a second.
func (p *path) bandwidth() float64 { return cmp.Or(p.policer.limit, p.rates.Best()) }

// roundTrip is RTprop, but at least the timer granularity: a host that wakes each millisecond needs
// a millisecond's data in flight.
func (p *path) roundTrip(e *congestion.Event) time.Duration {
	return max(cmp.Or(p.minRTT, e.RTT.Smoothed), e.RTT.Granularity, time.Microsecond)
}

// inflight is gain × BtlBw × RTprop, plus what the two hosts hold: three bursts, and the data that
// waits for their steps.
func (p *path) inflight(e *congestion.Event, gain float64) float64 {
	burst := e.MTU
	if p.bandwidth() >= slowPath {
		burst *= 2
	}
	return p.bandwidth()*(gain*p.roundTrip(e).Seconds()+e.RTT.Wait.Seconds()) + float64(3*burst)
}
