package wayback

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// Two clocks may drift apart by one part in driftDivisor, which is several times the drift of
	// quartz.
	driftDivisor = 1000
	// coarsestClock is the longest clock tick to allow for, as on Windows, before the engine has
	// measured it.
	coarsestClock = 16 * time.Millisecond
)

// clockOffset bounds how far the peer's clock is ahead of ours, using the fact that each frame
// arrives between its sending and its ack. The zero value has no bounds yet.
type clockOffset struct {
	lower, upper time.Duration
	boundedAt    mono.Time
}

// onAck reports whether the arrival times so far are consistent with one clock. If they are not, it
// starts again from this one.
func (c *clockOffset) onAck(e *congestion.Event, frame congestion.Transmission) (consistent bool) {
	if frame.Arrived == 0 {
		return true
	}
	coarseness := coarsestClock + e.RTT.Wait
	next := clockOffset{frame.Arrived.Sub(e.Now) - coarseness, frame.Arrived.Sub(frame.At) + coarseness, e.Now}
	drift := e.Now.Sub(c.boundedAt) / driftDivisor
	lower, upper := max(next.lower, c.lower-drift), min(next.upper, c.upper+drift)
	consistent = c.boundedAt == 0 || lower <= upper
	if consistent && c.boundedAt != 0 {
		next.lower, next.upper = lower, upper
	}
	*c = next
	return consistent
}
