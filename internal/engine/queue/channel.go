package queue

import (
	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

// channel holds one channel's messages on their way out: waiting, then started,
// until they are settled.
type channel struct {
	queue   *Queue
	config  *ChannelConfig
	account credit.Account

	// started runs from the oldest message that is not settled, and so may have
	// settled ones after that. startedCount is its length.
	waiting, started          messageList
	waitingCost, waitingBytes int64
	startedCount              int32
	// gap is the oldest reliable message of an ordered channel that is not acked, or nil.
	gap *message
	// deficit is how many bytes the channel may still send in its round-robin turn.
	deficit int32
	// unsent is what has never left of the newest started message.
	unsent          Piece
	retransmissions ring.Queue[Piece]

	counts   Counts
	backlog  *backlog // made for the first sheddable message
	burst    burst
	latest   latest
	versions *versions // made for the first keyed message that starts
	tags     tagIndex
	// notices is nil unless the channel is read separately.
	notices *ring.Queue[Notice]
	// reservation is made for the first key that is refused.
	reservation *reservation

	// The sequencer keeps incoming messages in arrivals.
	sequencer sequencing.Sequencer
	arrivals  reassembly.Queue
	wakeAt    mono.Time

	// Which of the queue's lists it is on.
	next                         [links]*channel
	scheduled, signalling, timed bool
	// senderBlocked says that a message has been refused for lack of room.
	senderBlocked bool
	// blocker is what kept the oldest waiting message from starting, when it last tried.
	blocker recording.Blocker
}

func newChannel(q *Queue, index int) *channel {
	config := &q.shared.Channels[index]
	return &channel{queue: q, config: config, account: credit.Account{Channel: uint16(index), HighPriority: config.HighPriority}}
}

func (ch *channel) index() int { return int(ch.account.Channel) }

func (ch *channel) full() bool { return ch.waitingCost >= ch.queue.shared.SendBuffer }

func (ch *channel) enqueue(m *message) {
	ch.closeBundle()
	ch.enqueueAfter(ch.waiting.back, m)
}

// enqueueAfter puts m on the waiting list behind prev, or at the front if that is nil.
func (ch *channel) enqueueAfter(prev, m *message) {
	m.channel = ch
	m.refs = 1
	ch.waiting.insertAfter(prev, m)
	ch.addWaiting(len(m.data), m.cost())
	q := ch.queue
	q.unsettled++
	switch m.mode {
	case wire.Reliable:
		q.reliables++
	case wire.Unreliable:
		q.unsettledUnreliable++
	}
	if !m.keyed {
		ch.latest.unkeyed++
	}
	if m.sheddable {
		ch.backlog.onEnqueued(m, ch.waitingCost)
	} else if m.expires != 0 {
		q.watchExpiry(m)
	}
	q.schedule(ch)
}

func (ch *channel) addWaiting(bytes int, cost int64) {
	ch.waitingCost += cost
	ch.waitingBytes += int64(bytes)
	ch.queue.unsentBytes += int64(bytes)
}

// dequeue takes a message off the waiting list.
func (ch *channel) dequeue(m *message) {
	q := ch.queue
	if m.sheddable {
		ch.backlog.onDequeue(m)
	}
	ch.waiting.remove(m)
	if m.expiry.IsSet() {
		q.expiring.Remove(&m.expiry)
	}
	ch.addWaiting(-len(m.data), -m.cost())
	// Waking a sender for every message would cost more than the message.
	if ch.waitingCost <= q.shared.SendBuffer/2 {
		ch.unblockSender()
	}
}

// discard gives up a message that has not started.
func (ch *channel) discard(m *message, why cause) {
	m.cause = why
	if m.mode == wire.Reliable {
		ch.queue.reliables--
	}
	if m == ch.waiting.front { // what it was refused may be granted to the next
		ch.queue.schedule(ch)
	}
	ch.dequeue(m)
	if !ch.full() { // the channel may be stuck, and never get emptier
		ch.unblockSender()
	}
	m.settle(false)
	m.unref()
}

func (ch *channel) unblockSender() {
	if ch.senderBlocked {
		ch.senderBlocked = false
		ch.queue.events |= Writable
	}
}

// poll returns the channel's next piece, or nil. A retransmission comes first, then the rest of the
// message that has started, and then the next message, if that can start.
func (ch *channel) poll(now mono.Time) *Piece {
	if p := firstFresh(&ch.retransmissions, now); p != nil {
		return p
	}
	if ch.unsent.message != nil && !ch.unsent.isWorthFinishing(now) && ch.unsent.DropIfStale(now) {
		ch.setUnsent(Piece{})
	}
	if ch.unsent.message == nil && !ch.startNext(now) {
		return nil
	}
	return &ch.unsent
}

// startedButUnsent returns the message that has its credit and its label, but for which
// no frame has had any room yet, or nil.
func (ch *channel) startedButUnsent() *message {
	if ch.unsent.offset > 0 {
		return nil
	}
	return ch.unsent.message
}

// remove takes out a piece that poll returned.
func (ch *channel) remove(p *Piece) {
	if p == &ch.unsent {
		ch.setUnsent(Piece{})
	} else {
		ch.retransmissions.Pop()
	}
}

// startNext starts the oldest waiting message, if the credit and the sequencer allow it.
func (ch *channel) startNext(now mono.Time) bool {
	ch.shedBeforeStart(now)
	ch.promoteOldestVersion()
	m, q := ch.waiting.front, ch.queue
	switch {
	case m == nil:
		ch.setBlocker(recording.NotBlocked)
		ch.burst.onIdle(now)
		q.params.Credit.Withdraw(&ch.account)
	case !ch.addHeader(m):
		ch.setBlocker(recording.ByCredit)
		q.params.Credit.Withdraw(&ch.account)
	case !q.params.Credit.Request(&ch.account, m.mode, m.cost()):
		ch.setBlocker(recording.ByCredit)
	case !ch.label(now, m):
		ch.setBlocker(recording.BySequencer)
	default:
		ch.setBlocker(recording.NotBlocked)
		ch.burst.onStart(now, len(m.data))
		ch.start(m)
	}
	q.wakeCreditWaiter()
	return ch.unsent.message != nil
}

// label reports whether the sequencer has admitted the message.
func (ch *channel) label(now mono.Time, m *message) bool {
	label, ok := ch.openSequencer().Admit(now, sequencing.Message{
		Mode: m.mode, Size: len(m.data), Unsettled: int(ch.startedCount), Handle: m, Timestamp: m.queuedAt,
	})
	if !ok {
		return false
	}
	if uint64(label.ID) >= wire.MessageIDs.Size() || m.mode == wire.Reliable && !label.Resend && !label.Keep {
		fault.Breach(ch.config.Sequencer, "it labelled a %v message %+v", m.mode, label)
	}
	m.label = label
	return true
}

func (ch *channel) start(m *message) {
	ch.dequeue(m)
	m.started = true
	ch.started.insertAfter(ch.started.back, m)
	ch.startedCount++
	ch.trackGap(m)
	ch.reservation.onStarted(m, ch.queue.shared.SendBuffer)
	ch.queue.params.Credit.Take(&ch.account, m.mode, m.cost())
	m.unackedBytes = uint32(len(m.data))
	m.peerDropsAtStart = ch.queue.peerDrops
	ch.setUnsent(m.piece(0, len(m.data)))
	ch.unsent.isRetransmission = m.attempts > 0
}

func (ch *channel) setUnsent(p Piece) {
	ch.queue.unsentBytes += int64(p.Len() - ch.unsent.Len())
	ch.unsent = p
}

func (ch *channel) retransmit(p Piece) {
	p.isRetransmission = true
	if p.message.signal {
		ch.queue.urgent.Push(p)
	} else {
		ch.retransmissions.Push(p)
		ch.queue.schedule(ch)
	}
}

// retry gives a message that was held back another chance to start.
func (ch *channel) retry() {
	if ch.waiting.front != nil {
		ch.queue.schedule(ch)
	}
}
