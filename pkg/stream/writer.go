package stream

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/pkg/wire"
)

// Notices are collected once in this many segments, so that few pile up.
const collectEvery = 32

var (
	errWriteClosed = fmt.Errorf("writing has been closed: %w", syscall.EPIPE)
	errStopped     = fmt.Errorf("the other side has closed the stream: %w", syscall.EPIPE)
)

// writer is the outgoing half of a stream.
type writer struct {
	peer     *transport.Peer
	channel  int
	notice   noticeFunc
	deadline deadline
	// stopped says that the other side has closed a stream of [OnChannel].
	stopped atomic.Bool

	mu         sync.Mutex
	buffer     []byte
	maxPayload int
	next       uint32
	ended      bool
	// unsent is nil if the stream may fill the send buffer.
	unsent *unsentLimit
	// span runs from the oldest segment that is not acked to the newest.
	span     ring.Queue[sent]
	spanCost int
}

type sent struct {
	cost  int32
	acked bool
}

func (w *writer) write(p []byte) (n int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	ctx := w.deadline.context()
	if ctx.Err() != nil {
		return 0, context.Cause(ctx)
	}
	if w.ended {
		return 0, errWriteClosed
	}
	for n < len(p) {
		if w.stopped.Load() {
			return n, errStopped
		}
		size := min(len(p)-n, w.maxPayload)
		switch err := w.send(ctx, p[n:n+size], w.unsent.option(w.peer, size)); {
		case err == nil:
			n += size
		case errors.Is(err, transport.ErrTooLarge) && size > 1:
			w.maxPayload = size / 2 // one of the peers has a small MaxMessage
		default:
			return n, explain(ctx, err)
		}
	}
	return n, nil
}

func (w *writer) end() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	ctx := w.deadline.context()
	if ctx.Err() != nil || w.ended {
		return context.Cause(ctx)
	}
	err := w.send(ctx, nil, w.unsent.endOption())
	w.ended = err == nil
	return explain(ctx, err)
}

func (w *writer) send(ctx context.Context, payload []byte, option transport.SendOption) error {
	s := segment{w.next, payload}
	if w.next%collectEvery == 0 {
		w.collect()
	}
	// Data leaves room for the two empty segments that close a channel.
	for len(payload) > 0 && w.spanCost+s.cost()+2*segmentCost > maxSpan {
		if err := w.awaitNotice(ctx); err != nil {
			return err
		}
	}
	w.buffer = s.appendTo(w.buffer[:0])
	if err := w.peer.Send(ctx, w.channel, wire.Reliable, w.buffer, transport.Notify(uint64(s.number)), option); err != nil {
		return err
	}
	w.next++
	w.span.Push(sent{cost: int32(s.cost())})
	w.spanCost += s.cost()
	return nil
}

func (w *writer) awaitNotice(ctx context.Context) error {
	notice, err := w.notice(ctx)
	if err != nil {
		return err
	}
	oldest := w.next - uint32(w.span.Len())
	if i := uint32(notice.Tag) - oldest; notice.Acked && i < uint32(w.span.Len()) {
		w.span.At(int(i)).acked = true
	}
	for w.span.Len() > 0 && w.span.At(0).acked {
		w.spanCost -= int(w.span.Pop().cost)
	}
	return nil
}

// noWait is a context that has ended.
var noWait = func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}()

// collect takes the notices that have come.
func (w *writer) collect() {
	for w.span.Len() > 0 {
		if w.awaitNotice(noWait) != nil {
			return
		}
	}
}

// flush waits until every segment has been acked.
func (w *writer) flush(ctx context.Context) (err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for err == nil && w.span.Len() > 0 {
		err = w.awaitNotice(ctx)
	}
	return err
}

// unacked counts the segments from the oldest that is not acked to the newest.
func (w *writer) unacked() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.span.Len()
}

// segments returns how many the stream has. The deadline must be closed first.
func (w *writer) segments() uint32 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.next
}

// close flushes, and closes the connection.
func (w *writer) close(segments uint32) error {
	// The engine gives up a flush that has made no progress for its Timeout.
	err := w.peer.Close(context.Background(), endReason(segments))

	w.mu.Lock()
	defer w.mu.Unlock()
	w.collect()
	if closed, ok := errors.AsType[*transport.CloseError](err); ok && closed.Remote && w.ended && w.span.Len() == 1 {
		return nil // the peer has every byte, and closed before it had acked their end
	}
	return err
}
