package flowtest

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// Clock gives the receive timestamp that a peer reports for a frame.
type Clock func(congestion.Transmission) mono.Time

// Silent is the clock of a peer that reports no receive timestamps.
func Silent(congestion.Transmission) mono.Time { return 0 }

// WithClock returns a plugin whose controllers get the receive timestamps of another clock.
func WithClock(f congestion.Factory, clock Clock) congestion.Factory {
	return Edit(f, func(e *congestion.Event) {
		for i, frame := range e.Acked {
			e.Acked[i].Arrived = clock(frame)
		}
	})
}

// falseClocks returns clocks that hide the queueing delay of the forward path.
func falseClocks() map[string]Clock {
	random := rand.New(rand.NewPCG(1, 0))
	age := func(f congestion.Transmission) time.Duration { return f.At.Sub(mono.Start) }
	delays := map[string]func(congestion.Transmission) time.Duration{
		"constant": func(congestion.Transmission) time.Duration { return time.Second },
		"falling":  func(f congestion.Transmission) time.Duration { return -age(f) / 10 },
		"drifting": func(f congestion.Transmission) time.Duration { return f.Arrived.Sub(f.At) - age(f)/50 },
		"random":   func(congestion.Transmission) time.Duration { return time.Duration(random.Int64N(int64(20 * ms))) },
		"a tenth":  func(f congestion.Transmission) time.Duration { return f.Arrived.Sub(f.At) / 10 },
	}
	clocks := map[string]Clock{}
	for name, delay := range delays {
		clocks[name] = func(f congestion.Transmission) mono.Time {
			if f.Arrived == 0 {
				return 0
			}
			return f.At.Add(delay(f))
		}
	}
	return clocks
}

// ResistsFalseTimes checks a controller that discounts reverse-path queueing delay. Whatever
// timestamps the peer reports, it must keep its own queue short, and take little more from cross
// traffic than it does without timestamps.
func ResistsFalseTimes(t *testing.T, controller, crossTraffic congestion.Factory) {
	const mbit, queue = 10, 100 * ms
	play := func(clock Clock) (goodput float64, ownQueue time.Duration) {
		f := Start(t, WithClock(controller, clock), Link(mbit, 50*ms, queue))
		ownQueue = f.Bulk(30 * time.Second).Queue.Percentile(50)
		f = Start(t, WithClock(controller, clock), Link(mbit, 50*ms, queue))
		f.Rival(crossTraffic)
		return f.Bulk(2 * time.Minute).Goodput, ownQueue
	}
	byAcks, ownQueue := play(Silent)
	t.Logf("no times: %.2f Mbit/s beside cross traffic, and a median queue of %v alone", byAcks, ownQueue)
	for name, clock := range falseClocks() {
		goodput, ownQueue := play(clock)
		t.Logf("%s: %.2f Mbit/s, %v", name, goodput, ownQueue)
		assert.Less(t, goodput, byAcks+0.15*mbit, name)
		assert.Less(t, ownQueue, queue/3, name)
	}
}
