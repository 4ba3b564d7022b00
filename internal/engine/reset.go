package engine

import (
	"github.com/porous-go/porous/internal/engine/closing"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/reset"
	"github.com/porous-go/porous/pkg/mono"
)

// SetName sets a name that distinguishes this host from its neighbours, so that it can reset only
// its own peers. The name should be the same after a restart. Pass nil if there is no such name.
func (e *Endpoint) SetName(name []byte) {
	random := e.tokens.Key[:]
	var secret []byte
	if e.cfg.Handshake.StaticSecret != nil {
		secret = e.cfg.Handshake.StaticSecret()
	}
	if len(secret) == 0 {
		secret = random
	}
	if name == nil {
		name = random
	}
	e.resets = reset.NewIssuer(name, secret)
}

// isLost reports whether there is no such connection, or only one that has timed out, and so has
// not told its peer of the end.
func (c *Conn) isLost() bool { return c == nil || c.timedOut }

// sendResetHint starts a stateless reset, in reply to a frame for a connection that we have lost.
func (e *Endpoint) sendResetHint(now mono.Time, datagram []byte, from path.Route) {
	kind, id := format.ParseEnvelope(datagram)
	if kind.Sealed() && len(datagram) > format.ResetHintSize && e.resets.Hints.Allow(now) {
		e.sendReset(&format.Reset{Step: format.ResetHint}, id, from)
	}
}

func (e *Endpoint) sendReset(f *format.Reset, id uint32, to path.Route) {
	e.out.Commit(f.AppendFrame(e.out.Begin(), id), to.Remote, to.Local, 0)
}

// handleReset takes the body of a frame of that kind, and the ID in its envelope.
func (e *Endpoint) handleReset(now mono.Time, id uint32, body []byte, from path.Route) (used bool) {
	f, ok := format.ParseReset(body)
	if !ok {
		return false
	}
	switch f.Step {
	case format.ResetHint: // its sender cannot know our ID, and gives its own
		c := e.byOrigin[origin{from.Remote, id}]
		if c == nil || !c.isOpen() || !c.resetTicket.PollQuery(now) {
			return false
		}
		e.sendReset(&format.Reset{Step: format.ResetQuery, From: c.id, ResetTicket: format.ResetTicket{Nonce: c.resetTicket.Nonce}}, id, c.link.Route)
	case format.ResetQuery:
		// The hosts of a group have one name, so each must speak only for its own IDs.
		own := id%max(e.cfg.idModulus, 1) == e.cfg.idRemainder
		if !own || !e.byID[id].isLost() || !e.resets.Proofs.Allow(now) {
			return false
		}
		e.sendReset(&format.Reset{Step: format.ResetProof, ResetTicket: format.ResetTicket{Token: e.resets.Token(id, f.Nonce)}}, f.From, from)
	case format.ResetProof:
		c := e.byID[id]
		if c == nil || !c.isOpen() || from.Remote != c.link.Remote || !c.resetTicket.Accepts(f.Token) {
			return false
		}
		c.onReset(now)
	default:
		return false
	}
	return true
}

func (c *Conn) onReset(now mono.Time) {
	defer c.recoverFault(now)
	if c.state == Disconnecting && !c.graceful.Flushing() {
		c.endGracefully(now) // only the answer to our close is missing
	} else {
		c.end(now, fault.ErrReset, closing.FinalFrame{})
	}
	c.dispatchEvents()
}

// ticketForPing returns our ticket until the peer is known to have it, and then nil.
func (c *Conn) ticketForPing() *format.ResetTicket {
	if !c.canReset || c.pinger.Answered() {
		return nil
	}
	return c.endpoint.resets.Ticket(c.id, c.migration.Secret(), c.link.Sealed())
}
