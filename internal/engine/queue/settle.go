package queue

import (
	"cmp"
	"slices"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/wire"
)

// OnReport takes what the peer's newest ping says about its inbox.
func (q *Queue) OnReport(r format.Report) {
	if q.params.Credit.OnGrant(r.Grant) || r.Reads != q.peerReads {
		q.progress++ // the peer's application reads, so credit will come
	}
	q.peerReads = r.Reads
	q.peerDrops = r.Drops
	q.wakeCreditWaiter()
}

// OnBacklogs takes the channels that the peer is slow to read. Those that are not listed have no backlog.
func (q *Queue) OnBacklogs(backlogs []format.Backlog) {
	q.params.Credit.ExpectBacklogs()
	for _, ch := range q.channels {
		if ch == nil {
			continue
		}
		var cost int64
		if i := slices.IndexFunc(backlogs, func(b format.Backlog) bool { return int(b.Channel) == ch.index() }); i >= 0 {
			cost = backlogs[i].Cost
		}
		q.params.Credit.SetBacklog(&ch.account, cost)
	}
	q.wakeCreditWaiter()
}

// OnDeliveredCount takes the peer's last count of the reliable messages that it has
// delivered. If that is all of them, their acks no longer matter. Only
// [Queue.Abandon] may follow.
func (q *Queue) OnDeliveredCount(delivered uint32) {
	if delivered != q.reliables {
		return
	}
	// Settling these releases the notices that waited behind them. But the peer may have
	// dropped those messages, and had no time to say so. So assume that it has.
	q.peerDrops++
	var reliable []*message // collected first, since settling changes the lists
	for m := range q.messages {
		if m.mode == wire.Reliable && !m.settled {
			reliable = append(reliable, m)
		}
	}
	for _, m := range reliable {
		m.settle(true)
	}
}

// Abandon gives every message up, and reports whether any was reliable. Only the
// notices and the counts stay. Nothing goes back to the pool, as a plugin's panic may have left any state.
func (q *Queue) Abandon() (reliable bool) {
	for m := range q.messages {
		q.notify(m, false)
		// One that is acked behind a gap cannot be read, even if the gap is only a cancellation.
		reliable = reliable || m.mode == wire.Reliable && !m.keyed && (!m.settled || m.behindGap) && !m.isCancelling()
		if !m.settled && q.tap != nil {
			m.cause = cmp.Or(m.cause, causeClosed)
			m.recordSettled(false)
		}
	}
	for _, ch := range q.channels {
		if ch != nil {
			*ch = channel{queue: q, config: ch.config, counts: ch.counts, notices: ch.notices}
		}
	}
	*q = Queue{shared: q.shared, channels: q.channels, notices: q.notices, events: q.events}
	return reliable
}

// onSettled issues a message's notice, and releases messages in the order in which they started. A
// message that has arrived behind a gap still takes room at the peer, and so keeps its credit until
// the gap is filled.
func (ch *channel) onSettled(m *message, arrived bool) {
	q := ch.queue
	q.unsettled--
	if m.mode == wire.Unreliable {
		q.unsettledUnreliable--
	}
	requeued := m.keyed && ch.onKeyedSettled(m, arrived)
	if !arrived && !requeued {
		ch.counts.onGivenUp(m.cause)
	}
	if q.tap != nil && !requeued {
		m.recordSettled(arrived)
	}
	if !arrived || !m.behindGap {
		q.notify(m, arrived)
	}
	if m == ch.gap {
		ch.closeGap()
	}
	for ch.started.front != nil && ch.started.front.settled {
		oldest := ch.started.front
		ch.started.remove(oldest)
		ch.startedCount--
		q.params.Credit.Release(&ch.account, oldest.mode, oldest.cost())
		oldest.unref()
	}
	q.wakeCreditWaiter()
	ch.retry()
}

// trackGap takes a message that has just started. On an ordered channel its ack does
// not show that it can be read, until the reliable messages before it are acked too.
// A sequencer that keeps a message knows better, and says so itself.
func (ch *channel) trackGap(m *message) {
	m.behindGap = ch.gap != nil && !m.label.Keep
	if ch.gap == nil && m.mode == wire.Reliable && ch.config.Sequencer.Ordered {
		ch.gap = m
	}
}

// closeGap gives the notices that waited for the gap, as far as the next one.
func (ch *channel) closeGap() {
	m := ch.gap.next
	for ch.gap = nil; m != nil && ch.gap == nil; m = m.next {
		m.behindGap = false
		if m.settled {
			ch.queue.notify(m, true) // one that was given up has had its notice
		} else if m.mode == wire.Reliable {
			ch.gap = m
		}
	}
}
