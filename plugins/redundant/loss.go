package redundant

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

const (
	// The loss rate is the mean over about this many frames or this long, whichever is more.
	// A fast stream would otherwise forget one fade before the next.
	lossMemory, lossMemoryTime = 256, 2 * time.Second
	// A new connection starts as if it had delivered this many frames, so that one early loss is
	// not mistaken for a very bad link.
	priorFrames = 32
)

// lossRate is the share of recent frames that were lost, including frames of copies.
type lossRate struct {
	share float64
	// frames is how many the mean is over, as of countedAt.
	frames    float64
	countedAt mono.Time
}

// count updates the rate with one verdict.
func (l *lossRate) count(now mono.Time, fate window.Fate) {
	aged := l.frames * (1 - float64(now.Sub(l.countedAt))/float64(lossMemoryTime))
	l.frames = max(aged, min(l.frames, lossMemory-1), priorFrames) + 1
	l.countedAt = now
	weight := 1 / l.frames
	switch fate {
	case window.Acked:
		l.share -= weight * l.share
	case window.Lost, window.Recovered:
		l.share += weight * (1 - l.share)
	case window.LostInError:
		l.share = max(0, l.share-weight)
	}
}

// copiesFor returns the fewest copies that leave no more than a residual share of
// messages with every one of their frames lost.
func (l *lossRate) copiesFor(residual float64, limit int) (copies int) {
	for allLost := l.share; allLost > residual && copies < limit; allLost *= l.share {
		copies++
	}
	return copies
}

// parityFor returns the fewest parity frames that leave no more than a residual share of such
// groups unrecoverable. A group with m parity frames survives the loss of any m frames.
func (l *lossRate) parityFor(frames int, residual float64, limit int) (parity int) {
	p := min(l.share, 0.5)
	// exactly is the probability that exactly parity frames are lost before enough have arrived.
	// Its distribution is negative binomial, and its sum so far is the probability that the group
	// can be rebuilt.
	exactly := math.Pow(1-p, float64(frames))
	for whole := exactly; 1-whole > residual && parity < limit; whole += exactly {
		exactly *= p * float64(frames+parity) / float64(parity+1)
		parity++
	}
	return parity
}
