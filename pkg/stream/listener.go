package stream

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/porous-go/porous/pkg/transport"
)

const closedReason = "the listener is closed"

// Listen returns a listener that takes over a host or a group. Each connection that it accepts is
// a [*Conn] on channel 0, which closes its peer when it is closed.
//
// Closing the listener returns at once. It turns new peers away, and leaves the accepted
// connections working. When all of those have been closed and flushed, the host is closed too, and
// any other peers that it has are aborted.
func Listen[H *transport.Host | *transport.Group](host H) net.Listener {
	return newListener(any(host).(acceptor), false)
}

// NewListener returns a listener that takes over host. Each connection that it
// accepts is a [*Conn] like that of [NewConn], whose Close waits. Those of [Listen] do not wait.
//
// Closing the listener turns new peers away, and leaves the accepted connections
// working. The host is closed, with any other peers that it has, when the listener
// and all of those connections are.
//
// Once the listener is closed, [Conn.Close] returns as soon as what was written has been
// acked, so that net/http's Shutdown is not held up by each client in turn. The peers
// are told in the background, and the last connection's Close waits for all of that.
//
// crypto/tls writes an alert as it closes, and then lets the write deadline pass. So
// past that deadline, one last segment is not waited for if its peer has been silent in
// the 1.5 s since the listener closed. The error then wraps [transport.ErrUnflushed],
// and the last Close waits at most half a second for what is left.
func NewListener(host *transport.Host) net.Listener { return newListener(host, true) }

// acceptor is a host or a group.
type acceptor interface {
	Accept(context.Context) (*transport.Peer, error)
	Addr() netip.AddrPort
	Close(context.Context) error
}

func newListener(host acceptor, waits bool) *listener {
	l := &listener{host: host, waits: waits, conns: map[*Conn]uint64{}}
	l.open, l.cancel = context.WithCancel(context.Background())
	return l
}

type listener struct {
	host acceptor
	// waits says that it is from NewListener, and so Close waits for the flush.
	waits    bool
	open     context.Context
	cancel   context.CancelFunc
	refusing sync.WaitGroup
	// finishing counts the connections that are closing in the background.
	finishing sync.WaitGroup

	mu       sync.Mutex
	closedAt time.Time
	// conns holds those that are not closed, with the bytes that each had received at closedAt.
	conns map[*Conn]uint64
	// abandoned says that a Close has stopped waiting for a silent peer.
	abandoned bool
}

func (l *listener) Accept() (net.Conn, error) {
	peer, err := l.host.Accept(l.open)
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.open.Err() != nil:
		if err == nil {
			refuse(peer)
		}
		return nil, l.opError("accept", net.ErrClosed)
	case errors.Is(err, transport.ErrClosed):
		return nil, l.opError("accept", fmt.Errorf("%w: %w", net.ErrClosed, err))
	case err != nil:
		return nil, l.opError("accept", err)
	}
	c, err := l.newConn(peer)
	if err != nil {
		return nil, l.opError("accept", err)
	}
	l.conns[c] = 0
	return c, nil
}

func (l *listener) newConn(peer *transport.Peer) (*Conn, error) {
	if !l.waits {
		return newOwner(peer, func(c *Conn) { _ = l.release(c) }) // nobody is left to take the error
	}
	c := NewConn(peer)
	c.closer = func(pastDeadline bool) error { return l.closeConn(c, pastDeadline) }
	return c, nil
}

func (l *listener) Close() error {
	l.mu.Lock()
	if l.open.Err() != nil {
		l.mu.Unlock()
		return l.opError("close", net.ErrClosed)
	}
	l.cancel()
	l.refusing.Go(l.refuseAll)
	l.closedAt = time.Now()
	for c := range l.conns {
		l.conns[c] = c.peer.Stats().BytesReceived
		c.peer.Ping() // an idle peer may have no keepalive due
	}
	inUse := len(l.conns) > 0
	l.mu.Unlock()
	if inUse {
		return nil
	}
	return l.opError("close", l.closeHost())
}

// refuseAll runs until the host is closed. Until then it goes on completing
// handshakes, and those peers must not wait for an Accept that never comes.
func (l *listener) refuseAll() {
	for {
		peer, err := l.host.Accept(context.Background())
		if err != nil {
			return
		}
		refuse(peer)
	}
}

func refuse(peer *transport.Peer) {
	peer.Abort(closedReason)
}

func (l *listener) Addr() net.Addr { return net.UDPAddrFromAddrPort(l.host.Addr()) }

func (l *listener) opError(op string, err error) error {
	if err == nil {
		return nil
	}
	return &net.OpError{Op: op, Net: network, Addr: l.Addr(), Err: err}
}
