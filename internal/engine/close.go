package engine

import (
	"github.com/porous-go/porous/internal/engine/closing"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/opening"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/pkg/mono"
)

// Close starts a graceful close: the queue is flushed, and then the peer is told.
func (c *Conn) Close(now mono.Time, reason string) {
	if c.graceful != nil || c.state >= Disconnected {
		return
	}
	c.graceful = &closing.Graceful{Reason: reason}
	if c.state == Connected {
		c.state = Disconnecting
	} else if c.queue.Flushed() || !c.dialed { // nothing is queued, or authentication may never finish
		c.Abort(now, reason, &Closed{Reason: reason})
	}
	c.endpoint.markPending(c)
}

// Closing returns the reason of a graceful close that is under way.
func (c *Conn) Closing() (reason string, ok bool) {
	if c.graceful == nil {
		return "", false
	}
	return c.graceful.Reason, true
}

// Abort ends the connection immediately with this cause, and sends the reason to the peer in one
// frame.
func (c *Conn) Abort(now mono.Time, reason string, cause error) {
	if c.state >= Disconnected {
		return
	}
	reason = reason[:min(len(reason), format.MaxReason)]
	final := closing.FinalFrame{Reason: &reason}
	if c.state == Connecting {
		final = closing.FinalFrame{Refusal: &format.Refusal{ForPeer: reason}}
		if c.dialed {
			final.Refusal.ForPeer = "the peer gave up: " + reason
		} else if !c.endpoint.accepting {
			final.Refusal.Code = format.RefusedUnavailable
		}
	}
	c.end(now, cause, final)
	c.linger.Repeat() // left to poll, which is safe from a seal that fails
}

func (c *Conn) closeStatus() closing.Status {
	return closing.Status{
		Flushed: c.queue.Flushed(), Progress: c.queue.Progress(),
		PeerProgress: uint32(c.framesReceived + c.Inbox.Credit.Reads()),
		RTO:          c.rtt.Timeout(), Timeout: c.endpoint.cfg.Timeout,
	}
}

// pollClose runs the Disconnecting state.
func (c *Conn) pollClose(now mono.Time) {
	g, timeout := c.graceful, c.endpoint.cfg.Timeout
	switch g.Poll(now, c.closeStatus()) {
	case closing.SendClose:
		c.sender.SendAcks(now, now.Add(timeout)) // even those that could have waited
		if c.canFinish {
			c.sendClose(format.Finish, g.Reason)
		} else {
			c.sendClose(format.Close, g.Reason)
		}
	case closing.Abort:
		c.Abort(now, g.Reason, &Closed{Reason: g.Reason})
	case closing.End:
		c.endGracefully(now)
	}
}

// handleClose handles a Close or a Finish frame. Only the sender of a Finish can be asked to wait.
func (c *Conn) handleClose(now mono.Time, f *format.Control) {
	reason := string(f.Reason)
	if f.Type == format.Finish && c.canFinish && c.state == Disconnecting && !c.queue.Flushed() {
		c.graceful.PeerReason = &reason
		c.link.SendControl(format.Control{Type: format.StillFlushing})
		return
	}
	c.link.SendControl(format.Control{Type: format.CloseAck})
	c.queue.OnDeliveredCount(f.Delivered)
	c.end(now, &Closed{Reason: reason, Remote: true}, closing.FinalFrame{})
}

func (c *Conn) handleCloseAck(now mono.Time) {
	if c.state == Disconnecting && !c.graceful.Flushing() {
		c.endGracefully(now)
	}
}

func (c *Conn) endGracefully(now mono.Time) {
	reason, cause := c.graceful.Reason, &Closed{Reason: c.graceful.Reason}
	if peers := c.graceful.PeerReason; peers != nil {
		cause = &Closed{Reason: *peers, Remote: true}
	}
	c.end(now, cause, closing.FinalFrame{Reason: &reason})
}

// end moves to the Disconnected state, and releases everything except what the application has yet
// to read. The final frame is the reply to a peer that keeps sending.
func (c *Conn) end(now mono.Time, cause error, final closing.FinalFrame) {
	e := c.endpoint
	// An idle peer that misses the end sends nothing until its next keepalive.
	until := now.Add(min(e.cfg.Timeout, max(closing.LingerTime, 2*path.KeepAlive(e.cfg.Timeout))))
	if c.opened && !c.dialed && c.exchange != nil {
		// The dialer may not know that it has connected. If we forgot it before it gives up, its
		// repeated request would open a second connection.
		until = max(until, now.Add(opening.MaxDial))
	}
	if c.admission == opening.Unvalidated || c.link.PeerID == 0 || !e.admission.MayLinger() {
		until = now
	}
	e.stopDialing(c)
	e.admission.Move(&c.admission, opening.Lingering)
	e.markPending(c)

	c.endHandshake(now)
	e.inboxes.Arrived = now
	for sequencer := range c.queue.Flushers {
		c.callAtEnd(func() { sequencer.Flush(now) })
		c.dispatchEvents() // its messages come before the end
	}
	unflushed := c.queue.Abandon()
	c.state = Disconnected
	c.graceful = nil
	c.linger = closing.NewLinger(until, final)
	c.sender.Close()
	c.Inbox.Close()
	c.Listener.OnEnded(cause, unflushed)
}

// pollLinger runs the Disconnected state.
func (c *Conn) pollLinger(now mono.Time) {
	c.sendFinalFrame(c.linger.Poll())
	if c.linger.Until.Due(now) {
		c.endpoint.remove(c)
	}
}

// handleLate answers a frame that arrives after the end, since the peer has
// evidently missed it.
func (c *Conn) handleLate(kind format.Kind, datagram []byte) {
	if c.linger.Refused() {
		if kind != format.KindRefusal {
			c.linger.Repeat()
		}
		return
	}
	if !c.opened || !kind.Sealed() {
		return
	}
	body, ok := c.link.Unseal(datagram)
	if !ok || len(body) == 0 {
		return
	}
	var control format.ControlType
	if kind == format.KindControl {
		control = format.ControlType(body[0])
	}
	switch control {
	case format.Close, format.Finish:
		c.link.SendControl(format.Control{Type: format.CloseAck})
	case format.CloseAck:
		c.linger.OnCloseAck()
	default:
		c.linger.Repeat()
	}
}

func (c *Conn) sendFinalFrame(final closing.FinalFrame) {
	switch {
	case final.Refusal != nil:
		limit := format.BaseMTU
		if !c.dialed && c.admission != opening.Validated {
			limit = c.link.AmplificationLimit()
		}
		if c.link.PeerID != 0 && limit > format.EnvelopeSize {
			c.link.SendUnsealed(final.Refusal.AppendFrame(c.link.BeginEmpty(), c.link.PeerID, limit))
		}
	case final.Reason != nil:
		c.sendClose(format.Close, *final.Reason)
	}
}

func (c *Conn) sendClose(kind format.ControlType, reason string) {
	c.link.SendControl(format.Control{Type: kind, Delivered: c.Inbox.Credit.Reliables(), Reason: []byte(reason)})
}
