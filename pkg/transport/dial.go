package transport

import (
	"context"
	"net/netip"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/opening"
	"github.com/porous-go/porous/internal/udp"
)

// Dial connects from a background host of its own, which ends with the peer. It reads
// the address as [Host.Dial] does.
func Dial(ctx context.Context, address string, cfg Config) (*Peer, error) {
	if cfg.Stepped {
		return nil, fault.Invalid("Dial makes a background host; for a stepped one, use Listen and Connect")
	}
	cfg.DialOnly = true
	return dialName(ctx, netip.IPv6Unspecified(), address, func(ctx context.Context, addr netip.AddrPort, started func(*Peer)) (*Peer, error) {
		if _, ok := udp.CanonicalZone(addr.Addr()); !ok {
			return nil, fault.Invalid("cannot connect to %v: its zone must be an interface of this machine", addr)
		}
		h, err := listen(cfg, true, func(o udp.Options) (udp.Socket, error) { return udp.ListenFor(addr.Addr(), o) })
		if err != nil {
			return nil, err
		}
		p, err := h.attempt(ctx, addr, opening.Dial{ServerName: serverName(address)}, started)
		if err != nil {
			_ = h.stop(errHostClosed) // the dial's error is the one that matters
		}
		return p, err
	})
}

// Dial connects to "host:port", and waits until the connection is open. It is for
// background hosts; the others use [Host.Connect].
//
// The addresses of a name are tried in the resolver's order, 250 ms apart and with the
// families taking turns, and the first to open is kept (RFC 8305). Once one has answered,
// no other is tried unless it fails. So only on a slow or lossy path may the server see a
// second attempt, which is then given up. A name of this machine, such as "localhost", is
// tried over IPv4 first. No host, or a wildcard such as "[::]", means this machine too.
func (h *Host) Dial(ctx context.Context, address string) (*Peer, error) {
	return h.dial(ctx, address, opening.Dial{})
}

// DialWithToken is [Host.Dial] with a token of its own, in place of the option Token.
func (h *Host) DialWithToken(ctx context.Context, address string, token []byte) (*Peer, error) {
	d, err := h.endpoint.DialWith(token)
	if err != nil {
		return nil, err
	}
	return h.dial(ctx, address, d)
}

func (h *Host) dial(ctx context.Context, address string, d opening.Dial) (*Peer, error) {
	h.driver.Lock()
	blocking := h.driver.CanBlock()
	h.driver.Unlock()
	if !blocking {
		return nil, errors.Wrap(ErrWouldBlock, "a stepped or simulated host cannot Dial; use Connect")
	}
	d.ServerName = serverName(address)
	return dialName(ctx, h.Addr().Addr(), address, h.attemptWith(d))
}

func dialName(ctx context.Context, own netip.Addr, address string, attempt attemptFunc) (p *Peer, err error) {
	if err := udp.RefuseKey(address); err != nil {
		return nil, fault.Invalid("dial: %v", err)
	}
	addrs, err := resolve(ctx, own, address)
	if err == nil {
		p, err = dialFirst(ctx, addrs, attempt)
	}
	return p, errors.Wrapf(err, "dial %s", address)
}

// dialFirst returns the peer of the first address that opens, and lets its events out.
func dialFirst(ctx context.Context, addrs []netip.AddrPort, attempt attemptFunc) (*Peer, error) {
	p, err := race(ctx, addrs, attempt)
	if err != nil {
		return nil, err
	}
	p.host.driver.Lock()
	defer p.host.driver.Unlock()
	p.host.events.release(p)
	return p, nil
}

func (h *Host) attemptWith(d opening.Dial) attemptFunc {
	return func(ctx context.Context, addr netip.AddrPort, started func(*Peer)) (*Peer, error) {
		return h.attempt(ctx, addr, d, started)
	}
}

// attempt connects to one address. Its peer's events are withheld, since it may yet lose.
func (h *Host) attempt(ctx context.Context, addr netip.AddrPort, d opening.Dial, started func(*Peer)) (*Peer, error) {
	p, err := h.connect(addr, d, h.events.withhold)
	if err != nil {
		return nil, err
	}
	started(p)
	err = p.awaitOpen(ctx)
	if err == nil {
		return p, nil
	}
	if errors.Is(err, ctx.Err()) {
		err = h.sendFailures.explain(err, p.Addr())
	}
	return nil, err
}

// Connect starts to connect to an address, and returns at once. The peer takes
// messages already, but a reliable one that turns out to be over the other side's
// limit ends the attempt with [ErrTooLarge]. [Host.Step] tells how it ends.
// On a real socket, a wildcard address means this machine.
//
// Two hosts that connect to each other at the same time get one connection, if
// their handshake allows it. That is how two peers behind NATs meet.
func (h *Host) Connect(addr netip.AddrPort) (*Peer, error) { return h.connectNow(addr, opening.Dial{}) }

// ConnectWithToken is [Host.Connect] with a token of its own, in place of the option Token.
func (h *Host) ConnectWithToken(addr netip.AddrPort, token []byte) (*Peer, error) {
	d, err := h.endpoint.DialWith(token)
	if err != nil {
		return nil, err
	}
	return h.connectNow(addr, d)
}

func (h *Host) connectNow(addr netip.AddrPort, d opening.Dial) (*Peer, error) {
	if !h.driver.Simulated() {
		addr = netip.AddrPortFrom(expandWildcard(addr.Addr(), h.Addr().Addr())[0], addr.Port())
	}
	return h.connect(addr, d, func(*Peer) {})
}

// connect calls prepare with the host locked, before the peer can have any event.
func (h *Host) connect(addr netip.AddrPort, d opening.Dial, prepare func(*Peer)) (*Peer, error) {
	ip := addr.Addr().Unmap()
	if !h.driver.Simulated() {
		ip, _ = udp.CanonicalZone(ip) // a connection of the user's may have zones of its own
	}
	addr = netip.AddrPortFrom(ip, addr.Port())
	if !addr.IsValid() || addr.Port() == 0 || ip.IsUnspecified() || ip.IsMulticast() {
		return nil, fault.Invalid("cannot connect to %v: it is not the address of one host", addr)
	}
	if own := h.Addr().Addr(); !reaches(own, ip) {
		return nil, fault.Invalid("cannot connect to %v from %v: one is IPv4 and the other IPv6", addr, own)
	}
	h.driver.Lock()
	defer h.driver.Unlock()
	if h.closed {
		return nil, errHostClosed
	}
	h.sendFailures.forget(addr)
	c, err := h.endpoint.Dial(h.driver.Now(), addr, d)
	if refusal := (*format.Refusal)(nil); errors.As(err, &refusal) {
		return nil, refusalError(refusal)
	}
	if err != nil {
		return nil, err
	}
	prepare(peerOf(c))
	h.driver.Kick(0)
	return peerOf(c), nil
}
