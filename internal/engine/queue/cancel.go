package queue

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// MessageProgress returns how many bytes are acked of a message with a notice coming, and its size.
func (q *Queue) MessageProgress(channel int, tag uint64) (acked, size int, ok bool) {
	m := q.findTagged(channel, tag)
	if m == nil {
		return 0, 0, false
	}
	if m.settled {
		return m.size(), m.size(), true
	}
	if m.started {
		acked = min(len(m.data)-int(m.unackedBytes), m.size())
	}
	return acked, m.size(), true
}

// Cancel abandons a message that awaits a notice, and reports whether it did. It does so only if
// some of its bytes have never been sent, so that the peer cannot deliver it.
//
// The peer waits for a reliable message that has started. So the rest of such a message is replaced
// by a cancellation, which is sent and retransmitted like any other piece. mayCancelStarted says
// whether the peer understands cancellations.
func (q *Queue) Cancel(now mono.Time, channel int, tag uint64, mayCancelStarted bool) bool {
	m := q.findTagged(channel, tag)
	if m == nil || m.attempts > 0 {
		return false
	}
	ch := m.channel
	switch {
	case !m.started:
		ch.discard(m, causeCancelled)
		return true
	case ch.unsent.message != m || ch.unsent.length == 0:
		return false
	case m.mode != wire.Reliable:
		m.dropStarted(now, causeCancelled)
	case mayCancelStarted:
		m.cause = causeCancelled
		ch.setUnsent(Piece{message: m, offset: uint32(len(m.data))})
	default:
		return false
	}
	q.notify(m, false)
	return true
}

// isCancelling reports whether all that is left to send of the message is its cancellation.
func (m *message) isCancelling() bool { return m.cause == causeCancelled && m.mode == wire.Reliable }

// isCancellation reports whether the piece is the empty one at the end of such a message.
func (p *Piece) isCancellation() bool {
	return p.length == 0 && p.offset > 0 && p.message.isCancelling()
}

// cancelObsolete gives up a keyed message that has started as a reliable one. The peer waits for
// it, so its caller must send a cancellation.
func (m *message) cancelObsolete() {
	m.cause = causeCancelled
	m.channel.counts.Expired++
	m.channel.queue.notify(m, false)
}
