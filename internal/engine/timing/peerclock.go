package timing

import (
	"math"
	"slices"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// The first requests are close together, so that the estimate is good within two seconds.
	firstRequests, firstInterval = 40, 40 * time.Millisecond
	requestInterval              = 125 * time.Millisecond

	// The samples of the last periods are kept, and of each only the tightest bounds.
	periods, period = 16, 2 * time.Second

	// maxDrift is the most that two clocks are taken to differ in rate. It is NTP's limit (RFC 5905 section 11).
	maxDrift = 500e-6
	// A drift as large as a usual crystal's must widen the gap by driftPenalty to be believed. That
	// keeps the noise of the first seconds from passing for drift.
	usualDrift, driftPenalty = 100e-6, 250 * time.Microsecond
	driftPrecision           = 1e-6
	// clockStep is the tick of a coarse clock, by which its bounds may contradict each other.
	clockStep = 20 * time.Millisecond
)

// PeerClock estimates the offset of the peer's clock from ours, with the four timestamps of NTP
// (RFC 5905 section 8).
//
// No delay is negative. So a request's arrival gives an upper bound for the offset, and a reply's
// gives a lower one. Queueing only loosens the bounds. The estimate is midway between the tightest
// of each, which need not come from the same exchange, after both are corrected for drift.
type PeerClock struct {
	requestAt, answered mono.Time
	requests            int
	// bounds has an entry for each period, oldest first.
	bounds []bounds
	// drift is how much the offset grows in each unit of time.
	drift float64
}

// bound is a limit for the offset at one time.
type bound struct {
	offset time.Duration
	at     mono.Time
}

func (b bound) carriedTo(now mono.Time, drift float64) time.Duration {
	return b.offset + time.Duration(drift*float64(now.Sub(b.at)))
}

type bounds struct {
	lower, upper bound
	since        mono.Time
}

// NewPeerClock returns an estimator whose first request is due now.
func NewPeerClock(now mono.Time) *PeerClock { return &PeerClock{requestAt: now, answered: now - 1} }

// Deadline returns when the next request is due.
func (c *PeerClock) Deadline() mono.Time { return c.requestAt }

// PollRequest reports whether to send a request now.
func (c *PeerClock) PollRequest(now mono.Time) bool {
	if !c.requestAt.Due(now) {
		return false
	}
	c.requestAt = now.Add(requestInterval)
	if c.requests < firstRequests {
		c.requests++
		c.requestAt = now.Add(firstInterval)
	}
	return true
}

// OnReply takes the times at which a request left and arrived, and at which its reply did. The
// middle two are on the peer's clock.
func (c *PeerClock) OnReply(sent, peerArrived, peerSent, arrived mono.Time) {
	if sent <= c.answered || sent > arrived || peerSent < peerArrived {
		return
	}
	c.answered = sent
	sample := bounds{lower: bound{peerSent.Sub(arrived), arrived}, upper: bound{peerArrived.Sub(sent), sent}, since: arrived}
	if lower, upper := c.limits(arrived, -maxDrift, maxDrift); sample.lower.offset > upper+clockStep || sample.upper.offset < lower-clockStep {
		c.bounds = c.bounds[:0] // a clock has jumped, as when a phone sleeps
		c.requests = 0
	}
	c.add(sample)
	c.drift = c.fitDrift(arrived)
}

func (c *PeerClock) add(sample bounds) {
	if len(c.bounds) == 0 || sample.since.Sub(c.bounds[len(c.bounds)-1].since) >= period {
		c.bounds = append(slices.Delete(c.bounds, 0, len(c.bounds)/periods), sample)
		return
	}
	newest := &c.bounds[len(c.bounds)-1]
	if sample.lower.offset >= newest.lower.carriedTo(sample.lower.at, c.drift) {
		newest.lower = sample.lower
	}
	if sample.upper.offset <= newest.upper.carriedTo(sample.upper.at, c.drift) {
		newest.upper = sample.upper
	}
}

// fitDrift returns the drift that leaves the widest gap between the lower and the upper bounds. A
// wrong one tilts the early bounds of one side towards the late ones of the other. Bounds that a queue
// has loosened have no say in this.
func (c *PeerClock) fitDrift(now mono.Time) float64 {
	score := func(drift float64) float64 {
		lower, upper := c.limits(now, drift, drift)
		return float64(upper-lower) - float64(driftPenalty)*(drift/usualDrift)*(drift/usualDrift)
	}
	low, high := -maxDrift, maxDrift
	for high-low > driftPrecision { // ternary search, since the score is concave
		third := (high - low) / 3
		if score(low+third) < score(high-third) {
			low += third
		} else {
			high -= third
		}
	}
	return (low + high) / 2
}

// limits returns the tightest bounds for the offset now, if its drift is in this range.
func (c *PeerClock) limits(now mono.Time, lowDrift, highDrift float64) (lower, upper time.Duration) {
	lower, upper = math.MinInt64/2, math.MaxInt64/2
	for _, b := range c.bounds {
		lower = max(lower, b.lower.carriedTo(now, lowDrift))
		upper = min(upper, b.upper.carriedTo(now, highDrift))
	}
	return lower, upper
}

// Offset returns how far the peer's clock is ahead of ours, and the most by which that can be wrong.
// ok is false until there has been a reply.
func (c *PeerClock) Offset(now mono.Time) (offset, maxError time.Duration, ok bool) {
	if len(c.bounds) == 0 {
		return 0, 0, false
	}
	lower, upper := c.limits(now, c.drift, c.drift)
	offset = lower + (upper-lower)/2
	lower, upper = c.limits(now, -maxDrift, maxDrift)
	return offset, max((offset - lower).Abs(), (upper - offset).Abs()), true
}
