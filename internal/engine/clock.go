package engine

import (
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/timing"
	"github.com/porous-go/porous/pkg/mono"
)

// PeerClock is [timing.PeerClock.Offset]. The first call on an open connection starts the requests.
func (c *Conn) PeerClock(now mono.Time) (offset, maxError time.Duration, ok bool) {
	if clock := c.peerClock(); clock != nil {
		return clock.Offset(now)
	}
	if c.isOpen() && c.canClock {
		c.needOptional().clock = timing.NewPeerClock(now)
		c.endpoint.markPending(c)
	}
	return 0, 0, false
}

func (c *Conn) peerClock() *timing.PeerClock {
	if c.optional == nil {
		return nil
	}
	return c.optional.clock
}

// pollClock sends a request that is due.
func (c *Conn) pollClock(now mono.Time) {
	if clock := c.peerClock(); clock != nil && clock.PollRequest(now) {
		c.link.SendControl(format.Control{Type: format.ClockRequest, Clock: format.Timestamps{Origin: now}})
	}
}
