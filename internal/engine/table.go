package engine

import (
	"math"
	"net/netip"
	"slices"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/opening"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/internal/engine/token"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// Dial starts a connection.
func (e *Endpoint) Dial(now mono.Time, to netip.AddrPort, dial opening.Dial) (*Conn, error) {
	if err := e.offer.CheckRole(true); err != nil {
		return nil, err
	}
	if e.admission.Full() {
		return nil, opening.HostFull
	}
	c := e.add(now, path.Route{Remote: to}, opening.Validated, true)
	c.exchange.Dial = dial
	e.dialing[to] = append(e.dialing[to], c)
	func() {
		defer c.recoverFault(now)
		c.runHandshake(handshake.Event{Kind: handshake.Start, Now: now})
	}()
	return c, nil
}

// DialWith returns a dial with another token than the host's. It may be called from any goroutine.
func (e *Endpoint) DialWith(token []byte) (opening.Dial, error) { return e.offer.DialWith(token) }

// Shutdown aborts the connections that are left, and forgets them all.
func (e *Endpoint) Shutdown(now mono.Time, reason string, cause error) {
	e.accepting = false
	for _, c := range e.Conns() {
		c.Abort(now, reason, cause)
	}
	e.RunTimers(now)
	e.Flush(now)
	for _, c := range e.Conns() {
		e.remove(c)
	}
}

// handleRequest handles an open frame that names no connection of ours. The frame must be padded,
// so that any reply is smaller and cannot be used for amplification.
func (e *Endpoint) handleRequest(now mono.Time, datagram []byte, from path.Route) {
	request, ok := format.ParseOpen(datagram[format.EnvelopeSize:])
	if !ok || len(datagram) < format.BaseMTU {
		e.dropped++
		return
	}
	if c := e.byOrigin[origin{from.Remote, request.From}]; c != nil {
		c.handleFrame(now, &sender.Arrival{At: now}, datagram, from)
	} else if c := e.simultaneousOpen(from.Remote, &request); c != nil {
		c.exchange.RepeatRequest(request.From)
	} else if !e.accepting {
		e.dropped++
	} else if r := e.offer.CheckOpen(&request); r != nil {
		e.refuse(from, request.From, r)
	} else if state, ok := e.admit(now, &request, from); ok {
		e.add(now, from, state, false).handleFrame(now, &sender.Arrival{At: now}, datagram, from)
	}
}

// simultaneousOpen returns the connection that is dialing the sender of a request,
// if the two can become one.
func (e *Endpoint) simultaneousOpen(addr netip.AddrPort, request *format.Open) *Conn {
	dials := e.dialing[addr]
	if len(dials) == 0 || !e.cfg.Handshake.Symmetric || e.offer.CheckOpen(request) != nil {
		return nil
	}
	if own := e.byID[request.From]; own != nil && own.dialed && own.link.Remote == addr {
		return nil // the host is dialing itself
	}
	return dials[0]
}

// admit decides whether a request may have a connection, and answers it if not.
func (e *Endpoint) admit(now mono.Time, request *format.Open, from path.Route) (opening.AdmissionState, bool) {
	subject := token.Subject{Kind: format.KindCookie, Addr: from.Remote, ConnID: request.From}
	var crashed *Conn
	if e.admission.Full() {
		crashed = e.crashedPeerAt(now, from.Remote.Addr())
	}
	switch {
	case e.admission.Full() && crashed == nil || e.owner.Backlog() >= e.cfg.MaxPeers:
		e.refuse(from, request.From, opening.HostFull)
	case e.tokens.Valid(now, subject, request.Cookie):
		if crashed != nil {
			crashed.evict(now)
		}
		return opening.Validated, true
	case !e.admission.NeedsCookie() && !e.cfg.Authenticates && crashed == nil: // validate the address before authenticating or evicting
		return opening.Unvalidated, true
	default:
		e.cookies++
		frame := format.AppendEnvelope(e.out.Begin(), format.KindCookie, request.From)
		e.out.Commit(append(frame, e.tokens.Issue(now, subject)...), from.Remote, from.Local, 0)
	}
	return 0, false
}

// refuse answers a request for which nothing is kept.
func (e *Endpoint) refuse(to path.Route, id uint32, r *format.Refusal) {
	e.out.Commit(r.AppendFrame(e.out.Begin(), id, format.BaseMTU), to.Remote, to.Local, 0)
	e.onRefusal(to.Remote, r)
}

func (e *Endpoint) onRefusal(from netip.AddrPort, r *format.Refusal) {
	e.refused++
	e.owner.OnRefusal(from, r)
}

func (e *Endpoint) add(now mono.Time, to path.Route, state opening.AdmissionState, dialed bool) *Conn {
	c := e.owner.NewConn()
	c.id = e.newID()
	c.dialed = dialed
	c.admission = state
	c.init(now, e, to)
	e.byID[c.id] = c
	e.admission.Add(state)
	e.markPending(c)
	return c
}

// RestrictIDs has the endpoint choose only connection IDs that leave this remainder, so
// that an ID tells which of several endpoints has the connection.
func (e *Endpoint) RestrictIDs(remainder, modulus uint32) {
	e.cfg.idRemainder = remainder
	e.cfg.idModulus = modulus
}

// newID returns a random connection ID that is neither zero nor in use.
func (e *Endpoint) newID() uint32 {
	modulus := uint64(max(e.cfg.idModulus, 1))
	for {
		random := uint64(uint32(e.offer.Uint64()))
		id := random - random%modulus + uint64(e.cfg.idRemainder)
		if id != 0 && id <= math.MaxUint32 && e.byID[uint32(id)] == nil {
			return uint32(id)
		}
	}
}

// bindPeerID records the ID that a connection's peer has chosen.
func (e *Endpoint) bindPeerID(c *Conn, peerID uint32) {
	e.stopDialing(c)
	c.link.PeerID = peerID
	e.addOrigin(c)
}

// addOrigin has the connection found by its peer's ID and present address.
func (e *Endpoint) addOrigin(c *Conn) {
	if key := (origin{c.link.Remote, c.link.PeerID}); e.byOrigin[key] == nil {
		e.byOrigin[key] = c
	}
}

// forgetLaterOrigin undoes addOrigin, but for the first address, from which a late request may still come.
func (e *Endpoint) forgetLaterOrigin(c *Conn) {
	if key := (origin{c.link.Remote, c.link.PeerID}); key != c.origin() && e.byOrigin[key] == c {
		delete(e.byOrigin, key)
	}
}

func (c *Conn) origin() origin {
	if o := c.optional; o != nil && o.movedFrom != nil {
		return origin{*o.movedFrom, c.link.PeerID}
	}
	return origin{c.link.Remote, c.link.PeerID}
}

func (e *Endpoint) stopDialing(c *Conn) {
	if !c.dialed || c.link.PeerID != 0 {
		return
	}
	rest := slices.DeleteFunc(e.dialing[c.link.Remote], func(other *Conn) bool { return other == c })
	e.dialing[c.link.Remote] = rest
	if len(rest) == 0 {
		delete(e.dialing, c.link.Remote)
	}
}

// renewID gives a dial that has been answered a new ID, and has it wait for an answer again.
func (e *Endpoint) renewID(c *Conn) {
	id := e.newID()
	e.forgetIDs(c)
	c.id = id
	c.link.PeerID = 0
	e.byID[id] = c
	e.dialing[c.link.Remote] = append(e.dialing[c.link.Remote], c)
}

func (e *Endpoint) forgetIDs(c *Conn) {
	e.forgetLaterOrigin(c)
	if key := c.origin(); e.byOrigin[key] == c {
		delete(e.byOrigin, key)
	}
	delete(e.byID, c.id)
}

// remove makes a zombie of a connection that has ended.
func (e *Endpoint) remove(c *Conn) {
	e.forgetIDs(c)
	e.removed.addCounters(c.Stats())
	e.timers.Remove(&c.timer)
	e.admission.Remove(c.admission)
	c.state = Zombie
	if len(e.byID) == 0 { // no timer is left that would trim the spares
		e.queues.Pool = queue.Pool{}
		e.senders.Scratch = sender.Scratch{}
		e.received = wire.Frame{}
	}
}
