package games

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
)

const mbit = 1_000_000

func TestLossIsRepairedAtAnySizeAndACleanLinkPaysNothing(t *testing.T) {
	for name, c := range map[string]struct {
		stream
		p99       time.Duration
		wireRatio float64
	}{
		"state":     {stream{size: 1000, hz: 60, loss: 0.05}, 32 * ms, 3.4},
		"snapshots": {stream{size: 4000, hz: 30, loss: 0.05}, 35 * ms, 2.3},
		"video":     {stream{size: 16_000, hz: 60, loss: 0.02}, 45 * ms, 1.5},
	} {
		s := c.stream
		s.stack = "realtime"
		s.rate = 20 * mbit
		s.duration = time.Minute
		o := s.play(t)
		require.LessOrEqual(t, o.p99, c.p99, name)
		require.LessOrEqual(t, o.wireRatio, c.wireRatio, name)
		s.loss = 0
		s.duration = 10 * time.Second
		require.LessOrEqual(t, s.play(t).wireRatio, 1.1, name)
	}
}

func TestUnreliableMessageOfSeveralFramesIsLostNoMoreOftenThanOneFrame(t *testing.T) {
	for _, size := range []int{4000, 16_000} {
		o := stream{stack: "realtime", size: size, hz: 30, mode: porous.Unreliable, rate: 20 * mbit, loss: 0.05}.play(t)
		require.GreaterOrEqual(t, o.delivered, 0.95, size)
		require.LessOrEqual(t, o.wireRatio, 1.7, size)
	}
}

func TestGameThatFitsItsLinkIsNotBroughtDownByItsCopies(t *testing.T) {
	require.LessOrEqual(t, stream{stack: "realtime", size: 100, hz: 60, rate: 100_000, queue: 300 * ms, loss: 0.05}.play(t).p99, 250*ms)
}

// The link carries 63% of these snapshots.
func TestOverloadShedsWholeMessagesOldestFirst(t *testing.T) {
	for stack, least := range map[string]float64{"realtime": 0.55, "default": 0.45} {
		s := stream{stack: stack, size: 4000, hz: 60, mode: porous.Unreliable, rate: 1_280_000, duration: time.Minute}
		withTTL, withKey := s, s
		withTTL.ttl = 100 * ms
		withKey.latest = true
		for s, p99 := range map[stream]time.Duration{s: 700 * ms, withTTL: 250 * ms, withKey: 200 * ms} {
			o := s.play(t)
			require.GreaterOrEqual(t, o.delivered, least, s)
			require.LessOrEqual(t, o.p99, p99, s)
		}
	}
}

func TestEveryPresetKeepsAStreamFreshThatItCannotCarry(t *testing.T) {
	for _, stack := range []string{"default", "realtime", "fiedler", "hunt", "protocolx"} {
		s := stream{stack: stack, size: 1000, hz: 60, mode: porous.Unreliable, rate: 20 * mbit, delay: 100 * ms, loss: 0.06}
		require.LessOrEqual(t, s.play(t).p50, time.Second, stack)
	}
}

func TestLightLoadDoesNotOverflowAThinLinkForGood(t *testing.T) {
	o := stream{stack: "realtime", size: 1000, hz: 60, mode: porous.Unreliable, rate: 320_000, queue: 150 * ms}.play(t)
	require.LessOrEqual(t, o.frameLoss, 0.1)
	require.LessOrEqual(t, o.p50, time.Second)
}

func TestJitterAndHeavyLossAreNotTakenForAFullLink(t *testing.T) {
	for _, s := range []stream{{loss: 0.1, jitter: 10 * ms}, {loss: 0.08, jitter: 20 * ms}, {loss: 0.05, jitter: 40 * ms}} {
		s.stack = "realtime"
		s.size = 100
		s.hz = 60
		s.rate = 20 * mbit
		s.delay = 40 * ms
		require.LessOrEqual(t, s.play(t).p99, s.delay+s.jitter+25*ms, s)
	}
}

func TestGameStillRunsWhenLossIsPastRepair(t *testing.T) {
	for _, loss := range []float64{0.2, 0.3} {
		s := stream{stack: "realtime", size: 100, hz: 60, rate: 20 * mbit, loss: loss, duration: time.Minute}
		ours := s.play(t)
		s.stack = "default"
		theirs := s.play(t)
		require.LessOrEqual(t, ours.p50, theirs.p50*3/2, loss)
		require.LessOrEqual(t, ours.wireRatio, theirs.wireRatio*5/4, loss)
	}
}
