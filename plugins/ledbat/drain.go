package ledbat

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// drainInterval is the longest that a queue stands before it is drained.
const drainInterval = 10 * time.Second

// drain periodically removes the flow's own frames from the queue. Otherwise the base delay would
// come to include the standing queue and the clock drift, and the real queue would grow without
// bound. Section 4.4 relies on chance to empty the queue.
type drain struct {
	// emptiedAt is when the queue was last empty, or drained.
	emptiedAt mono.Time
	// until is when the present drain ends, and zero between drains.
	until mono.Time
	// share is the part of the window that is in use meanwhile.
	share float64
}

func (d *drain) active() bool { return d.until != 0 }

func (d *drain) onAcks(e *congestion.Event, empty bool, target time.Duration) {
	switch {
	case d.active():
		if d.until.Due(e.Now) {
			*d = drain{emptiedAt: e.Now}
		}
	case d.emptiedAt == 0 || empty:
		d.emptiedAt = e.Now
	case e.Now.Sub(d.emptiedAt) >= drainInterval:
		// Twice the target allows for a queue that the base delay has hidden. It takes one RTT to
		// empty the queue, and another to measure that.
		d.share = max(1-2*target.Seconds()/turnaround(e).Seconds(), 0)
		d.until = e.Now.Add(2 * turnaround(e))
	}
}

// turnaround is how long a window takes to be acked.
func turnaround(e *congestion.Event) time.Duration { return max(e.RTT.Turnaround(), time.Microsecond) }
