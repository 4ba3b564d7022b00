package engine

import (
	"cmp"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/pkg/mono"
)

// handleOffPath takes a frame from an address that is not the peer's, and reports
// whether the connection has moved there.
func (c *Conn) handleOffPath(now mono.Time, kind format.Kind, body []byte, from path.Route) (moved bool) {
	challenge, moved := c.migration.HandleOffPath(now, &c.endpoint.tokens, kind, body, from.Remote)
	if moved {
		c.followPeer(now, from)
	} else if challenge.Type != 0 {
		c.link.SendControlTo(challenge, from)
	}
	return moved
}

// followPeer moves to an address that has been validated. A new port alone is taken
// for the same path through a NAT, as RFC 9000 section 9.4 allows.
func (c *Conn) followPeer(now mono.Time, to path.Route) {
	old := c.link.Remote
	c.endpoint.forgetLaterOrigin(c)
	c.link.Route = to
	o := c.needOptional()
	o.movedFrom = cmp.Or(o.movedFrom, &old)
	c.endpoint.addOrigin(c)
	if old.Addr() != to.Remote.Addr() {
		c.migration.PeerMoves++
		c.startNewPath(now)
	}
	c.recordPath()
	c.sender.Probe() // what went to the old address is lost, and an ack will show that
	c.Listener.OnMoved(old)
}

// handlePathReport takes what the peer's newest ping says about the path.
func (c *Conn) handlePathReport(now mono.Time, r format.PathReport) {
	if c.migration.HandleMoves(now, r.Moves) {
		c.recordPath()
		c.startNewPath(now)
	}
	c.sender.Acker.SetGap(r.AckGap)
	c.sender.ReportArrivals(r.WantsArrivals)
}

// pathReport returns what our next ping says about it.
func (c *Conn) pathReport() format.PathReport {
	if !c.sender.Acker.Enabled {
		return format.PathReport{}
	}
	return format.PathReport{Moves: c.migration.PeerMoves, AckGap: c.sender.AckGap(), WantsArrivals: c.askedForArrivals}
}

// startNewPath discards the old path's measurements, and sends a ping to measure the new one.
func (c *Conn) startNewPath(now mono.Time) {
	c.sender.OnNewPath(now)
	c.pinger.Announce(now)
	c.Listener.OnFeedback(now)
}
