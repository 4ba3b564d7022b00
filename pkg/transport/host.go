package transport

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/internal/engine"
	"github.com/porous-go/porous/internal/pool"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
)

// driver brings a host's endpoint datagrams and the time.
type driver interface {
	now() mono.Time
	addr() netip.AddrPort
	socketStats() udp.Stats
	// kick says that a call has left the endpoint with work, this many bytes
	// more of it. The host is locked.
	kick(bytes int)
	// step does a stepped host's I/O, and flush sends what is queued. The host
	// is not locked.
	step()
	flush()
	// startBackground has the host run itself from now on, if it can. The host
	// is locked.
	startBackground()
	// readDirectly reads the socket once for a caller that would wait at a gate, if that is
	// allowed now, and reports whether it did. The host is locked before and after.
	readDirectly(*gate) bool
	// endDirectReads has such a caller leave the socket. The host is locked.
	endDirectReads()
	// spawn has a function run soon, with the host not locked. It is locked now.
	spawn(func())
	// stop closes the socket and ends the goroutines. The host is not locked.
	stop() error
}

// Host is a socket with its connections. It both accepts and dials. Its methods,
// and those of its peers, are safe from any goroutine.
//
// A background host runs itself, and its calls wait on their contexts. A stepped
// host works only in [Host.Step], and a simulated one only while its network
// runs. Their calls never wait, and return [ErrWouldBlock] instead.
type Host struct {
	mu       sync.Mutex
	cfg      *Config
	endpoint engine.Endpoint
	batcher  udp.Batcher
	driver   driver
	blocking bool
	// member is nil unless the host is one of a [Group].
	member  *member
	mailbox mailbox
	// attached counts the calls of Attach.
	attached uint64
	// sendFailures stays empty on a simulated host.
	sendFailures  sendFailures
	authenticator authenticator

	// arrivals are connected peers that neither Accept nor Step has handed over.
	arrivals ring.Queue[*Peer]
	events   eventQueue
	// changes is woken when a peer arrives or ends, or a call of Authenticate returns.
	changes      gate
	woken        *waiter
	spareWaiters pool.Stack[*waiter]
	// peerWaiters counts the goroutines at the gates of peers. The last to come is at
	// latestGate, unless that is nil.
	peerWaiters int
	latestGate  *gate
	// readerGate is the gate of the caller that waits at the socket instead, or nil.
	readerGate *gate

	// heldBackAt is when a Send of an unreliable message last came back from waiting.
	heldBackAt mono.Time

	// closed refuses new peers. single has the host close when its peer ends.
	closed, single bool
	stopOnce       sync.Once
	stopErr        error
}

// newHost returns a host without a driver, whose batcher has nowhere to write yet.
func newHost(cfg Config, wallClock func() time.Time) (*Host, error) {
	complete, err := cfg.complete()
	if err != nil {
		return nil, err
	}
	h := &Host{cfg: complete}
	h.events.host = h
	if err := h.endpoint.Init(complete.forEngine(wallClock), (*hostHooks)(h), &h.batcher); err != nil {
		return nil, err
	}
	if h.endpoint.Extensions() == "" {
		complete.Logger.Warn("the wire's extensions are off: the token and the plugins' names leave no room for them in the hello")
	}
	return h, nil
}

// logStart names the stack, since one that lacks the handshake that encrypts works just as well.
func (h *Host) logStart() {
	h.cfg.Logger.Info("host started", "addr", h.Addr(), "stack", h.cfg.Stack.names())
}

// Addr returns the address that the host listens on.
func (h *Host) Addr() netip.AddrPort { return h.driver.addr() }

// Stack returns the plugins that the host runs.
func (h *Host) Stack() Stack { return h.cfg.Stack }

// Accept returns the next peer that has connected to the host. Each peer comes
// from either Accept or [Host.Step], so use one of them. One that is waiting is
// returned even if ctx has ended.
func (h *Host) Accept(ctx context.Context) (*Peer, error) {
	h.mu.Lock()
	defer h.unlock()
	if err := h.endpoint.CheckAccept(); err != nil {
		return nil, err
	}
	for h.arrivals.Len() == 0 {
		if h.closed {
			return nil, errHostClosed
		}
		if err := h.wait(ctx, &h.changes); err != nil {
			return nil, err
		}
	}
	p := h.arrivals.Pop()
	p.connectPending = false
	return p, nil
}

// Start has a paused or stepped host run itself from now on, as a background host.
func (h *Host) Start() {
	h.mu.Lock()
	defer h.unlock()
	h.driver.startBackground()
	h.driver.kick(0)
}

// Flush sends what is queued on a stepped host now, and not at its next step.
func (h *Host) Flush() { h.driver.flush() }

// Close closes every peer as [Peer.Close] does, and then the socket. When ctx ends
// first it aborts those that are left. The error is [ErrUnflushed] if that cost
// any of them a reliable message. Until then it also waits for calls of the hook Authenticate
// to return, whose contexts it ends. New dials get no answer.
//
// On a stepped host too it waits, and does the stepping itself. A simulated host
// cannot wait, and aborts its peers.
func (h *Host) Close(ctx context.Context) error { return h.CloseWithReason(ctx, closingReason) }

const closingReason = "the host is closing"

// CloseWithReason is [Host.Close] with a text for the peers, such as "back in five minutes".
// If that is over 1,000 bytes, the error is [ErrTooLarge] and the host stays open.
func (h *Host) CloseWithReason(ctx context.Context, reason string) error {
	if err := checkReason(reason); err != nil {
		return err
	}
	h.mu.Lock()
	h.closed = true
	h.endpoint.StopAccepting()
	h.member.onClosing()
	h.driver.startBackground()
	var open []*Peer
	for _, c := range h.endpoint.Conns() {
		if p := peerOf(c); p.err == nil {
			open = append(open, p)
			p.beginClose(reason)
		}
	}
	h.driver.kick(0)
	h.wake(&h.changes)

	var unflushed error
	for _, p := range open {
		for p.err == nil {
			if h.wait(ctx, &h.changes) != nil {
				p.abort(reason)
			}
		}
		if errors.Is(p.err, ErrUnflushed) {
			unflushed = errors.Wrapf(p.err, "closing %v", p.conn.Addr())
		}
	}
	h.authenticator.await(ctx, h)
	h.unlock()
	if err := h.stop(errHostClosed); unflushed == nil {
		return err
	}
	return unflushed
}

// stop ends whatever is still open, for this cause, and stops the driver.
func (h *Host) stop(cause error) error {
	h.stopOnce.Do(func() {
		h.mu.Lock()
		h.closed = true
		h.endpoint.Shutdown(h.driver.now(), cause.Error(), cause)
		h.wake(&h.changes)
		h.unlock()
		stop := h.driver.stop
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
