package redundant

import (
	"math"
	"time"
)

const (
	// The candidates for the mean length of a fade are none, minFade, twice that, and so on.
	minFade, fadeCandidates = 3 * time.Millisecond, 5
	// fadeChange is the probability that the link has changed since the last loss.
	fadeChange = 0.01
	// No outcome counts as less likely than this, so that one frame cannot decide.
	minLikelihood = 0.01
	// Repair is delayed only once the probability of independent loss falls below this.
	independenceThreshold = 0.2
	// Repair is delayed by this many mean fade lengths, which outlasts 95% of fades.
	fadeMultiple = 3
)

// fadeFilter estimates the mean length of the link's fades, which are periods of burst loss, from
// whether the frame after each lost one arrived. If fades have exponential lengths of mean F, a
// frame sent t after a lost one is in the same fade with probability exp(−t/F). Bayes' rule weighs
// a few candidates for F.
type fadeFilter struct {
	// probabilities[0] is that of independent loss. All are zero before the first loss.
	probabilities [fadeCandidates]float32
	// mean is the estimate, or zero if loss is more likely independent.
	mean time.Duration
}

func candidate(i int) time.Duration { return (minFade << i) / 2 }

// onLoss records whether the frame sent gap after a lost one arrived. loss is the overall loss
// rate.
func (f *fadeFilter) onLoss(gap time.Duration, arrived bool, loss float64) {
	var sum float32
	for i := range f.probabilities {
		likelihood := min(max(loss, minLikelihood), 0.5)
		if i > 0 {
			likelihood += (1 - likelihood) * math.Exp(-float64(gap)/float64(candidate(i)))
		}
		if arrived {
			likelihood = max(1-likelihood, minLikelihood)
		}
		prior := float32(fadeChange)
		if i > 0 {
			prior /= fadeCandidates - 1
		}
		f.probabilities[i] = (f.probabilities[i] + prior) * float32(likelihood)
		sum += f.probabilities[i]
	}
	var weighted float32
	for i := range f.probabilities {
		f.probabilities[i] /= sum
		if i > 0 {
			weighted += f.probabilities[i] * float32(candidate(i))
		}
	}
	f.mean = 0
	if independent := f.probabilities[0]; independent < independenceThreshold {
		f.mean = time.Duration(weighted / (1 - independent))
	}
}

// delay returns how long to delay a frame's last repair. It is at most one RTT, after which the
// frame can be retransmitted. helps is false if most fades would outlast the delay.
func (f *fadeFilter) delay(roundTrip time.Duration) (delay time.Duration, helps bool) {
	delay = min(time.Duration(fadeMultiple*float64(f.mean)), roundTrip)
	return delay, float64(delay) >= math.Ln2*float64(f.mean)
}
