package lull

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

const (
	// A queueing delay of up to emptyQueue counts as none. Delays that differ by up to sameDelay
	// count as equal.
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
	// base is the base RTT, which is the minimum RTT of a full frame.
	base time.Duration
	// Jitter raises the mean RTT above the base, but so does a queue. These are two upper bounds on
	// the jitter. spread comes from the samples within each round, and quiet is how far the mean is
	// above the base when the queue is shortest.
	spread, quiet time.Duration
	// stall is the mean delay that a sleeping radio adds. Each sleep shows as a jump in the RTT,
	// and adds its length times its share of the time. stall is therefore the sum of the squared
	// jumps in a second.
	stall, previous time.Duration
	previousAt      mono.Time
}

func newBaseline() baseline { return baseline{quiet: maxJitter * 2 / 3} }

// emptyRTT returns the mean RTT that an empty queue would give.
func (b *baseline) emptyRTT(e *rtt.Estimate) time.Duration { return cmp.Or(b.base, e.Min) + b.jitter() }

// jitter returns the delay above the base RTT that is not queueing. It allows 1.5 times what a
// quiet link shows, because a busy link has more.
func (b *baseline) jitter() time.Duration { return max(min(b.spread, b.quiet*3/2), b.stall) }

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
		b.quiet -= max(b.quiet-max(r.mean()-b.base, 0), 0) / 4
	}
	// The estimate rises in small steps, so that one overshoot is not mistaken for jitter.
	spread := min(spreadsOfJitter*(r.mean()-r.min), maxJitter)
	b.spread += min(spread-b.spread, b.spread+time.Millisecond) / 6
}

// onLull updates the jitter from the mean RTT at the end of a lull. It follows a rise slowly,
// because a burst of cross traffic also causes one.
func (b *baseline) onLull(mean time.Duration) {
	change := mean - b.base - b.quiet
	b.quiet += min(change/2, change/8)
}
