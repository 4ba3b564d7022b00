package lull

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/sparse"
	"github.com/porous-go/porous/pkg/congestion/wayback"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// While there is no queue, the reverse path is measured only this often, to follow clock drift.
	reverseInterval = 30 * time.Second
	// A queue builds up gradually, whereas acks that a stall has delayed arrive all at once. To
	// ignore stalls, the smoothed delay rises by at most half the time since the last ack, and by
	// at most maxReverseRise.
	maxReverseRise = 5 * time.Millisecond
	// yieldTime is how long the flow stays out of competitive mode after false arrival times, so
	// that cross traffic can regain its share.
	yieldTime = 5 * time.Second
)

// reversePath estimates the queueing delay that acks meet, as behind an upload. Sending less would
// not reduce it. The estimate needs arrival times, which cost bytes, so they are requested only
// while the RTT shows a queue.
type reversePath struct {
	// base is the RTT minus the forward one-way delay, for an ack that meets no queue.
	base                  time.Duration
	measuredAt, sampledAt mono.Time
	// claimed is the queueing delay according to the peer's arrival times, less the baseline's
	// jitter. latest and smoothed are as much of it as the audit accepts.
	claimed, latest, smoothed time.Duration
	audit                     wayback.Audit
	// yieldUntil is when the flow may compete again, after the audit has refuted the peer.
	yieldUntil   mono.Time
	wantArrivals bool
}

// forwardSample returns an event's RTT sample minus the reverse-path queueing delay. It also scales
// the window as that delay changes, so that the rate stays the same.
func (c *controller) forwardSample(e *congestion.Event, frame congestion.Transmission) time.Duration {
	r, sample := &c.reverse, sparse.RoundTrip(e)
	before, trusted := r.smoothed, !r.audit.Refuted()
	r.updateClaimed(e, frame, max(sample-cmp.Or(c.baseline.base, sample), 0), c.baseline.jitter())
	r.latest = r.audit.OnAck(e, r.claimed)
	r.smoothed += min((r.latest-r.smoothed)/8, e.Now.Sub(r.sampledAt)/2, maxReverseRise)
	r.sampledAt = e.Now
	if trusted && r.audit.Refuted() && r.claimed > 0 {
		// Competitive mode would take many seconds to give up the share that false times have won.
		c.competition = competition{}
		r.yieldUntil = e.Now.Add(yieldTime)
		c.reduce(e, c.initial(e))
	}
	if r.smoothed != before {
		targetRTT := c.baseline.emptyRTT(e.RTT) + c.cfg.Target
		scale := float64(targetRTT+r.smoothed) / float64(targetRTT+before)
		c.priorWindow *= scale
		c.resize(e, c.window*scale)
	}
	return sample - r.latest
}

// updateClaimed computes the claimed delay from an acked frame's arrival time. limit is the most
// queueing delay that the sample can contain, and the base is corrected if it implies more.
func (r *reversePath) updateClaimed(e *congestion.Event, frame congestion.Transmission, limit, jitter time.Duration) {
	switch {
	case frame.Arrived != 0:
		reverseDelay := e.Sample - e.AckDelay - frame.Arrived.Sub(frame.At)
		if r.measuredAt == 0 {
			r.base = reverseDelay
		}
		queue := min(max(reverseDelay-r.base, 0), limit)
		r.base = reverseDelay - queue
		r.claimed = max(queue-jitter, 0)
		r.measuredAt = e.Now
	case r.wantArrivals:
		r.claimed = min(r.claimed, limit)
	default:
		r.claimed = 0
	}
}

// onRound decides whether to request arrival times. queued says that the RTT shows a queue.
func (r *reversePath) onRound(now mono.Time, queued bool) {
	r.wantArrivals = queued || now.Sub(r.measuredAt) >= reverseInterval
}
