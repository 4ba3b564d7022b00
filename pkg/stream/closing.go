package stream

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/porous-go/porous/pkg/transport"
)

// A server that shuts down closes its listener, and then its connections one after
// another, as net/http does. If each waited for its peer's answer, the waits would add up.
const (
	// A live peer is heard from within this time, since the listener pings it as it closes.
	silence = 1500 * time.Millisecond
	// The last connection waits no longer than this for the others, if one of them
	// may take until the host's Timeout.
	lastWait = 500 * time.Millisecond
)

var errSilent = fmt.Errorf("the peer has been silent since the listener closed; %w", transport.ErrUnflushed)

// closeConn closes a connection of [NewListener], whose deadlines have been closed.
func (l *listener) closeConn(c *Conn, pastDeadline bool) error {
	l.mu.Lock()
	closedAt, heard := l.closedAt, l.conns[c]
	l.mu.Unlock()
	segments := c.writer.segments()
	if closedAt.IsZero() {
		err := c.finish(segments)
		return cmp.Or(err, l.release(c))
	}

	finished := make(chan error, 1)
	l.finishing.Go(func() { finished <- c.finish(segments) })
	ctx, cancel := context.WithDeadline(context.Background(), closedAt.Add(silence))
	defer cancel()
	err := c.writer.flush(ctx)
	switch {
	case err == nil:
	case pastDeadline && c.writer.unacked() == 1 && c.peer.Err() == nil && c.peer.Stats().BytesReceived == heard:
		err = errSilent // most likely TLS's last alert, to a client that has vanished
		l.mu.Lock()
		l.abandoned = true
		l.mu.Unlock()
	case c.writer.flush(context.Background()) == nil:
		err = nil
	default: // the connection has ended
		err = <-finished
	}
	return cmp.Or(err, l.release(c))
}

// release lets go of a connection, and closes the host if nothing else uses it.
func (l *listener) release(c *Conn) error {
	l.mu.Lock()
	delete(l.conns, c)
	last, abandoned := len(l.conns) == 0 && !l.closedAt.IsZero(), l.abandoned
	l.mu.Unlock()
	if !last {
		return nil
	}
	if !abandoned {
		return l.closeHost()
	}
	closed := make(chan error, 1)
	go func() { closed <- l.closeHost() }()
	select {
	case err := <-closed:
		return err
	case <-time.After(lastWait):
		return nil
	}
}

// closeHost lets the connections finish first, each with its own end of stream.
func (l *listener) closeHost() error {
	l.finishing.Wait()
	defer l.refusing.Wait()
	if !l.waits {
		return l.host.Close(noWait)
	}
	return l.host.Close(context.Background())
}
