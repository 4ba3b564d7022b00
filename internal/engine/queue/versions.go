package queue

import (
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	// A key that is sent at 10 Hz or more replaces its value before a query would be due.
	queryDelay = 100 * time.Millisecond
	// A query that gets no answer is repeated with exponential backoff, up to this interval.
	maxQueryInterval = time.Second
	// A jitter buffer holds a message for a while, during which a receipt would report it missing.
	jitterBufferTime = 2 * time.Second
	// A fragmented message that has failed this often is sent as a reliable one. It might otherwise
	// never get all of its fragments through before a later message overtakes it.
	maxPassiveAttempts = 3
)

// versions makes the last value of each key arrive, if it is passive.
//
// An ack does not show that: the peer's sequencer may have skipped the message, because a later one
// had overtaken it. So the message is kept until it is replaced, or until the peer has answered a
// query with a receipt for its version. If the receipt lacks it, it is sent again as a new message.
type versions struct {
	// open has an entry for each version from floor on. It is nil once the version needs no more sending.
	open  ring.Queue[*message]
	floor uint64
	// unconfirmed counts the acked messages that wait for a receipt.
	unconfirmed int
	// queryAt is when to look for messages to ask about, or zero.
	queryAt mono.Time
	// unanswered counts the queries since the last receipt.
	unanswered uint8
}

func (v *versions) end() uint64 { return v.floor + uint64(v.open.Len()) }

func (v *versions) at(version uint64) **message { return v.open.At(int(version - v.floor)) }

// addHeader gives the next message its [format.KeyHeader], if it needs one. It reports false if the
// message must wait for receipts. This is left until now because a payload may be shared, and may
// have been queued before the peer's extensions were known.
func (ch *channel) addHeader(m *message) bool {
	q := ch.queue
	if q.maxVersions == 0 || m.headerSize > 0 || !m.keyed && !format.HasKeyMark(m.data) {
		return true
	}
	var h format.KeyHeader
	if m.keyed {
		if ch.versions == nil {
			ch.versions = &versions{floor: 1}
		}
		v := ch.versions
		if v.open.Len() == int(q.maxVersions) {
			return false
		}
		h = format.KeyHeader{Version: v.end(), Floor: v.floor, Key: m.key}
		m.version = h.Version
		v.open.Push(m)
	}
	var space [format.MaxKeyHeaderSize]byte
	header, buffers := h.Append(space[:0]), &q.shared.Pool.Buffers
	payload, costBefore := m.data, m.cost()
	m.data = append(append(buffers.Get(len(header) + len(payload))[:0], header...), payload...)
	m.headerSize = uint8(len(header))
	if !m.shared {
		buffers.Put(payload)
	}
	m.shared = false
	ch.addWaiting(len(header), m.cost()-costBefore)
	return true
}

// promoteOldestVersion keeps a message that waits for a version from blocking the one that must free it.
func (ch *channel) promoteOldestVersion() {
	if v := ch.versions; v != nil && v.open.Len() == int(ch.queue.maxVersions) && !(*v.open.At(0)).started {
		oldest := *v.open.At(0)
		ch.waiting.remove(oldest)
		ch.waiting.insertAfter(nil, oldest)
	}
}

// needsReceipt reports whether the message is the last value of a key, and so must arrive.
func (m *message) needsReceipt() bool {
	return m.version != 0 && m.mode == wire.Passive && m.cause == causeLost && m.channel.latest.byKey[m.key] == m
}

// wouldBeSkipped reports whether a retransmission of the whole message would come too late.
func (m *message) wouldBeSkipped() bool {
	if m.version == 0 || m.label.Keep || m == m.channel.started.back {
		return false
	}
	s := &m.channel.config.Sequencer
	return s.Ordered && !s.Timestamps && m.needsReceipt()
}

// onKeyedSettled follows the settling of a message that has a key. It reports whether the message
// was lost and has been queued again, so that its outcome is still open.
func (ch *channel) onKeyedSettled(m *message, arrived bool) (requeued bool) {
	switch {
	case !m.needsReceipt():
		ch.closeVersion(m)
	case arrived:
		ch.awaitReceipt(m)
	default:
		again := ch.requeue(m)
		again.number = m.number
		ch.tags.replace(m, again)
		again.notify, m.notify = m.notify, false
		return true
	}
	return false
}

func (ch *channel) awaitReceipt(m *message) {
	v := ch.versions
	m.unconfirmed = true
	m.refs++
	v.unconfirmed++
	ch.queue.params.Credit.Retain(m.cost())
	ch.queue.unsettled++ // so that a close waits for the receipt
	if v.unanswered == 0 {
		v.queryAt = mono.Earliest(v.queryAt, ch.queryDue(m))
		ch.joinTimed()
	}
}

func (ch *channel) queryDue(m *message) mono.Time {
	due := m.queuedAt.Add(queryDelay + ch.queue.params.RTT.Turnaround())
	if ch.hasJitterBuffer() {
		return due.Add(jitterBufferTime)
	}
	return due
}

func (ch *channel) hasJitterBuffer() bool {
	_, holds := ch.sequencer.(sequencing.Flusher)
	return holds
}

// closeVersion forgets a keyed message that is settled.
func (ch *channel) closeVersion(m *message) {
	if ch.latest.byKey[m.key] == m {
		delete(ch.latest.byKey, m.key)
	}
	if m.version == 0 {
		return
	}
	v := ch.versions
	*v.at(m.version) = nil
	for v.open.Len() > 0 && *v.open.At(0) == nil {
		v.open.Pop()
		v.floor++
	}
	ch.stopAwaiting(m)
}

func (ch *channel) stopAwaiting(m *message) {
	if !m.unconfirmed {
		return
	}
	v := ch.versions
	m.unconfirmed = false
	v.unconfirmed--
	ch.queue.params.Credit.Retain(-m.cost())
	ch.queue.wakeCreditWaiter()
	if v.unconfirmed == 0 {
		v.queryAt = 0
		v.unanswered = 0
	}
	ch.queue.unsettled--
	m.unref()
	ch.retry()
}

// requeue puts a copy of a settled message at the front of its channel, and returns the copy.
func (ch *channel) requeue(m *message) *message {
	shared := ch.queue.shared
	again := shared.Pool.newMessage()
	*again = message{
		data: shared.Pool.Buffers.Clone(m.data), mode: wire.Passive, keyed: true, key: m.key, tag: m.tag,
		version: m.version, headerSize: m.headerSize, attempts: min(m.attempts+1, maxPassiveAttempts),
		queuedAt: max(shared.now, m.queuedAt), expires: m.expires, unkeyedBefore: m.unkeyedBefore,
	}
	if again.attempts == maxPassiveAttempts && len(again.data) > format.BaseMTU {
		again.mode = wire.Reliable
	}
	ch.latest.byKey[m.key] = again
	*ch.versions.at(m.version) = again
	ch.enqueueAfter(nil, again)
	return again
}

// PollQueries passes send the queries that are due. While the connection is closing, they are due
// at once.
func (q *Queue) PollQueries(now mono.Time, closing bool, send func(format.Versions)) {
	for _, ch := range q.timed {
		v := ch.versions
		if v == nil || v.unconfirmed == 0 {
			continue
		}
		urgent := closing || v.open.Len() >= int(q.maxVersions)/2 || q.params.Credit.IsShortOfMemory() && !ch.hasJitterBuffer()
		if !v.queryAt.Due(now) && (!urgent || v.unanswered > 0) {
			continue
		}
		if count := ch.markQueried(now, urgent); count > 0 {
			v.queryAt = now.Add(min(q.params.RTT.Timeout()<<v.unanswered, max(maxQueryInterval, q.params.RTT.Timeout())))
			v.unanswered = min(v.unanswered+1, 10)
			send(format.Versions{Channel: ch.account.Channel, First: v.floor, Bitmap: make([]byte, (count+7)/8)})
		} else {
			v.queryAt = now.Add(queryDelay / 2)
		}
	}
}

// markQueried marks the messages to ask about, and returns how many versions it takes to cover them.
func (ch *channel) markQueried(now mono.Time, urgent bool) (count int) {
	for i := range ch.versions.open.Len() {
		// One that is behind a gap cannot have been delivered yet.
		if m := *ch.versions.open.At(i); m != nil && m.unconfirmed && !m.behindGap && (urgent || m.queried || ch.queryDue(m) <= now) {
			m.queried = true
			count = i + 1
		}
	}
	return count
}

// OnReceipt takes the versions that the peer has delivered.
func (q *Queue) OnReceipt(now mono.Time, receipt format.Versions) {
	ch := q.usedChannel(int(receipt.Channel))
	if ch == nil || ch.versions == nil || ch.versions.unanswered == 0 {
		return
	}
	v := ch.versions
	q.shared.now = now
	q.progress++
	v.unanswered = 0
	v.queryAt = now.Add(queryDelay / 2)
	for version := v.floor; version < min(v.end(), receipt.End()); version = max(version+1, v.floor) {
		switch m := *v.at(version); {
		case m == nil || !m.unconfirmed || version < receipt.First:
		case receipt.Has(version) || m.expires.Due(now):
			ch.closeVersion(m)
		case m.queried:
			ch.requeue(m).recordPending()
			ch.stopAwaiting(m)
		}
	}
}
