package timing

import (
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A frame that is read this much later than the driver expects shows a shortage of CPU.
	minLag      = 3 * time.Millisecond
	lagHalfLife = 500 * time.Millisecond
)

// lag is a decaying maximum of how long a host that is short of CPU leaves a frame unread. The mean
// lateness would understate that, since such waits are rare and long.
type lag struct {
	longest time.Duration
	at      mono.Time
}

func (l *lag) value(now mono.Time) time.Duration {
	if l.longest == 0 {
		return 0
	}
	if faded := l.longest >> (max(now.Sub(l.at), 0) / lagHalfLife); faded > negligibleLateness {
		return faded
	}
	return 0
}

// OnSparseArrival takes how long a frame waited to be read, if its peer had been silent before it.
// Other frames are left out: they may have queued behind that peer's own, which its controller must
// see.
func (h *Host) OnSparseArrival(now mono.Time, waited time.Duration) {
	// Twice the wait, so that peers keep ahead of a backlog that grows.
	if !h.stepping && waited > h.MinGranularity+minLag && 2*waited > h.lag.value(now) {
		h.lag = lag{longest: min(2*waited, format.MaxLateness), at: now}
	}
}

// announcedLateness is the delay that peers must allow for before they declare a frame lost.
func (h *Host) announcedLateness(now mono.Time) time.Duration {
	return max(h.Lateness(), h.lag.value(now))
}
