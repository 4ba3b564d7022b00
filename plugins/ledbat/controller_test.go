package ledbat_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/plugins/ledbat"
)

// setpoint is the delay at which off_target is zero.
const setpoint = target * 3 / 4

// Section 2.4.2.
func TestWindowGainsOffTargetFramesARound(t *testing.T) {
	for queue, want := range map[time.Duration]float64{0: 1, setpoint / 2: 0.5, setpoint: 0} {
		assert.InDelta(t, want, steadyPath(100).round(queue, 0), 0.02, "with a queue of %v", queue)
	}
}

func TestGainScalesGrowth(t *testing.T) {
	s := flowtest.NewScript(ledbat.New(ledbat.Config{Initial: 200, Gain: 0.25}).New(congestion.Params{}))
	s.Send(1)
	s.Lose(1)
	s.Rounds(8, 100*ms)
	assert.InDelta(t, 102, s.Frames(), 0.1)
}

func TestQueueOnTheReversePathDoesNotCount(t *testing.T) {
	assert.InDelta(t, 1, steadyPath(100).round(0, 200*ms), 0.02)
}

// Section 2.5. A queue on the reverse path is known only while the peer says when frames arrive.
func TestOneWayDelayExpiresAfterARoundTrip(t *testing.T) {
	const roundTrip = 300 * ms
	stateAfter := func(silence time.Duration) string {
		p := steadyPath(100)
		p.round(0, roundTrip-100*ms)
		p.Send(1)
		p.Wait(silence)
		p.Send(1)
		p.Wait(roundTrip - silence)
		p.Ack(1)
		p.Wait(silence)
		p.silent = true
		p.Ack(1)
		return p.State
	}
	assert.Equal(t, "steady", stateAfter(roundTrip/2))
	assert.Equal(t, "yielding", stateAfter(roundTrip*9/10), "FILTER reaches back a further quarter")
}

func TestDecreaseIsAtLeastTheEquationsAndAtMostAHalving(t *testing.T) {
	assert.InDelta(t, -1, steadyPath(10).round(2*setpoint, 0), 0.1, "off_target is −1")
	assert.InDelta(t, -200*0.5*18.75/137.5, steadyPath(200).round(2*setpoint, 0), 0.5, "half of the excess")

	p := steadyPath(20)
	assert.InDelta(t, -10, p.round(time.Second, 0), 0.01)
	assert.Equal(t, "yielding", p.State)
	for range 5 {
		p.round(time.Second, 0)
	}
	assert.Equal(t, 2.0, p.Frames(), "MIN_CWND")
}

func TestLossesOfOneWindowHalveItOnceUnlessSpurious(t *testing.T) {
	p := steadyPath(100)
	p.Fill()
	p.Wait(100 * ms)
	var lost []uint64
	for range 10 {
		lost = append(lost, p.Lose(1)...)
		p.Ack(9)
	}
	require.Equal(t, 50.0, p.Frames())
	p.Forgive(lost...)
	assert.Equal(t, 100.0, p.Frames())
}

func TestBlackoutLeavesOneFrame(t *testing.T) {
	p := steadyPath(100)
	p.Blackout()
	assert.Equal(t, 1.0, p.Frames())
}

func TestNewPathHasANewBaseDelay(t *testing.T) {
	p := steadyPath(5)
	p.Tell(congestion.Event{Kind: congestion.PathChanged})
	require.Equal(t, 10.0, p.Frames())
	assert.Equal(t, 10.0, p.round(300*ms, 0), "slow start, with no queue")
}

// Section 2.5: BASE_HISTORY is ten minutes.
func TestLongerRouteIsLearnt(t *testing.T) {
	p := steadyPath(100)
	for start := p.Now; p.Now.Sub(start) < 7*time.Minute; {
		p.round(300*ms, 0)
	}
	require.Equal(t, 2.0, p.Frames())
	for start := p.Now; p.Now.Sub(start) < 4*time.Minute; {
		p.round(300*ms, 0)
	}
	assert.Greater(t, p.Frames(), 50.0)
}

func TestNoClockIsFasterThanAnEmptyQueue(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		honest := flowtest.NewScript(withClock(flowtest.Silent).New(congestion.Params{}))
		lying := flowtest.NewScript(withClock(func(frame congestion.Transmission) mono.Time {
			return frame.At + mono.Time(int64(random.Uint64())>>(3*seed))
		}).New(congestion.Params{}))
		for round := range 100 {
			// The round trips show a queue that the clock is free to deny.
			honest.Rounds(1, 100*ms)
			lying.Rounds(1, 100*ms+time.Duration(min(round, 1))*50*ms)
			require.LessOrEqual(t, lying.Window, honest.Window, "seed %d, round %d", seed, round)
			if round == 3 {
				for _, s := range []*flowtest.Script{honest, lying} {
					s.Wait(ms)
					s.Send(1)
					s.Lose(1)
				}
			}
		}
	}
}

// A peer that feigns a queue just before a loss must not spare the window its halving.
func TestLossDuringSlowStartsOvershootHalvesItsPeakOnce(t *testing.T) {
	for _, sinceEmpty := range []time.Duration{30 * ms, time.Second} {
		s := flowtest.NewScript(withClock(flowtest.Silent).New(congestion.Params{}))
		s.Rounds(3, 100*ms)
		s.Fill()
		s.Wait(100 * ms)
		s.Ack(1)
		s.Wait(sinceEmpty)
		before := s.Frames()
		acked := s.Flying[:70]
		s.Flying = s.Flying[70:]
		s.Tell(congestion.Event{
			Kind: congestion.Feedback, Acked: acked, Sample: 100*ms + sinceEmpty, WindowLimited: true,
			Delivery: congestion.Delivery{Total: 141 * flowtest.MTU},
		})
		require.NotEqual(t, "slow start", s.State)
		s.Lose(1)
		assert.InDelta(t, before/2, s.Frames(), 0.01, "after %v", sinceEmpty)
	}
}
