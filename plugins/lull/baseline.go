package lull

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

const (
	// A lull has drained the queue if it leaves at most emptyQueue. A loss counts as having met a
	// queue from half of that. Delays that differ by up to sameDelay count as equal.
	emptyQueue = 4 * time.Millisecond
	sameDelay  = 500 * time.Microsecond

	// On a link that keeps order, each frame waits for the slowest one before it. Jitter therefore
	// raises the mean RTT by several times the spread that one round shows.
	spreadsOfJitter = 6
	maxJitter       = 60 * time.Millisecond
	// A stall longer than maxStall is an outage, and not the link's normal behaviour.
	maxStall = 100 * time.Millisecond
)

// baseline estimates the RTT of the path with an empty queue: the base RTT plus the link's jitter.
type baseline struct {
	// base is the base RTT, which is the minimum RTT of a frame of over half the MTU.
	base time.Duration
	// Jitter raises the mean RTT above the base, but so does a queue. These are two upper bounds on
	// the jitter. roundSpread comes from the samples within each round. drainedExcess is the mean
	// RTT minus the base RTT, when the queue is shortest.
	roundSpread, drainedExcess time.Duration
	// stall is the mean delay that a sleeping radio adds. Each sleep shows as a jump in the RTT. A
	// sleep of length d, once a second, delays the share d ÷ 1 s of all frames by up to d. So stall
	// is the sum of d² ÷ 1 s over the last second.
	stall, previous time.Duration
	previousAt      mono.Time
}

// newBaseline starts where drainedExcess allows maxJitter, and so does not limit the jitter yet.
func newBaseline() baseline { return baseline{drainedExcess: maxJitter * 2 / 3} }

// emptyRTT returns the mean RTT that an empty queue would give.
func (b *baseline) emptyRTT(e *rtt.Estimate) time.Duration { return cmp.Or(b.base, e.Min) + b.jitter() }

// jitter returns the delay above the base RTT that is not queueing. It allows 1.5 times what a
// drained link shows, because a busy link has more.
func (b *baseline) jitter() time.Duration {
	return max(min(b.roundSpread, b.drainedExcess*3/2), b.stall)
}

func (b *baseline) onSample(sentAt mono.Time, sample time.Duration) {
	jump := min(max(sample-cmp.Or(b.previous, sample), 0), maxStall)
	elapsed := min(max(sentAt.Sub(b.previousAt), 0), time.Second)
	b.stall += (jump*jump - b.stall*elapsed) / time.Second
	b.base = min(b.base, sample)
	b.previous, b.previousAt = sample, sentAt
}

func (b *baseline) onRound(r *round) {
	if b.base == 0 {
		return
	}
	if !r.appLimited { // a light load has few samples, so its mean is often low by chance
		b.drainedExcess -= max(b.drainedExcess-max(r.mean()-b.base, 0), 0) / 4
	}
	// The estimate rises in small steps, so that one overshoot is not mistaken for jitter.
	spread := min(spreadsOfJitter*(r.mean()-r.min), maxJitter)
	b.roundSpread += min(spread-b.roundSpread, b.roundSpread+time.Millisecond) / 6
}

// onLull updates the jitter from the mean RTT at the end of a lull. It follows a rise slowly,
// because a burst of cross traffic also causes one.
func (b *baseline) onLull(mean time.Duration) {
	change := mean - b.base - b.drainedExcess
	b.drainedExcess += min(change/2, change/8)
}
