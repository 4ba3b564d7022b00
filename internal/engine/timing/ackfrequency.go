package timing

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

const (
	// Acks are never further apart than this, or than half a round trip.
	maxAckGap = 100 * time.Millisecond
	// The reverse path is evaluated once in each round, which also lasts at least a round trip.
	minRound = 100 * time.Millisecond
	// A queueing delay up to minQueueDelay is ignored. One over maxJitter is seldom jitter.
	minQueueDelay, maxJitter = 2 * time.Millisecond, 25 * time.Millisecond
	// A queue that a stall has left drains by itself within this many rounds. If it lasts as many
	// at the maximum gap, acks are not its cause.
	trialRounds = 3
	// The gap narrows by an eighth after this long without a queue.
	decreaseInterval = 2 * time.Second
)

// AckFrequency asks the peer for fewer acks while they queue on the reverse path, after
// draft-ietf-quic-ack-frequency. The RTT cannot tell which direction has a queue, but the peer's
// timestamp on an ack can. The zero AckFrequency is ready.
type AckFrequency struct {
	gap   time.Duration
	round round

	lastAckAt, noQueueSince mono.Time
	lastQueueDelay          time.Duration
	// toleratedDelay is a delay that fewer acks did not reduce: a longer path, or cross traffic.
	toleratedDelay time.Duration
	// base is the minimum one-way delay of an ack, which includes the offset between the two
	// clocks.
	base uint32
	// settling says that this round has acks from before the gap was widened.
	settling bool
	// persistentRounds counts the consecutive rounds in which the queue has not shrunk.
	persistentRounds uint8
}

// round holds the measurements of the acks since start.
type round struct {
	start mono.Time
	acks  int32
	// queueDelay is the lowest queueing delay of any ack, and minSpacing the shortest time between
	// two.
	queueDelay, minSpacing time.Duration
}

func newRound(now mono.Time) round {
	return round{start: now, queueDelay: time.Hour, minSpacing: time.Hour}
}

// Gap returns the minimum time that the peer should leave between acks.
func (f *AckFrequency) Gap() time.Duration { return f.gap }

// OnAck counts an ack.
func (f *AckFrequency) OnAck(arrived mono.Time) {
	f.round.acks++
	f.round.minSpacing = min(f.round.minSpacing, arrived.Sub(f.lastAckAt))
	f.lastAckAt = arrived
}

// OnClock takes the peer's timestamp on an ack, after the RTT estimate has been updated with that
// ack. It reports whether the gap has changed.
func (f *AckFrequency) OnClock(arrived mono.Time, clock uint32, e *rtt.Estimate) (changed bool) {
	oneWay := microseconds(arrived) - clock
	if f.round.start == 0 {
		f.base = oneWay
		f.round = newRound(arrived)
		return false
	}
	// No queue is longer than the round trip shows, which also corrects the clocks' drift.
	queueDelay := min(max(time.Duration(int32(oneWay-f.base))*time.Microsecond, 0), max(e.Latest-e.Min, 0))
	f.base = oneWay - uint32(queueDelay/time.Microsecond)
	f.round.queueDelay = min(f.round.queueDelay, queueDelay)
	if arrived.Sub(f.round.start) < max(minRound, e.Smoothed) {
		return false
	}
	before := f.gap
	if f.settling {
		f.settling = false
	} else {
		f.updateGap(arrived, e)
	}
	f.lastQueueDelay = f.round.queueDelay
	f.round = newRound(arrived)
	return f.gap != before
}

// updateGap ends a round. Fewer acks make the sender burstier, so the frequency is first lowered
// only on good evidence: evenly spaced acks, as from a saturated link, or a long queue that lasts.
func (f *AckFrequency) updateGap(now mono.Time, e *rtt.Estimate) {
	queueDelay, spacing := f.round.queueDelay, now.Sub(f.round.start)/time.Duration(max(f.round.acks, 1))
	weakEvidence, allowed := f.gap == 0 && f.round.minSpacing < spacing/2, minQueueDelay
	if weakEvidence {
		allowed = maxJitter
	}
	f.toleratedDelay -= f.toleratedDelay / 256
	hostDelay := max(e.Wait-f.gap, 0) // the clock of a late host may be coarse
	maxGap := min(e.Smoothed/2, maxAckGap)
	nearMaxGap := f.gap >= maxGap*3/4
	switch {
	case queueDelay <= max(spacing, allowed)+hostDelay+f.toleratedDelay:
		f.persistentRounds = 0
		f.decreaseGap(now, spacing)
		return
	case queueDelay < f.lastQueueDelay*7/8: // it is draining
		f.persistentRounds = 0
	case (weakEvidence || nearMaxGap) && f.persistentRounds < trialRounds:
		f.persistentRounds++
	case nearMaxGap:
		f.gap = 0
		f.toleratedDelay = 2 * queueDelay
		f.persistentRounds = 0
	default:
		f.gap = min(max(f.gap, spacing)*3/2, maxGap)
		f.settling = true
		f.persistentRounds = 0
	}
	f.noQueueSince = now
}

func (f *AckFrequency) decreaseGap(now mono.Time, spacing time.Duration) {
	if now.Sub(f.noQueueSince) < decreaseInterval {
		return
	}
	f.gap = f.gap * 7 / 8
	f.noQueueSince = now
	if f.gap < spacing/2 {
		f.gap = 0 // acks are further apart than this anyway
	}
}
