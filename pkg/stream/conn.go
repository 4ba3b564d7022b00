package stream

import (
	"cmp"
	"context"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/porous-go/porous/pkg/transport"
)

const network = "porous"

// Conn is a stream of bytes each way, and a [net.Conn]. Its methods are safe from
// any goroutine.
//
// Every error but [io.EOF] is a [*net.OpError]. It wraps [os.ErrDeadlineExceeded]
// at a deadline, which leaves the stream usable; [net.ErrClosed] after Close; and
// otherwise the reason that the connection ended, such as [transport.ErrTimeout].
type Conn struct {
	peer   *transport.Peer
	reader reader
	writer writer
	closed atomic.Bool
	// closer does what the constructor has promised of Close, once the deadlines are closed.
	closer func(pastDeadline bool) error
}

var _ net.Conn = (*Conn)(nil)

// NewConn returns a stream that takes over peer, and closes it when it is closed.
// Nothing else may send or receive on the peer. Aborting it is the way to give up
// a stream so that the other side gets an error, and not [io.EOF].
//
// Unlike those of a [Dialer], the stream fills the host's whole SendBuffer, and its Close waits
// until what was written has been acked. That wait ignores the deadlines, and ends when nothing has
// been acked for the host's Timeout. The error wraps [transport.ErrUnflushed] if some bytes are not
// known to have arrived.
func NewConn(peer *transport.Peer) *Conn {
	c := newConn(peer, defaultChannel, peer.ReceiveInto, peer.Notice)
	c.closer = func(bool) error { return c.finish(c.writer.segments()) }
	return c
}

// receiveFunc and noticeFunc are methods of a whole peer, or of the receiver of one channel.
type (
	receiveFunc func(ctx context.Context, buffer []byte) (transport.Message, error)
	noticeFunc  func(ctx context.Context) (transport.Notice, error)
)

// newConn returns a stream that has no closer yet.
func newConn(peer *transport.Peer, channel int, receive receiveFunc, notice noticeFunc) *Conn {
	c := &Conn{
		peer:   peer,
		reader: reader{peer: peer, channel: channel, receive: receive},
		writer: writer{peer: peer, channel: channel, notice: notice, maxPayload: maxPayload},
	}
	c.reader.deadline.renew()
	c.writer.deadline.renew()
	return c
}

// newOwner returns a stream that owns peer, and closes it in the background. It calls onEnded
// when that is done.
func newOwner(peer *transport.Peer, onEnded func(*Conn)) (*Conn, error) {
	receiver, err := peer.Receiver(defaultChannel)
	if err != nil {
		peer.Abort("the stream's channel is in use")
		return nil, err
	}
	c := newConn(peer, defaultChannel, receiver.Receive, receiver.Notice)
	c.writer.unsent = new(unsentLimit)
	c.closer = func(bool) error {
		// Begun here, so that a later close of the peer or its host cannot replace the reason.
		err := peer.BeginClose(endReason(c.writer.segments()))
		go func() {
			c.reader.discard()
			onEnded(c)
		}()
		return err
	}
	return c, nil
}

// Peer returns the connection that carries the stream, for its [transport.Peer.Credentials] and
// statistics. Its other channels are free for messages and for [OnChannel], unless the stream is
// from [NewConn] or [NewListener].
func (c *Conn) Peer() *transport.Peer { return c.peer }

// Read returns [io.EOF] only when the other side has called Close or CloseWrite,
// and all that it wrote has been read.
func (c *Conn) Read(p []byte) (int, error) {
	n, err := c.reader.read(p)
	if err == io.EOF { //nolint:errorlint // only the bare value is a clean end
		return n, err
	}
	return n, c.opError("read", err)
}

// Write queues p to be sent, and waits while there is no room for it. The bytes of
// two calls are never interleaved.
func (c *Conn) Write(p []byte) (int, error) {
	n, err := c.writer.write(p)
	return n, c.opError("write", err)
}

// CloseWrite ends the outgoing stream, and leaves the incoming one open. On a stream of [NewConn]
// or [NewListener] it waits for room as Write does. It obeys the write deadline.
func (c *Conn) CloseWrite() error { return c.opError("close", c.writer.end()) }

// Close unblocks the other calls and returns at once. What was written is flushed in the
// background, whatever the deadlines. The package's documentation says how to wait for that.
//
// On a stream of [NewConn] or [NewListener], Close itself waits, as those describe.
func (c *Conn) Close() error {
	if c.closed.Swap(true) {
		return c.opError("close", net.ErrClosed)
	}
	c.reader.deadline.close()
	pastDeadline := c.writer.deadline.close()
	return c.opError("close", c.closer(pastDeadline))
}

// finish flushes a stream of this many segments, and ends the connection.
func (c *Conn) finish(segments uint32) error {
	// Two peers whose buffers are full must not wait for each other to read.
	var discarding sync.WaitGroup
	discarding.Go(c.reader.discard)
	defer discarding.Wait()
	return c.writer.close(segments)
}

// LocalAddr returns the host's address, as a [*net.UDPAddr].
func (c *Conn) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(c.peer.Host().Addr()) }

// RemoteAddr returns the peer's present address, as a [*net.UDPAddr].
func (c *Conn) RemoteAddr() net.Addr { return net.UDPAddrFromAddrPort(c.peer.Addr()) }

// SetDeadline sets both deadlines.
func (c *Conn) SetDeadline(t time.Time) error {
	return cmp.Or(c.SetReadDeadline(t), c.SetWriteDeadline(t))
}

// SetReadDeadline sets when calls to Read fail, those that are blocked too. The
// zero time is never.
func (c *Conn) SetReadDeadline(t time.Time) error {
	return c.opError("set", c.reader.deadline.set(t))
}

// SetWriteDeadline is SetReadDeadline for Write and CloseWrite.
func (c *Conn) SetWriteDeadline(t time.Time) error {
	return c.opError("set", c.writer.deadline.set(t))
}

func (c *Conn) opError(op string, err error) error {
	if err == nil {
		return nil
	}
	return &net.OpError{Op: op, Net: network, Source: c.LocalAddr(), Addr: c.RemoteAddr(), Err: err}
}
