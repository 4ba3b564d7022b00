package queue

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// Send says how a message is to be sent.
type Send struct {
	Channel int
	// At is the time of the call. A reliable message needs it only for MakeRoom, or as its timestamp.
	At mono.Time
	// TTL is the time to live, or zero for none.
	TTL time.Duration
	// Notify asks for a [Notice] with this Tag. Latest gives up the older message with this Key.
	Tag, Key       uint64
	Notify, Latest bool
	// MaxUnsent, unless zero, takes the place of [Shared.SendBuffer] for this message.
	MaxUnsent int64
	// Blocks says that the caller will wait if there is no room.
	Blocks bool
	// HeldBackAt is when a caller with an unreliable message last waited, for any peer of the host.
	HeldBackAt mono.Time
	Mode       wire.Mode
}

// sheddable reports whether only its channel's [backlog] can tell when the message is stale.
func (s *Send) sheddable() bool { return s.Mode == wire.Unreliable && s.TTL == 0 && !s.Latest }

// Payload is one copy of a message's data, for the queues of many connections.
type Payload struct {
	data []byte
	// escaped data would have looked like a bundle, and so is wrapped in one.
	escaped bool
	// shared is unset for the pooled copy that Push makes for one queue.
	shared bool
}

// NewPayload copies the data of a message of this mode.
func NewPayload(mode wire.Mode, data []byte) Payload {
	if format.IsBundle(mode, data) {
		return Payload{data: format.AppendEscaped(nil, data), escaped: true, shared: true}
	}
	return Payload{data: append([]byte(nil), data...), shared: true}
}

// Full reports whether a channel takes a message only if [Queue.MakeRoom] says so. One with
// any room takes a message of any size, and each has its own room, so that bulk never holds
// up a game.
func (q *Queue) Full(s *Send) bool {
	ch := q.usedChannel(s.Channel)
	return ch != nil && (ch.fullFor(s) || ch.reservation.isHeld())
}

func (ch *channel) fullFor(s *Send) bool { return ch.waitingCost >= ch.sendBuffer(s) }

func (ch *channel) sendBuffer(s *Send) int64 { return cmp.Or(s.MaxUnsent, ch.queue.shared.SendBuffer) }

// MakeRoom drops what has expired or gone stale on a full channel, and reports whether
// it takes the message now. If not, the event [Writable] will say when to try again.
func (q *Queue) MakeRoom(s *Send) bool {
	ch := q.channels[s.Channel]
	if ch.fullFor(s) {
		q.PollExpired(s.At)
		if s.sheddable() {
			ch.shedForFresh(s, 0)
		}
	}
	if ch.hasRoom(s) {
		return true
	}
	ch.senderBlocked = true
	if s.sheddable() {
		ch.backlog.onRefused(s, q.shared.SendBuffer)
	}
	return false
}

func (ch *channel) hasRoom(s *Send) bool {
	freed := ch.latest.frees(s)
	if s.Latest && freed == 0 && !s.Blocks && s.MaxUnsent == 0 {
		return ch.admitKey(s.Key)
	}
	return ch.waitingCost-freed < ch.sendBuffer(s)
}

// Push queues a copy of data. It may join a bundle, of up to bundleLimit bytes.
func (q *Queue) Push(s *Send, data []byte, bundleLimit int) {
	ch, buffers := q.channel(s.Channel), &q.shared.Pool.Buffers
	if s.Mode == wire.Reliable && !s.Notify && ch.mayBundle(data) &&
		(q.JoinBundle(s.Channel, data, bundleLimit) || ch.startBundle(data, bundleLimit)) {
		if q.tap != nil {
			ch.recordQueued(s, ch.waiting.back, len(data))
		}
		return
	}
	if format.IsBundle(s.Mode, data) {
		ch.push(s, Payload{data: format.AppendEscaped(buffers.Get(format.EscapeSize + len(data))[:0], data), escaped: true})
	} else {
		ch.push(s, Payload{data: buffers.Clone(data)})
	}
}

// PushShared queues a payload without copying it.
func (q *Queue) PushShared(s *Send, p Payload) { q.channel(s.Channel).push(s, p) }

func (ch *channel) push(s *Send, p Payload) {
	m := ch.queue.shared.Pool.newMessage()
	m.data = p.data
	m.escaped = p.escaped
	m.shared = p.shared
	m.mode = s.Mode
	m.tag = s.Tag
	m.notify = s.Notify
	m.queuedAt = s.At
	if s.TTL != 0 {
		m.expires = s.At.Add(s.TTL)
	}
	ch.counts.Queued++
	if ch.queue.tap != nil {
		ch.recordQueued(s, m, m.size())
	}
	ch.tags.add(m)
	m.key = s.Key
	m.keyed = s.Latest
	if m.keyed {
		ch.reservation.onQueued(m.key)
		ch.enqueueLatest(m)
		return
	}
	m.sheddable = s.sheddable()
	if m.sheddable {
		ch.shedForFresh(s, m.cost())
	}
	ch.enqueue(m)
}

// DropUnsendable gives up the waiting messages beyond limits that were not known when they were
// queued. A reliable one cannot be given up, so it returns the size and the channel of one of those.
func (q *Queue) DropUnsendable(maxSize, channels int) (size, channel int, found bool) {
	for m := range q.messages {
		switch {
		case m.size() <= maxSize && m.channel.index() < channels:
		case m.mode == wire.Reliable:
			size, channel, found = m.size(), m.channel.index(), true
		case m.size() > maxSize:
			m.channel.discard(m, causeTooLarge)
		default:
			m.channel.discard(m, causeClosed)
		}
	}
	return size, channel, found
}
