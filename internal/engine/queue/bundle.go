package queue

import (
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/wire"
)

// minBacklog is about sixteen small messages, in units of reassembly.Cost.
const minBacklog = 4096

// JoinBundle appends a reliable message to the bundle at the back of its channel, and
// reports whether there was one with room for it, within limit bytes. It causes no event,
// and is not recorded.
//
// In a flood, labelling, tracking and acking each small message costs far more than
// its bytes do. So those that wait behind a backlog, and would share a frame anyway,
// are joined. To the plugins a bundle is one more message.
func (q *Queue) JoinBundle(channel int, data []byte, limit int) bool {
	ch := q.usedChannel(channel)
	if ch == nil || ch.full() || !ch.mayBundle(data) {
		return false
	}
	m := ch.waiting.back
	size := len(m.data) + 1 + len(data)
	if !m.bundling || size > min(limit, cap(m.data)) {
		return false
	}
	ch.addWaiting(1+len(data), reassembly.Cost(size)-m.cost())
	m.data = format.AppendEntry(m.data, data)
	ch.counts.Queued++
	return true
}

// mayBundle reports whether a message is small, and has a backlog ahead of it.
func (ch *channel) mayBundle(data []byte) bool {
	return ch.waitingCost >= minBacklog && len(data) <= format.MaxBundled && !ch.config.Sequencer.Timestamps
}

// startBundle queues a reliable message that mayBundle allows as the first of a bundle
// of up to limit bytes, and reports whether it did.
func (ch *channel) startBundle(data []byte, limit int) bool {
	if format.EscapeSize+len(data) > limit {
		return false
	}
	// It takes a run of small reliable messages to be worth a frame's buffer.
	if last := ch.waiting.back; !last.bundling && (last.mode != wire.Reliable || len(last.data) > format.MaxBundled) {
		return false
	}
	pool := &ch.queue.shared.Pool
	buffer := pool.Buffers.Get(limit)
	clear(buffer) // fetches its cache lines together, or each Send would wait for one
	m := pool.newMessage()
	m.data = format.AppendEntry(append(buffer[:0], format.BundleMark...), data)
	m.bundling = true
	ch.enqueue(m)
	ch.counts.Queued++
	return true
}

// closeBundle comes before another message is queued. A bundle that ends early moves
// to a buffer of its own size, since only that size counts against the send buffer.
func (ch *channel) closeBundle() {
	m := ch.waiting.back
	if m == nil || !m.bundling {
		return
	}
	m.bundling = false
	if int64(cap(m.data)) > m.cost() {
		buffers, large := &ch.queue.shared.Pool.Buffers, m.data
		m.data = buffers.Clone(large)
		buffers.Put(large)
	}
}
