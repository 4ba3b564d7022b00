package sender

import (
	"github.com/porous-go/porous/internal/engine/shaper"
	"github.com/porous-go/porous/pkg/mono"
)

// Uplink is the limit on all that a host sends. The zero Uplink has none.
type Uplink struct {
	Shaper *shaper.Shaper
	// conns takes the place of a field in each sender, which hosts without a limit would pay for too.
	conns map[*Sender]*shaper.Conn
}

// JoinShaper registers the sender with the host's shaper, and must follow Open if the host has one.
// The shaper calls wake when the sender's turn has come and Transmit should be called.
func (s *Sender) JoinShaper(wake func()) {
	u := &s.shared.Uplink
	if u.conns == nil {
		u.conns = map[*Sender]*shaper.Conn{}
	}
	u.conns[s] = u.Shaper.Add(wake)
}

// shaperConn returns nil unless the sender is open, on a host with a limit.
func (s *Sender) shaperConn() *shaper.Conn {
	if s.shared == nil || s.shared.Shaper == nil {
		return nil
	}
	return s.shared.conns[s]
}

func (s *Sender) leaveShaper() {
	if c := s.shaperConn(); c != nil {
		c.Close()
		delete(s.shared.conns, s)
	}
}

// requestTurn reports whether the shaper lets the next frame leave. If not, the sender is queued.
func (s *Sender) requestTurn(now mono.Time) bool {
	c := s.shaperConn()
	if s.hasHighPriority() {
		if !c.Request(shaper.High) {
			return false
		}
		// Only this tells whether a busy channel has anything left that can be sent.
		s.params.Queue.PollPiece(now)
		if s.hasHighPriority() {
			return true
		}
	}
	return c.Request(shaper.Low)
}

// hasHighPriority reports whether high-priority data is in the next frame, or is held up by it.
// A loss probe counts, since it is rare, and may be what recovers such data.
func (s *Sender) hasHighPriority() bool {
	return s.params.Queue.HasHighPriority() || s.flight.RetransmissionHasHighPriority() || s.lossProbe
}

// mustEndFrame reports whether the rest of the queue has to wait for a low-priority turn. Otherwise
// each high-priority message could carry a frame of bulk data past the connections that wait.
func (s *Sender) mustEndFrame() bool {
	return s.shared.Shaper != nil && s.shared.Shaper.HighPriorityOnly() && !s.params.Queue.HasHighPriority()
}

// bandwidth returns the lower of the connection's limit and its share of the host's, or zero for none.
func (s *Sender) bandwidth() float64 {
	own, c := s.pacer.Bandwidth, s.shaperConn()
	switch {
	case c == nil:
		return own
	case own == 0:
		return c.Rate()
	}
	return min(own, c.Rate())
}
