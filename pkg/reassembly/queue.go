package reassembly

import "github.com/porous-go/porous/pkg/wire"

// Queue holds a channel's undelivered messages, sorted by an ID of the
// sequencer's choosing, which is usually the unwrapped [wire.Chunk.ID].
//
// When memory runs short, messages that are not reliable are evicted. So a *Message is valid only
// until it is delivered or dropped, or until the next Add or DeliverChunk on any channel: keep the
// ID instead.
type Queue struct {
	store   *Store
	sorted  index
	channel uint16
	// One more than the highest ID of each mode that was evicted while incomplete.
	unreliableEvictedBefore, passiveEvictedBefore uint64
}

// Len returns the number of messages.
func (q *Queue) Len() int { return q.sorted.len() }

// At returns the message with the i'th lowest ID, for i in [0, Len).
func (q *Queue) At(i int) *Message { return q.sorted.at(i) }

// Find returns the message with this ID, or nil.
func (q *Queue) Find(id uint64) *Message { return q.sorted.find(id) }

// Add copies a fragment into the message with this ID, and returns the message.
// It returns nil if the message is not reliable and there is no room for it.
//
// An empty fragment at the end of an incomplete message says that its sender has cancelled
// it. From then on it is Complete, so that it takes its turn, but Deliver hands nothing over.
func (q *Queue) Add(id uint64, c *wire.Chunk) (*Message, error) {
	m := q.Find(id)
	if m == nil {
		if c.Mode != wire.Reliable && id < *q.evictedBefore(c.Mode) {
			q.store.drops++
		}
		if room, err := q.store.charge(c.Mode, int(c.Size)); !room {
			return nil, err
		}
		m = q.store.track(q, id, c)
		q.sorted.insert(m)
	}
	if c.Size != m.size || c.Mode != m.mode || c.Dependency != m.dependency {
		return nil, ErrInconsistent
	}
	return m, m.write(q.store.memory, c.Offset, c.Data)
}

// Deliver removes a Complete message and hands it to the application.
func (q *Queue) Deliver(m *Message) {
	if !m.Complete() {
		panic("reassembly: an incomplete message cannot be delivered")
	}
	if m.cancelled() {
		q.store.discard(m)
	} else {
		q.store.sink.Deliver(q.channel, m.mode, m.data)
	}
	q.remove(m)
}

// Hold protects a Complete message that waits only for its playout time, as in a jitter buffer. The
// sender treats its ack as a delivery, so from now on it is never evicted, and flow control counts
// it as unread. Holding a message again has no effect.
func (q *Queue) Hold(m *Message) {
	if !m.Complete() {
		panic("reassembly: an incomplete message cannot be held")
	}
	q.store.hold(m)
}

// DeliverChunk hands a Whole chunk to the application, without queueing it.
func (q *Queue) DeliverChunk(c *wire.Chunk) error {
	if !c.Whole() {
		panic("reassembly: a fragment cannot be delivered")
	}
	room, err := q.store.charge(c.Mode, len(c.Data))
	if room {
		data := q.store.memory.Get(len(c.Data))
		copy(data, c.Data)
		q.store.sink.Deliver(q.channel, c.Mode, data)
	}
	return err
}

// Drop removes a message without delivering it.
func (q *Queue) Drop(m *Message) {
	if m.data != nil {
		q.store.memory.Put(m.data)
	}
	q.store.Release(m.mode, m.Size())
	q.remove(m)
}

// DropBefore drops every message with a lower ID than this.
func (q *Queue) DropBefore(id uint64) {
	for m := q.At(0); m != nil && m.id < id; m = q.At(0) {
		q.Drop(m)
	}
}

func (q *Queue) evictedBefore(mode wire.Mode) *uint64 {
	if mode == wire.Passive {
		return &q.passiveEvictedBefore
	}
	return &q.unreliableEvictedBefore
}

func (q *Queue) remove(m *Message) {
	q.sorted.remove(m)
	q.store.untrack(m)
}
