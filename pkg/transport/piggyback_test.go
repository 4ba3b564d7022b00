package transport_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/transport"
)

func TestAcksArePiggybackedOnASteadyStreamAtAnyPhaseAndAreNotMissedWhenItStops(t *testing.T) {
	stacks, random := everyStack(t), rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"default", "realtime"} {
		var bare, frames int
		for range 40 {
			period := time.Second / time.Duration(20+random.IntN(50))
			delay := time.Duration(1+random.IntN(80_000)) * time.Microsecond
			p := simtest.Connect(t, simtest.Setup{Plugins: stacks[name], Link: netsim.LinkConfig{Delay: delay}})
			for _, end := range []*simtest.End{p.Client, p.Server} {
				phase := time.Duration(random.Int64N(int64(period)))
				for tick := range 100 + random.IntN(20) {
					jitter := time.Duration(random.IntN(500)) * time.Microsecond
					p.After(phase+time.Duration(tick)*period+jitter, func() { end.Send(0, porous.Reliable, "state") })
				}
			}
			p.Run(20 * period)
			events := record(p.Server.Peer)
			p.Run(80 * period)
			for _, e := range events.only(recording.FrameSent) {
				if frames++; e.Frame.Type == recording.AckFrame {
					bare++
				}
			}
			p.Run(5 * time.Second)
			for _, end := range []*simtest.End{p.Client, p.Server} {
				stats := end.Peer.Stats()
				assert.Zero(t, stats.BytesResent, "%s, a period of %v, %v one way", name, period, delay)
				assert.InDelta(t, 2*delay, stats.RTT, float64(time.Millisecond), "the wait is no part of the path")
			}
		}
		assert.Less(t, float64(bare)/float64(frames), 0.02, name)
	}
}

// Hosts that are short of CPU send unevenly, and must not answer that with more frames.
func TestAcksAreStillPiggybackedWhenTicksAreUneven(t *testing.T) {
	const period, ticks = time.Second / 30, 300
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		phase, jitter time.Duration
		lateOneIn     int
	}{
		"the two streams cross":   {jitter: 2 * time.Millisecond},
		"one tick in ten is late": {phase: 5 * time.Millisecond, lateOneIn: 10},
	} {
		p := simtest.Connect(t, simtest.Setup{Link: netsim.LinkConfig{Delay: 50 * time.Microsecond}})
		for tick := range ticks {
			for i, end := range []*simtest.End{p.Server, p.Client} {
				at := time.Duration(tick)*period + time.Duration(i)*c.phase + time.Duration(random.Int64N(int64(c.jitter)+1))
				if end == p.Server && c.lateOneIn > 0 && tick%c.lateOneIn == c.lateOneIn-1 {
					at += period / 3
				}
				p.After(at, func() { end.Send(0, porous.Reliable, "state") })
			}
		}
		events := record(p.Server.Peer)
		p.Run(ticks * period)
		bare := 0
		for _, e := range events.only(recording.FrameSent) {
			if e.Frame.Type == recording.AckFrame {
				bare++
			}
		}
		assert.Less(t, bare, ticks/3, name)
		assert.Zero(t, p.Client.Peer.Stats().BytesResent, name)
	}
}

// waitSeen keeps the longest Wait that a controller has been told of.
type waitSeen struct {
	congestion.Controller
	longest *time.Duration
}

func (w waitSeen) Handle(e *congestion.Event) congestion.Limits {
	*w.longest = max(*w.longest, e.RTT.Wait)
	return w.Controller.Handle(e)
}

func TestAcksAreNotDelayedInBulkOrOnALossyPath(t *testing.T) {
	const tick = time.Second / 20
	for name, c := range map[string]struct {
		loss        float64
		bulk, waits bool
	}{"a clean path": {waits: true}, "bulk": {bulk: true}, "loss": {loss: 0.05}} {
		var longest time.Duration
		p := simtest.Connect(t, simtest.Setup{Link: netsim.LinkConfig{Rate: 2e6, Queue: 25_000, Loss: c.loss}, Server: func(cfg *transport.Config) {
			inner := cfg.Stack.Congestion.New
			cfg.Stack.Congestion.New = func(p congestion.Params) congestion.Controller { return waitSeen{inner(p), &longest} }
		}})
		if c.bulk {
			p.Server.Flood(0, porous.Reliable, 16<<10)
		}
		for i := range 300 {
			if p.Client.Send(0, porous.Unreliable, "input"); !c.bulk {
				p.Server.Send(0, porous.Reliable, "state")
			}
			if p.Run(tick); i == 100 {
				longest = 0
			}
		}
		assert.Equal(t, c.waits, longest > 0, "%s: %v", name, longest)
	}
}
