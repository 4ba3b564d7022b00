package prague

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// The constants of the reference.
const (
	// referenceRTT is the shortest virtual round trip. Flows on shorter paths act as if they
	// had this one, and so get the same rate (section 4.3, requirement 4).
	referenceRTT = 25 * time.Millisecond
	// alphaGain is g, the weight of one round's marks.
	alphaGain = 1.0 / 16
	// Fast growth begins after minFastGrowthRounds rounds with no reduction, plus one round for
	// each ratePerExtraRound bytes a second. The window then gains fastGrowth of queueing delay
	// each round.
	minFastGrowthRounds, ratePerExtraRound = 7, 1_678_000
	fastGrowth                             = time.Millisecond
)

// virtualRound is a period that lasts at least one real and one virtual RTT. The zero virtualRound
// is over.
type virtualRound struct{ began mono.Time }

// over reports whether an event with acks ends it.
func (r virtualRound) over(e *congestion.Event) bool {
	return congestion.Newest(e.Acked).At > r.began && e.Now.Sub(r.began) >= referenceRTT
}

// scalable is the response to L4S marks. It settles at two marks per virtual RTT, whatever the rate
// (section 4.3).
type scalable struct {
	// alpha is α, the moving average of the share of bytes that are marked.
	alpha float64
	// acked and marked are the bytes of this round.
	acked, marked   float64
	round, sinceCut virtualRound
	// roundsSinceCut counts the rounds since the latest reduction.
	roundsSinceCut int
}

// onAcks reports whether a round has ended, and then updates α += g·(marked/acked − α).
func (s *scalable) onAcks(e *congestion.Event, acked, marked float64) (ended bool) {
	s.acked += acked
	s.marked += marked
	if !s.round.over(e) {
		return false
	}
	s.alpha += alphaGain * (min(s.marked/max(s.acked, 1), 1) - s.alpha)
	s.acked, s.marked = 0, 0
	s.round = virtualRound{e.Now}
	s.roundsSinceCut++
	return true
}

// cut returns the share of the window that a mark takes: α/2, once in a round.
func (s *scalable) cut(e *congestion.Event) float64 {
	if !s.sinceCut.over(e) {
		return 0
	}
	s.sinceCut = virtualRound{e.Now}
	s.roundsSinceCut = 0
	return s.alpha / 2
}

// increase returns what a window gains for bytes that were acked without a mark:
//
//	cwnd += increment · (RTT / virtual RTT)² · unmarked / cwnd
//
// The increment is one frame, or more during fast growth.
func (s *scalable) increase(e *congestion.Event, window, unmarked float64) float64 {
	rtt := roundTrip(e).Seconds()
	increment, rate := float64(e.MTU), window/rtt
	if float64(s.roundsSinceCut) >= minFastGrowthRounds+rate/ratePerExtraRound {
		increment = max(increment, rate*fastGrowth.Seconds())
	}
	scale := realShare(e)
	return unmarked * min(increment*scale*scale/window, 1)
}

// roundTrip is how long a window takes to be acked. It cannot be relied on to turn over
// faster than the timers tick.
func roundTrip(e *congestion.Event) time.Duration {
	return max(e.RTT.Turnaround(), e.RTT.Granularity, time.Microsecond)
}

// realShare is RTT / virtual RTT.
func realShare(e *congestion.Event) float64 {
	return min(roundTrip(e).Seconds()/referenceRTT.Seconds(), 1)
}
