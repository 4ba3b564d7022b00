package breaker

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// The threshold is the share maxLoss of all frames, plus lossTolerance frames for random
	// variation. That is the lowest threshold at which a game with 10% random loss keeps its repair
	// for many minutes.
	maxLoss, lossTolerance = 0.15, 12
	// Trailing frames are those after the first of a burst, and the rest are leading. They may be
	// lost at twice the rate of leading ones plus trailingMargin, with trailingTolerance more
	// frames for random variation. These were chosen in the same way.
	trailingMargin, trailingTolerance = 0.02, 7
	// A run of lost frames counts as at most maxRun, except in the bucket sustained, because a
	// radio loses everything in a fade.
	maxRun = 3
	// The recent loss rate is a mean over lossMemory frames or lossMemoryTime, whichever holds
	// fewer frames.
	lossMemory, lossMemoryTime = 128, 2 * time.Second
)

// lossThreshold separates loss that may be random from loss that must be congestion.
type lossThreshold struct {
	// excess and trailingExcess are leaky buckets. Each loss adds one, and each frame drains the
	// loss rate that the threshold allows.
	excess, trailingExcess float32
	// sustained is a bucket that counts every frame of a run, and decays with time. It can go below
	// zero, so a short fade does not fill it. A queue that drops the tail of each burst does.
	sustained float32
	recent    mean
	// These exclude trailing frames. The long mean keeps a short period of low loss from lowering
	// the threshold.
	recentLeading, longLeading mean

	run       uint8
	lastLost  uint64
	countedAt mono.Time
}

// mean is a moving average of the loss rate, over about that many frames.
type mean struct{ share, frames float32 }

func (m *mean) add(lost, memory float32) {
	m.frames = min(m.frames+1, memory)
	m.share += (lost - m.share) / m.frames
}

// newLossThreshold starts from a guess, so that the first few frames decide nothing.
func newLossThreshold() lossThreshold {
	guess := mean{share: maxLoss / 2, frames: lossMemory / 4}
	return lossThreshold{recentLeading: guess, longLeading: guess}
}

// onFeedback reports whether all frames, or the trailing ones, are over their threshold.
func (l *lossThreshold) onFeedback(e *congestion.Event) (overThreshold bool) {
	age := float32(e.Now.Sub(l.countedAt)) / float32(lossMemoryTime)
	l.recent.frames = max(l.recent.frames*(1-age), lossMemory/8)
	l.countedAt = e.Now
	l.sustained = l.sustained*max(1-age, 0) + float32(len(e.Lost)-len(e.LostInError)) - maxLoss*float32(len(e.Lost)+len(e.Acked))
	for _, frame := range e.Acked {
		l.count(0, frame.Trailing)
	}
	for _, frame := range congestion.InOrder(e.Lost) {
		if frame.Number != l.lastLost+1 {
			l.run = 0
		}
		l.lastLost = frame.Number
		if l.run < maxRun {
			l.run++
			l.count(1, frame.Trailing)
		}
	}
	// The buckets may be below zero until here, so that an event's acks offset its losses.
	spurious := float32(len(e.LostInError))
	l.excess, l.trailingExcess = max(l.excess-spurious, 0), max(l.trailingExcess-spurious, 0)

	all, trailing := max(l.excess, l.sustained) > lossTolerance, l.trailingExcess > trailingTolerance
	// excess and sustained stay full, so the next loss is over the threshold too.
	l.excess = min(l.excess, lossTolerance)
	l.sustained = min(l.sustained, lossTolerance)
	if trailing { // repair now stops, and there may be no other trailing frames to drain the bucket
		l.trailingExcess = 0
	}
	return all || trailing
}

func (l *lossThreshold) count(lost float32, trailing bool) {
	l.excess += lost - maxLoss
	l.recent.add(lost, lossMemory)
	if trailing {
		threshold := 2*max(l.recentLeading.share, l.longLeading.share) + trailingMargin
		l.trailingExcess += lost - threshold
		return
	}
	l.recentLeading.add(lost, lossMemory)
	l.longLeading.add(lost, 8*lossMemory)
}
