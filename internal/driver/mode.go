package driver

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// Mode says who runs a driver's passes, and when. docs/architecture.md has a diagram.
type Mode uint8

const (
	// Stepped has a pass in each call of [Driver.Step].
	Stepped Mode = iota
	// Paused waits for [Driver.Start], or for a call that has something to send.
	Paused
	// Simulated has a pass for each event of a simulated network.
	Simulated
	// Immediate has the loop's goroutine run a pass for each datagram and each timer.
	Immediate
	// Batched has it run a pass one to four times a millisecond, for all that has gathered. Waking
	// a thread costs far more than a small message does, so this suits many slow peers.
	Batched
	// Direct leaves the passes to the one goroutine that waits for a peer. Handing a message to it
	// would wake a second thread, which on a short path takes longer than the round trip does.
	Direct
	// Stopped has no more passes.
	Stopped
)

const (
	// A host is crowded from this many sparse arrivals a second on, which is 100 peers at 30 Hz,
	// and until they fall to half of that.
	crowdRate = 3000
	// The rate is measured over this long, which takes in a tick of most games.
	crowdWindow = 50 * time.Millisecond

	// A batch waits for about this many frames, as a network card's interrupt moderation does. It
	// takes a precise timer to wait for less than Go's own do, and is not worth it below the minimum.
	framesPerBatch   = 10
	minBatchInterval = 250 * time.Microsecond
	goTimerTick      = time.Millisecond

	// Direct reads begin after this many handoffs, each within a period of the one before. Between
	// two calls nobody reads, so they end when a period passes without one.
	minHandoffs  = 16
	directPeriod = time.Millisecond
)

// observations is all that the choice of a background mode depends on.
type observations struct {
	// crowded says that many peers send slowly. A peer that waits for each answer, or sends in
	// bulk, does not count, since batches would only slow it down.
	crowded bool
	// sparseRate is how many frames a second come from such peers.
	sparseRate float64
	// coalescing says that the option Coalesce is set, and that the last pass found datagrams.
	coalescing bool
	// handoffs counts the passes in a row that have woken the only goroutine that waited for a peer.
	handoffs int

	// What those are worked out from.
	windowStart, handedOffAt mono.Time
	sparseArrivals           uint64
}

// next returns the mode that follows. Only Start and Stop lead into and out of the other modes.
func (m Mode) next(seen *observations) Mode {
	switch {
	case m != Immediate && m != Batched && m != Direct:
		return m
	case seen.crowded || seen.coalescing:
		return Batched
	case seen.handoffs >= minHandoffs:
		return Direct
	default:
		return Immediate
	}
}

// batchInterval returns the time from the start of one batch to that of the next, and whether
// that needs a precise timer.
func (o *observations) batchInterval() (interval time.Duration, precise bool) {
	if o.sparseRate*goTimerTick.Seconds() <= framesPerBatch {
		return goTimerTick / 2, false // it ends at the next tick, with the application's own timers
	}
	return max(minBatchInterval, time.Duration(framesPerBatch/o.sparseRate*float64(time.Second))), true
}

// onArrivals takes the endpoint's count of sparse arrivals.
func (o *observations) onArrivals(now mono.Time, sparseArrivals uint64) {
	elapsed := now.Sub(o.windowStart)
	if elapsed < crowdWindow {
		return
	}
	o.sparseRate = float64(sparseArrivals-o.sparseArrivals) / elapsed.Seconds()
	o.crowded = o.sparseRate >= crowdRate || o.crowded && o.sparseRate >= crowdRate/2
	o.windowStart, o.sparseArrivals = now, sparseArrivals
}

func (o *observations) onHandoff(now mono.Time) {
	if now.Sub(o.handedOffAt) >= directPeriod {
		o.handoffs = 0
	}
	o.handoffs++
	o.handedOffAt = now
}
