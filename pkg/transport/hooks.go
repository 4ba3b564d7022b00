package transport

import (
	"errors"
	"net/netip"

	"github.com/porous-go/porous/internal/engine"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
)

// hostHooks is a Host as its endpoint sees it: an [engine.Owner]. Like peerHooks,
// it is a type of its own to keep these methods out of the API. The host is locked.
type hostHooks Host

func (h *hostHooks) NewConn() *engine.Conn {
	p := &Peer{host: (*Host)(h)}
	p.conn.Listener = (*peerHooks)(p)
	return &p.conn
}

func (h *hostHooks) Backlog() int { return h.arrivals.Len() }

func (h *hostHooks) OnRefusal(from netip.AddrPort, r *format.Refusal) {
	// A flood of requests must not become a flood of log lines: after the first
	// few, only each power of two is logged.
	if n := h.endpoint.Stats().Refused; n <= 16 || n&(n-1) == 0 {
		h.cfg.Logger.Warn("connection refused", "peer", from, "reason", r.Text, "refusals", n)
	}
	if h.cfg.OnRefusal != nil {
		h.cfg.OnRefusal(from, refusalError(r))
	}
}

func refusalError(r *format.Refusal) error {
	return &RefusalError{Reason: r.Text, Code: uint8(r.Code), cause: r}
}

// withCode passes on the code and the reason of a hook's error, if it is a RefusalError.
func withCode(err error) error {
	// One with a cause is the outcome of a dial of the hook's own, and says nothing about this peer.
	if r, ok := errors.AsType[*RefusalError](err); ok && r.cause == nil {
		return &format.Refusal{Code: format.RefusalCode(r.Code), Text: r.Reason, ForPeer: r.Reason, Cause: err}
	}
	return err
}

// peerHooks is a Peer as its connection sees it: an [engine.Listener].
type peerHooks Peer

func peerOf(c *engine.Conn) *Peer { return (*Peer)(c.Listener.(*peerHooks)) }

func (p *peerHooks) OnAuthRequest() bool { return p.host.authenticator.start((*Peer)(p)) }

func (p *peerHooks) OnOpened() {
	h := p.host
	h.cfg.Logger.Debug("connected", "peer", p.conn.Addr())
	p.connected = true
	p.connectPending = true
	if !p.conn.Dialed() {
		h.arrivals.Push((*Peer)(p))
		h.member.onArrival()
		h.driver.Wake(&h.changes)
	}
	h.driver.Wake(&p.writers)
	h.events.add((*Peer)(p))
}

func (p *peerHooks) OnReadable() {
	p.host.driver.Wake(&p.readers)
	p.host.events.add((*Peer)(p))
}

func (p *peerHooks) OnWritable() { p.host.driver.Wake(&p.writers) }

func (p *peerHooks) OnFeedback(now mono.Time) {
	if observe := p.host.cfg.Observe; observe != nil {
		observe(Observation{Peer: (*Peer)(p), At: now, Stats: Stats(p.conn.Stats())})
	}
}

func (p *peerHooks) OnMoved(from netip.AddrPort) {
	p.host.cfg.Logger.Debug("peer moved", "from", from, "to", p.conn.Addr())
}

func (p *peerHooks) OnFault(cause error) {
	p.host.cfg.Logger.Error("connection failed", "peer", p.conn.Addr(), "error", cause)
}

func (p *peerHooks) OnEnded(cause error, unflushed bool) {
	switch bare := cause.(type) { //nolint:errorlint // the engine never wraps these
	case *engine.Closed:
		cause = (*CloseError)(bare)
	case *format.Refusal:
		cause = refusalError(bare)
	}
	if unflushed {
		cause = joined(cause, ErrUnflushed)
	}
	h := p.host
	if unflushed || errors.Is(cause, ErrTimeout) {
		cause = h.sendFailures.explain(cause, p.conn.Addr())
	}
	p.err = cause
	p.conn.RecordEnd(cause)
	h.authenticator.cancel((*Peer)(p))

	if p.conn.Opened() {
		h.cfg.Logger.Debug("disconnected", "peer", p.conn.Addr(), "reason", cause)
	}
	h.driver.Wake(&p.readers)
	h.driver.Wake(&p.writers)
	h.driver.Wake(&h.changes)
	if p.connected || p.conn.Dialed() {
		p.disconnectPending = true
		h.events.addEnded((*Peer)(p))
	}
	if h.single {
		go (*Peer)(p).stopOwnHost()
	}
}
