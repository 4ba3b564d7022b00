package transport

import (
	"context"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/internal/driver"
	"github.com/porous-go/porous/internal/engine"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
)

// Host is a socket with its connections. It both accepts and dials. Its methods,
// and those of its peers, are safe from any goroutine.
//
// A background host runs itself, and its calls wait on their contexts. A stepped
// host works only in [Host.Step], and a simulated one only while its network
// runs. Their calls never wait, and return [ErrWouldBlock] instead.
type Host struct {
	// driver has the host's lock, which guards the endpoint, the peers and the fields below.
	driver   driver.Driver
	cfg      *Config
	endpoint engine.Endpoint
	// member is nil unless the host is one of a [Group].
	member *member
	// sendFailures stays empty on a simulated host.
	sendFailures  sendFailures
	authenticator authenticator

	// arrivals are connected peers that neither Accept nor Step has handed over.
	arrivals ring.Queue[*Peer]
	events   eventQueue
	// changes is woken when a peer arrives or ends, or a call of Authenticate returns.
	changes driver.Gate

	// heldBackAt is when a Send of an unreliable message last came back from waiting.
	heldBackAt mono.Time

	// closed refuses new peers. single has the host close when its peer ends.
	closed, single bool
	stopOnce       sync.Once
	stopErr        error
}

// newHost returns a host that has no socket yet.
func newHost(cfg Config, wallClock func() time.Time) (*Host, error) {
	complete, err := cfg.complete()
	if err != nil {
		return nil, err
	}
	h := &Host{cfg: complete}
	h.events.host = h
	if err := h.endpoint.Init(complete.forEngine(wallClock), (*hostHooks)(h), &h.driver.Output); err != nil {
		return nil, err
	}
	if h.endpoint.Extensions() == "" {
		complete.Logger.Warn("the wire's extensions are off: the token and the plugins' names leave no room for them in the hello")
	}
	return h, nil
}

// start gives the host its socket.
func (h *Host) start(socket udp.Socket, mode driver.Mode) {
	h.driver.Init(driver.Config{
		Endpoint: &h.endpoint, Socket: socket, Mode: mode, Coalesce: h.cfg.Coalesce, Timeout: h.cfg.Timeout, OnClosed: h.onSocketClosed,
	})
	h.events.enabled = mode != driver.Paused
	// The stack is named, since one that lacks the handshake that encrypts works just as well.
	h.cfg.Logger.Info("host started", "addr", h.Addr(), "stack", h.cfg.Stack.names())

	h.endpoint.SetName(h.name())
	limits := socket.Limits()
	if size := limits.ReceiveBuffer; size != 0 && size < udp.WantedBuffer {
		h.cfg.Logger.Warn("the socket's receive buffer is short, so a burst may be lost",
			"bytes", size, "wanted", udp.WantedBuffer, "remedy", udp.BufferRemedy)
	}
	if limits.MayFragment {
		h.endpoint.DisableProbing()
	}
	if limits.CanMark {
		h.endpoint.EnableECN()
	}
}

// name identifies the host among those that a peer's frames could reach, as behind a load balancer.
// It is the same after a restart. It is nil for processes that share a port.
func (h *Host) name() []byte {
	if h.driver.Simulated() {
		return []byte(h.Addr().String())
	}
	machine, err := os.Hostname()
	if err != nil || h.cfg.ReusePort {
		return nil
	}
	return []byte(machine + " " + h.Addr().String())
}

// Addr returns the address that the host listens on.
func (h *Host) Addr() netip.AddrPort { return h.driver.Socket().Addr() }

// Now reads the host's clock, which is monotonic and has an arbitrary origin. In the simulator it is
// the virtual time.
func (h *Host) Now() mono.Time { return h.driver.Now() }

// Stack returns the plugins that the host runs.
func (h *Host) Stack() Stack { return h.cfg.Stack }

// Accept returns the next peer that has connected to the host. Each peer is returned by either
// Accept or [Host.Step], so use only one of them. A peer that is already waiting is returned even
// if ctx has ended.
func (h *Host) Accept(ctx context.Context) (*Peer, error) {
	h.driver.Lock()
	defer h.driver.Unlock()
	if err := h.endpoint.CheckAccept(); err != nil {
		return nil, err
	}
	for h.arrivals.Len() == 0 {
		if h.closed {
			return nil, errHostClosed
		}
		if err := h.driver.Wait(ctx, &h.changes); err != nil {
			return nil, err
		}
	}
	p := h.arrivals.Pop()
	p.connectPending = false
	return p, nil
}

// Start turns a paused or stepped host into a background host, which runs by itself.
func (h *Host) Start() {
	h.driver.Lock()
	defer h.driver.Unlock()
	h.driver.Start()
	h.driver.Kick(0)
}

// Flush sends what is queued on a stepped host now, and not at its next step.
func (h *Host) Flush() { h.driver.Flush() }

// Close closes every peer as [Peer.Close] does, and then closes the socket. If ctx ends first, it
// aborts the remaining peers, and returns [ErrUnflushed] if any of them lost a reliable message. It
// also cancels the running calls of the hook Authenticate, and waits for them until ctx ends. New
// dials get no answer.
//
// On a stepped host Close also waits, and does the stepping itself. A simulated host cannot wait,
// and aborts its peers.
func (h *Host) Close(ctx context.Context) error { return h.CloseWithReason(ctx, closingReason) }

const closingReason = "the host is closing"

// CloseWithReason is [Host.Close] with a text for the peers, such as "back in five minutes".
// If that is over 1,000 bytes, the error is [ErrTooLarge] and the host stays open.
func (h *Host) CloseWithReason(ctx context.Context, reason string) error {
	if err := checkReason(reason); err != nil {
		return err
	}
	h.driver.Lock()
	h.closed = true
	h.endpoint.StopAccepting()
	h.member.onClosing()
	h.driver.Start()
	var open []*Peer
	for _, c := range h.endpoint.Conns() {
		if p := peerOf(c); p.err == nil {
			open = append(open, p)
			p.beginClose(reason)
		}
	}
	h.driver.Kick(0)
	h.driver.Wake(&h.changes)

	var unflushed error
	for _, p := range open {
		for p.err == nil {
			if h.driver.Wait(ctx, &h.changes) != nil {
				p.abort(reason)
			}
		}
		if errors.Is(p.err, ErrUnflushed) {
			unflushed = errors.Wrapf(p.err, "closing %v", p.conn.Addr())
		}
	}
	h.authenticator.await(ctx, h)
	h.driver.Unlock()
	if err := h.stop(errHostClosed); unflushed == nil {
		return err
	}
	return unflushed
}

// stop ends whatever is still open, for this cause, and stops the driver.
func (h *Host) stop(cause error) error {
	h.stopOnce.Do(func() {
		h.driver.Lock()
		h.closed = true
		h.endpoint.Shutdown(h.driver.Now(), cause.Error(), cause)
		h.driver.Output.Flush()
		h.driver.Wake(&h.changes)
		h.driver.Unlock()
		stop := h.driver.Stop
		if h.member != nil {
			stop = h.member.leave
		}
		h.stopErr = errors.Wrap(stop(), "close the socket")
	})
	return h.stopErr
}

// onSocketClosed ends the peers of a host whose socket was closed behind its back.
func (h *Host) onSocketClosed() {
	_ = h.stop(errors.Wrap(errHostClosed, "its socket has been closed")) // closing it again says no more
}
