// Package sparse helps authors of congestion controllers handle an application-limited sender. Such
// a sender's small frames need no pacing, their acks are delayed, and the window that it leaves
// unused is no longer evidence about the path.
package sparse

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// minHalfLife is the minimum retransmission timeout of RFC 6298. A shorter pause does not count as
// idle.
const minHalfLife = time.Second

// Pace returns rate, or zero (no pacing) while less than a full frame is in flight. So little data
// cannot build a queue, and pacing would only delay it.
func Pace(e *congestion.Event, rate float64) float64 {
	if e.InFlight < e.MTU {
		return 0
	}
	return rate
}

// RoundTrip returns an event's Sample, which must not be zero, minus the ack delay. The result is
// never below the minimum RTT, whatever delay the peer reports.
func RoundTrip(e *congestion.Event) time.Duration {
	return max(e.Sample-e.AckDelay, e.RTT.Min, time.Microsecond)
}

// Decay is congestion window validation in the manner of RFC 2861. It halves a window for each
// timeout, of at least a second, in which the window was never half full. The zero Decay is ready.
type Decay struct{ usedAt mono.Time }

// OnSent returns the decayed window at a Sent event, and does not reduce it below floor. Both are
// in bytes.
func (d *Decay) OnSent(e *congestion.Event, window, floor float64) float64 {
	halfLife := max(minHalfLife, e.RTT.Timeout())
	if halvings := e.Now.Sub(d.usedAt) / halfLife; halvings > 0 && window > floor {
		window = max(floor, window*math.Exp2(-float64(halvings)))
		d.usedAt = e.Now
	}
	if window <= floor || float64(e.InFlight) >= window/2 {
		d.usedAt = e.Now
	}
	return window
}
