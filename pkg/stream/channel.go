package stream

import (
	"context"

	"github.com/porous-go/porous/pkg/transport"
)

// OnChannel returns a stream on one channel of peer, whose other channels stay free for messages
// and other streams. The other side does the same for that channel. The stream takes the channel
// for good, as [transport.Peer.Receiver] does, and nothing else may send on it. If the channel does
// not exist or has been taken, the error is [transport.ErrInvalid].
//
// Close ends this stream alone, and leaves the peer open. The other side reads what was written, and
// then [io.EOF]. What it still writes is discarded. Its writes fail with [syscall.EPIPE] once the
// close has arrived, unless that is held up behind bytes that it has not read.
//
// The stream has a goroutine until both sides have closed it, or it is closed and the peer has
// ended. If the other side breaks the stream's format, Read returns [transport.ErrProtocol] and
// aborts the peer.
func OnChannel(peer *transport.Peer, channel int) (*Conn, error) {
	receiver, err := peer.Receiver(channel)
	if err != nil {
		return nil, err
	}
	ahead := &readAhead{messages: make(chan transport.Message, 1)}
	c := newConn(peer, channel, ahead.receive, receiver.Notice)
	c.writer.unsent = new(unsentLimit)
	c.closer = func(bool) error {
		go c.reader.discard()
		c.writer.closeChannel()
		return nil
	}
	go ahead.run(receiver, channel, &c.writer.stopped)
	return c, nil
}

// closeChannel sends the end of the stream, unless that has been sent, and then the empty segment
// that stops the other side's writer. The deadline must be closed first.
func (w *writer) closeChannel() {
	w.mu.Lock()
	defer w.mu.Unlock()
	// Neither waits, so they are queued ahead of a close of the peer that may follow. They fail only
	// if the peer is closing or has ended, which it reports itself.
	if !w.ended {
		_ = w.send(context.Background(), nil, neverWait)
	}
	_ = w.send(context.Background(), nil, neverWait)
}
