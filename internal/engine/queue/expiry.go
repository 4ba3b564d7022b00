package queue

import (
	"github.com/porous-go/porous/internal/engine/heap"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// ExpiryDeadline returns when [Queue.PollExpired] is next needed, or zero.
func (q *Queue) ExpiryDeadline() mono.Time {
	if q.expiring == nil {
		return 0
	}
	return q.expiring.MinKey()
}

// PollExpired gives up the waiting messages whose time is over, wherever they stand
// and whether or not their channel can send. Those that have started are given up
// when one of their pieces is next due to leave.
func (q *Queue) PollExpired(now mono.Time) {
	for q.ExpiryDeadline().Due(now) {
		m := q.expiring.First()
		m.channel.discard(m, causeExpired)
	}
}

// DropUnreliable gives up the unreliable messages that have bytes yet to leave. From
// then on the queue counts as flushed without the acks of the others.
func (q *Queue) DropUnreliable(now mono.Time) {
	for m := range q.messages {
		switch {
		case m.mode != wire.Unreliable:
		case m.started:
			m.dropStarted(now, causeClosed)
		default:
			m.channel.discard(m, causeClosed)
		}
	}
	q.unreliableDropped = true
}

func (q *Queue) watchExpiry(m *message) {
	if q.expiring == nil {
		q.expiring = new(heap.Heap[mono.Time, *message])
	}
	q.expiring.Set(&m.expiry, m, m.expires)
	if q.expiring.First() == m {
		q.events |= NeedsPoll // to set the timer
	}
}
