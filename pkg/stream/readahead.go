package stream

import (
	"context"
	"sync/atomic"

	"github.com/porous-go/porous/pkg/transport"
)

// readAhead receives a channel's messages just ahead of the reader. So a stream that is only written
// to still learns that the other side has closed.
type readAhead struct {
	// messages holds one, so that an end of stream that nobody reads does not hide what follows it.
	messages chan transport.Message
	// err is set before messages is closed.
	err error
}

// run returns when the peer has ended, or all that the other side sent has arrived. It sets stopped
// when the other side has closed.
func (a *readAhead) run(receiver *transport.Receiver, channel int, stopped *atomic.Bool) {
	defer close(a.messages)
	// One is being read, one waits in messages, and one is being filled.
	var buffers [3][]byte
	var received, last uint32
	for i, empties := 0, 0; empties < 2 || received != last+1; i = (i + 1) % len(buffers) {
		m, err := receiver.Receive(context.Background(), buffers[i])
		if err != nil {
			a.err = err
			return
		}
		buffers[i] = m.Data
		received++
		if s, err := parseSegment(m, channel); err == nil && len(s.payload) == 0 {
			empties++
			if empties == 1 || s.number == last+1 { // the two may arrive in either order
				last = s.number
			}
			stopped.Store(empties >= 2)
		}
		a.messages <- m
	}
	// A reader that gets this far has not found the end among them.
	a.err = violation("the stream was closed at segment %d, but an earlier one is missing", last)
}

// receive is a [receiveFunc]. The message's data is valid until the next call.
func (a *readAhead) receive(ctx context.Context, _ []byte) (transport.Message, error) {
	select {
	case m, ok := <-a.messages:
		if !ok {
			return m, a.err
		}
		return m, nil
	case <-ctx.Done():
		return transport.Message{}, ctx.Err()
	}
}
