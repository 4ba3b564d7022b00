package stream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/porous-go/porous/pkg/transport"
)

// reader is the incoming half of a stream. It runs only inside a call to read, so
// the engine's flow control holds back a peer whose bytes nobody wants yet.
type reader struct {
	peer     *transport.Peer
	channel  int
	receive  receiveFunc
	deadline deadline

	mu     sync.Mutex
	buffer []byte
	unread []byte
	next   uint32
	// early holds the segments that have overtaken the next one.
	early     map[uint32]segment
	earlyCost int
	// end is io.EOF, or why there will be none.
	end error
}

func (r *reader) read(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	ctx := r.deadline.context()
	for {
		switch {
		case ctx.Err() != nil:
			return 0, context.Cause(ctx)
		case len(r.unread) > 0 || len(p) == 0:
			n := copy(p, r.unread)
			r.unread = r.unread[n:]
			return n, nil
		case r.end != nil:
			return 0, r.end
		}
		if err := r.advance(ctx); err != nil {
			return 0, explain(ctx, err)
		}
	}
}

// advance takes one segment, or the end. Its error leaves the stream usable.
func (r *reader) advance(ctx context.Context) error {
	if s, ok := r.early[r.next]; ok {
		delete(r.early, r.next)
		r.earlyCost -= s.cost()
		r.deliver(s)
		return nil
	}
	m, err := r.receive(ctx, r.buffer)
	if err != nil {
		if errors.Is(err, transport.ErrProtocol) { // of the read-ahead, or else the peer has ended already
			r.peer.Abort(err.Error())
		} else if !errors.Is(err, r.peer.Err()) {
			return err
		}
		r.finish(r.endFor(err))
	} else if err := r.handle(m); err != nil {
		r.peer.Abort(err.Error())
		r.finish(err)
	}
	return nil
}

func (r *reader) handle(m transport.Message) error {
	s, err := parseSegment(m, r.channel)
	if err != nil {
		return err
	}
	r.buffer = m.Data
	if s.number == r.next {
		r.deliver(s)
		return nil
	}
	if _, repeated := r.early[s.number]; repeated || s.number-r.next >= maxSpan/segmentCost {
		return violation("segment %d is a repeat, or too far ahead of segment %d", s.number, r.next)
	}
	r.earlyCost += s.cost()
	if r.earlyCost > maxSpan {
		return violation("more than %d bytes have overtaken segment %d", maxSpan, r.next)
	}
	if r.early == nil {
		r.early = map[uint32]segment{}
	}
	r.early[s.number] = segment{s.number, bytes.Clone(s.payload)}
	return nil
}

func (r *reader) deliver(s segment) {
	r.next++
	r.unread = s.payload
	if len(s.payload) == 0 {
		r.finish(io.EOF)
	}
}

// endFor says what the end of the connection means for the stream. A reason counts only the
// segments of the default channel.
func (r *reader) endFor(cause error) error {
	closed, ok := errors.AsType[*transport.CloseError](cause)
	if ok && closed.Remote && r.channel == defaultChannel && closed.Reason == endReason(r.next) {
		return io.EOF
	}
	return fmt.Errorf("the stream was cut short: %w", cause)
}

func (r *reader) finish(end error) {
	r.end = end
	r.buffer = nil
	r.unread = nil
	r.early = nil
}

// discard drops what arrives, until nothing more can. The deadline must be closed first.
func (r *reader) discard() {
	r.mu.Lock()
	r.finish(io.ErrClosedPipe)
	r.mu.Unlock()
	var m transport.Message
	for err := error(nil); err == nil; {
		m, err = r.receive(context.Background(), m.Data)
	}
}
