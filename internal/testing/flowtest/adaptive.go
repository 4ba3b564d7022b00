package flowtest

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/rtt"
)

const ms = time.Millisecond

// Adaptive checks what is asked of every controller that finds its own rate.
func Adaptive(t *testing.T, controller congestion.Factory) {
	for _, check := range []struct {
		name string
		run  func(*testing.T, congestion.Factory)
	}{
		{"fills links from loopback to satellite", fillsLinks},
		{"follows the capacity down and up", followsCapacity},
		{"recovers from a blackout", recoversFromBlackout},
		{"survives a fall of the MTU", survivesSmallerMTU},
		{"never delays a game", neverDelaysGame},
		{"takes no licence from a game", takesNoLicenceFromGame},
		{"is not held to a game's rate", isNotHeldToGameRate},
		{"does not flood after a pause", doesNotFloodAfterPause},
		{"takes an event's frames in any order", takesAnyOrder},
		{"allocates nothing", allocatesNothing},
		{"ignores an unknown event", ignoresUnknownEvent},
	} {
		t.Run(check.name, func(t *testing.T) { check.run(t, controller) })
	}
}

func fillsLinks(t *testing.T, controller congestion.Factory) {
	for _, path := range []struct {
		mbit                      float64
		roundTrip, queue, stretch time.Duration
	}{
		{500, 40 * time.Microsecond, 2 * ms, 50 * ms},
		{10, 50 * ms, 100 * ms, 3 * time.Second},
		{0.2, 100 * ms, 500 * ms, 20 * time.Second},
		{2, 600 * ms, 600 * ms, 20 * time.Second},
	} {
		f := Start(t, controller, Link(path.mbit, path.roundTrip, path.queue))
		f.Bulk(path.stretch)
		assert.Greater(t, f.Bulk(path.stretch).Goodput, 0.8*path.mbit, "%+v", path)
	}
}

func followsCapacity(t *testing.T, controller congestion.Factory) {
	f := Start(t, controller, Link(4, 50*ms, 100*ms))
	f.Bulk(3 * time.Second)
	for _, mbit := range []float64{1, 4} {
		require.NoError(t, f.Up.Set(Link(mbit, 50*ms, 100*ms)))
		f.Bulk(5 * time.Second)
		assert.InEpsilon(t, mbit, f.Bulk(3*time.Second).Sent, 0.15)
	}
}

func recoversFromBlackout(t *testing.T, controller congestion.Factory) {
	f := Start(t, controller, Link(4, 50*ms, 100*ms))
	f.Bulk(3 * time.Second)
	f.SetLinks(func(l *netsim.LinkConfig) { l.Down = true })
	f.Bulk(2 * time.Second)
	assert.Less(t, f.Bulk(2*time.Second).Sent, 0.05, "it should all but stop")
	f.SetLinks(func(l *netsim.LinkConfig) { l.Down = false })
	f.Bulk(4 * time.Second)
	assert.Greater(t, f.Bulk(2*time.Second).Goodput, 3.2)
}

func survivesSmallerMTU(t *testing.T, controller congestion.Factory) {
	f := Start(t, controller, Link(4, 50*ms, 100*ms))
	f.Bulk(2 * time.Second)
	require.Greater(t, f.Stats().MTU, 1400)
	f.SetLinks(func(l *netsim.LinkConfig) { l.MTU = 1280 })
	f.Bulk(5 * time.Second)
	assert.Greater(t, f.Bulk(2*time.Second).Goodput, 3.2)
}

// The messages are unreliable, so that none waits for the retransmission of another.
func neverDelaysGame(t *testing.T, controller congestion.Factory) {
	for _, path := range []struct {
		roundTrip time.Duration
		loss      float64
	}{{100 * time.Microsecond, 0}, {50 * ms, 0}, {50 * ms, 0.05}, {200 * ms, 0.01}, {600 * ms, 0}} {
		link := Link(10, path.roundTrip, 100*ms)
		link.Loss = path.loss
		f := Start(t, controller, link)
		assert.Less(t, f.Game(25*time.Second, porous.Unreliable).Latency.Percentile(100), link.Delay+ms, "%+v", path)
	}
}

func takesNoLicenceFromGame(t *testing.T, controller congestion.Factory) {
	f := Start(t, controller, Link(10, 50*ms, 100*ms))
	f.Game(30*time.Second, porous.Reliable)
	before := f.Stats().FramesSent
	f.Bulk(49 * ms)
	assert.LessOrEqual(t, f.Stats().FramesSent-before, uint64(20), "frames in the first round trip of bulk")
}

func isNotHeldToGameRate(t *testing.T, controller congestion.Factory) {
	f := Start(t, controller, Link(4, 50*ms, 100*ms))
	f.Bulk(2 * time.Second)
	f.Run(500 * ms)
	f.Game(25*time.Second, porous.Reliable)
	f.Bulk(time.Second)
	assert.Greater(t, f.Bulk(time.Second).Goodput, 3.2)
}

// The queue holds far less than a window, so a window sent at once would overflow it.
func doesNotFloodAfterPause(t *testing.T, controller congestion.Factory) {
	for _, pause := range []time.Duration{500 * ms, 15 * time.Second} {
		f := Start(t, controller, Link(5, 100*ms, 50*ms))
		f.Bulk(4 * time.Second)
		f.Run(pause)
		burst := f.Bulk(99 * ms)
		assert.Less(t, burst.Sent, 2*5.0, "after %v", pause)
		assert.Less(t, burst.Queue.Percentile(100), 45*ms, "after %v", pause)
	}
}

// The queue is short and marks, so that events hold several acks, losses and marks.
func takesAnyOrder(t *testing.T, controller congestion.Factory) {
	reversed := Edit(controller, func(e *congestion.Event) {
		slices.Reverse(e.Acked)
		slices.Reverse(e.Lost)
	})
	for _, path := range []struct {
		l4s  bool
		loss float64
	}{{false, 0}, {true, 0}, {false, 0.03}} {
		link := Link(10, 50*ms, 30*ms)
		link.CoDel = !path.l4s
		link.DualPI2 = path.l4s
		link.Loss = path.loss + 0.002
		link.Burst = 4
		want, got := Start(t, controller, link).Bulk(8*time.Second), Start(t, reversed, link).Bulk(8*time.Second)
		assert.True(t, slices.Equal(want.Queue, got.Queue), "%+v: %v Mbit/s in order, and %v reversed", path, want.Sent, got.Sent)
	}
}

func ignoresUnknownEvent(t *testing.T, controller congestion.Factory) {
	s := NewScript(controller.New(congestion.Params{}))
	s.Rounds(3, 50*ms)
	before := s.Limits
	s.Wait(time.Minute)
	s.Tell(congestion.Event{Kind: 200})
	assert.Equal(t, before, s.Limits)
}

func allocatesNothing(t *testing.T, controller congestion.Factory) {
	c, estimate, frames := controller.New(congestion.Params{}), rtt.New(), make([]congestion.Transmission, 1)
	e := &congestion.Event{Kind: congestion.Start, Now: mono.Start, MTU: MTU, RTT: &estimate, WindowLimited: true}
	c.Handle(e)
	assert.Zero(t, testing.AllocsPerRun(1, func() {
		for n := range 1000 {
			e.Kind = congestion.Sent
			e.Sent = congestion.Transmission{Number: e.Sent.Number + 1, At: e.Now, Bytes: MTU}
			c.Handle(e)
			frames[0] = e.Sent
			e.Kind = congestion.Feedback
			e.Now = e.Now.Add(50 * ms)
			e.Sample = 50 * ms
			e.Delivery = congestion.Delivery{Total: e.Delivery.Total + MTU, Prior: e.Delivery.Total, Interval: e.Sample}
			e.Acked = frames
			e.Lost = nil
			if n%10 == 0 {
				e.Acked = nil
				e.Lost = frames
			}
			c.Handle(e)
		}
	}))
}
