package queue

import (
	"cmp"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/heap"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

// message is an outgoing message or a sequencer's signal, from when it is queued
// until nothing refers to it. A message is settled once: when it has arrived, or
// has been given up.
//
// A flood is bound by cache misses on these, so the fields are packed, with those
// that every ack needs first.
type message struct {
	data    []byte
	channel *channel
	next    *message
	label   sequencing.Label
	// refs counts its pieces, and its place in one of the channel's lists.
	refs         int32
	unackedBytes uint32
	mode         wire.Mode
	signal       bool
	settled      bool
	// notify says that it has a notice coming. behindGap holds an ack's notice back.
	notify, behindGap bool
	// shared data is a [Payload]'s, and so must never go to the pool.
	shared bool
	// keyed says that it has a key, and sheddable that its channel's backlog watches it.
	keyed, sheddable bool

	prev     *message
	tag, key uint64
	// version is its [format.KeyHeader]'s, or zero.
	version uint64
	// number is its name in a recording.
	number            uint64
	queuedAt, expires mono.Time
	expiry            heap.Handle
	// peerDropsAtStart is the peer's count of drops when the message started, and
	// unkeyedBefore its channel's count of messages without a key when it was queued.
	peerDropsAtStart, unkeyedBefore uint32
	started                         bool
	// cause is why it is given up, or will be if its bytes are needed again.
	cause cause
	// escaped data is a bundle of one.
	escaped bool
	// bundling says that more messages may be appended while it waits.
	bundling bool
	// headerSize is the part of data that is a [format.KeyHeader].
	headerSize uint8
	// attempts counts the earlier messages with its version.
	attempts uint8
	// unconfirmed says that it is acked and waits for a receipt, and queried that one has been asked for.
	unconfirmed, queried bool
}

func (m *message) cost() int64 { return reassembly.Cost(len(m.data)) }

func (m *message) isObsolete(now mono.Time) bool {
	return m.cause == causeSuperseded || m.expires.Due(now)
}

// onObsolete follows an isObsolete that was true, and had its effect.
func (m *message) onObsolete() { m.cause = cmp.Or(m.cause, causeExpired) }

// dropStarted marks a message that is not reliable, so that it is dropped when its next piece is
// due, even if it is partly sent.
func (m *message) dropStarted(now mono.Time, why cause) {
	m.expires = now.Add(-finishTime)
	m.cause = why
}

// size returns the length that the application gave.
func (m *message) size() int {
	if m.escaped {
		return len(m.data) - format.EscapeSize
	}
	return len(m.data) - int(m.headerSize)
}

func (m *message) settle(arrived bool) {
	if !m.settled && !m.signal {
		m.settled = true
		m.channel.onSettled(m, arrived)
	}
}

// giveUp settles the message as lost, unless its sequencer is responsible for settling it.
func (m *message) giveUp() {
	if !m.label.Keep {
		m.settle(false)
	}
}

func (m *message) piece(offset, length int) Piece {
	m.refs++
	return Piece{message: m, offset: uint32(offset), length: uint32(length)}
}

func (m *message) unref() {
	m.refs--
	if m.refs == 0 {
		m.channel.queue.shared.Pool.recycle(m)
	}
}

// Repair is [sequencing.Handle].
func (m *message) Repair(offset, length int) bool {
	m.checkKept()
	if offset < 0 || length < 0 || length > len(m.data)-offset {
		fault.Breach(m.channel.config.Sequencer, "it repaired %d bytes from %d of a message of %d", length, offset, len(m.data))
	}
	if m.isObsolete(m.channel.queue.shared.now) && !m.isCancelling() {
		if m.mode != wire.Reliable {
			m.onObsolete()
			return false
		}
		m.cancelObsolete()
	}
	if m.isCancelling() {
		m.channel.retransmit(m.piece(len(m.data), 0))
		return true
	}
	// Bytes that have never left go in their turn, so that Cancel knows what the peer can have.
	if unsent := &m.channel.unsent; unsent.message == m {
		length = min(length, int(unsent.offset)-offset)
	}
	if length > 0 || length == 0 && len(m.data) == 0 { // any other empty piece could pass for a cancellation
		m.channel.retransmit(m.piece(offset, length))
	}
	return true
}

// Settle is [sequencing.Handle].
func (m *message) Settle(arrived bool) {
	m.checkKept()
	m.settle(arrived)
}

func (m *message) checkKept() {
	if !m.label.Keep || m.settled {
		fault.Breach(m.channel.config.Sequencer, "it used the handle of a message that is not kept")
	}
}

// messageList is a doubly linked list that costs no memory of its own.
type messageList struct{ front, back *message }

// insertAfter puts m behind prev, or at the front if that is nil.
func (l *messageList) insertAfter(prev, m *message) {
	m.prev = prev
	if prev == nil {
		m.next = l.front
		l.front = m
	} else {
		m.next, prev.next = prev.next, m
	}
	if prev == l.back {
		l.back = m
	} else {
		m.next.prev = m
	}
}

func (l *messageList) remove(m *message) {
	var prev *message
	if m == l.front {
		l.front = m.next
	} else {
		prev = m.prev
		prev.next = m.next
	}
	if m == l.back {
		l.back = prev
	} else if prev != nil { // the front's prev is never read, which spares a cache miss
		m.next.prev = prev
	}
	m.next = nil
}
