package queue

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A channel is overloaded once a message has waited for overloadAfter, which a short
	// outage does not cause. From then on one is stale after only staleAfter.
	overloadAfter, staleAfter = 500 * time.Millisecond, 250 * time.Millisecond

	// A sender's history is kept for this long after a message was shed. A slow stream empties the
	// list now and then, and would otherwise take seconds to be recognised again.
	shedMemory = 2 * time.Second

	// A backlog must also have grown minRises times, at least riseGap apart. A steady stream meets
	// that by the time a message has waited for overloadAfter, and two bursts do not.
	minRises = 3
	riseGap  = overloadAfter / minRises
)

// backlog decides when to shed (drop) a channel's unreliable messages that have neither a time to
// live nor a key. It sheds only from a periodic stream that outruns its link, whose old messages
// are worthless. Two other kinds of sender must lose nothing. A flood sends until it is refused,
// and so is not periodic. A burst or two make a backlog that then only shrinks.
type backlog struct {
	// oldest is the first sheddable message on the waiting list, of count in all.
	oldest *message
	count  int
	// peak is the most that the channel has had waiting, less a quarter of what has come
	// since. So a backlog passes it unless the sender leaves a fifth of the link to drain it.
	peak int64
	// rises counts the times that it has passed its peak, the latest at roseAt.
	roseAt mono.Time
	rises  uint8

	floodDetector floodDetector

	overloaded bool
	shedAt     mono.Time
}

// staleAt returns when the oldest message is stale, or zero.
func (b *backlog) staleAt() mono.Time {
	switch {
	case b.oldest == nil:
		return 0
	case b.overloaded:
		return b.oldest.queuedAt.Add(staleAfter)
	}
	return b.oldest.queuedAt.Add(overloadAfter)
}

// onOffer takes an attempt to send. growing says that the backlog has never been
// larger, or cannot be.
func (b *backlog) onOffer(s *Send, growing bool) {
	b.floodDetector.onOffer(s.At)
	if !growing {
		return
	}
	if s.At.Sub(b.roseAt) >= riseGap {
		b.rises = min(b.rises+1, minRises)
		b.roseAt = s.At
	}
	b.overloaded = b.overloaded || b.rises == minRises && b.floodDetector.isPeriodic(s) && b.staleAt().Due(s.At)
}

// onRefused follows an offer that found no room.
func (b *backlog) onRefused(s *Send, sendBuffer int64) {
	if b.floodDetector.onRefused(s, sendBuffer) {
		b.overloaded = false
	}
}

func (ch *channel) shedOldest(now mono.Time) {
	ch.backlog.shedAt = now
	ch.discard(ch.backlog.oldest, causeShed)
}

// shedForFresh sheds stale messages if the channel is overloaded. It is called before a sheddable
// message of this cost is accepted or refused.
func (ch *channel) shedForFresh(s *Send, cost int64) {
	if ch.backlog == nil {
		ch.backlog = new(backlog)
	}
	b, now := ch.backlog, s.At
	if b.oldest == nil { // the link has caught up
		b.overloaded = false
		b.peak = 0
		if now.Sub(b.shedAt) >= shedMemory {
			*b = backlog{}
		}
	}
	b.onOffer(s, ch.full() || ch.waitingCost+cost > b.peak-cost/4)
	for b.overloaded && b.staleAt().Due(now) {
		ch.shedOldest(now)
	}
	if m := ch.startedButUnsent(); b.overloaded && m != nil && m.sheddable && now.Sub(m.queuedAt) >= staleAfter {
		m.dropStarted(now, causeShed)
	}
}

// shedBeforeStart keeps what is left of a stream that has paused from arriving late.
// The last message is spared, since nothing newer has taken its place.
func (ch *channel) shedBeforeStart(now mono.Time) {
	for b := ch.backlog; b != nil && b.overloaded && b.count > 1 && b.staleAt().Due(now); {
		ch.shedOldest(now)
	}
}

// onEnqueued records a sheddable message. waitingCost includes it.
func (b *backlog) onEnqueued(m *message, waitingCost int64) {
	b.count++
	if b.oldest == nil {
		b.oldest = m
	}
	b.peak = max(b.peak-m.cost()/4, waitingCost)
	b.floodDetector.onAccepted(m.cost())
}

// onDequeue comes before a sheddable message leaves the waiting list.
func (b *backlog) onDequeue(m *message) {
	b.count--
	if m != b.oldest {
		return
	}
	for b.oldest = m.next; b.oldest != nil && !b.oldest.sheddable; {
		b.oldest = b.oldest.next
	}
}
