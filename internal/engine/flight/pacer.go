package flight

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// Pacer spaces frames by the controller's rate and gap, and by the negotiated
// bandwidth.
type Pacer struct {
	// Bandwidth is in bytes a second, or zero for no limit.
	Bandwidth float64
	// The last frame's size, and when it counts as having left. The wait is
	// worked out anew each time, so that a new rate applies at once.
	lastAt    mono.Time
	lastBytes int
}

// NextAt returns when the next frame may leave.
func (p *Pacer) NextAt(limits *congestion.Limits) mono.Time {
	rate := limits.Rate
	if p.Bandwidth > 0 && (rate == 0 || rate > p.Bandwidth) {
		rate = p.Bandwidth
	}
	wait := limits.Gap
	if rate > 0 {
		wait = max(wait, time.Duration(min(float64(p.lastBytes)/rate, time.Hour.Seconds())*float64(time.Second)))
	}
	return p.lastAt.Add(wait)
}

// OnSent records a sent frame. A driver that wakes late may catch up by as much as slack, so that
// coarse timers do not lower the rate. The controller's Gap and Burst can reduce the slack.
func (p *Pacer) OnSent(now mono.Time, bytes int, limits *congestion.Limits, slack time.Duration) {
	if limits.Gap > 0 {
		slack = min(slack, limits.Gap/2)
	}
	if limits.Burst > 0 {
		slack = min(slack, limits.Burst)
	}
	p.lastAt = min(now, max(p.NextAt(limits), now.Add(-slack)))
	p.lastBytes = bytes
}
