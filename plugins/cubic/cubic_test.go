package cubic_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/plugins/cubic"
)

const ms = time.Millisecond

func withWindow(frames int) *flowtest.Script {
	return flowtest.NewScript(cubic.New(cubic.Config{Initial: frames}).New(congestion.Params{}))
}

// loseOne loses the first frame of a window, and acks the rest.
func loseOne(s *flowtest.Script, roundTrip time.Duration) []uint64 {
	s.Fill()
	s.Wait(roundTrip)
	lost := s.Lose(1)
	s.Ack(len(s.Flying))
	return lost
}

func TestAdapts(t *testing.T) { flowtest.Adaptive(t, cubic.New(cubic.Config{})) }

func TestSlowStartDoublesEachRound(t *testing.T) {
	s := withWindow(10)
	s.Rounds(3, 100*ms)
	assert.Equal(t, 80.0, s.Frames())
	assert.Equal(t, "slow start", s.State)
}

func TestLossesOfOneWindowCostThirtyPercentOnce(t *testing.T) {
	s := withWindow(100)
	s.Fill()
	s.Wait(100 * ms)
	for range 10 {
		s.Lose(1)
		s.Ack(9)
	}
	assert.Equal(t, 70.0, s.Frames())
	assert.Equal(t, "recovery", s.State)
}

func TestRecoveryLastsUntilTheLastLossIsRepaired(t *testing.T) {
	s := withWindow(100)
	s.Fill()
	s.Wait(100 * ms)
	s.Lose(1)
	s.Ack(98)
	s.Fill()
	s.Lose(1)
	s.Fill() // the last loss's retransmission

	s.Wait(100 * ms)
	s.Ack(69)
	assert.Equal(t, "recovery", s.State)
	assert.Equal(t, 70.0, s.Frames())
	s.Ack(1)
	assert.NotEqual(t, "recovery", s.State)
	assert.Greater(t, s.Frames(), 70.0)
}

func TestWindowFollowsTheCubicFunction(t *testing.T) {
	s := withWindow(250)
	loseOne(s, 200*ms)
	k := math.Cbrt(250 * 0.3 / 0.4)
	for second := 1.0; second <= 12; second++ {
		s.Rounds(5, 200*ms)
		// The stage began with the first round's acks, and aims a round ahead.
		past := second - 0.2 - k
		assert.InEpsilon(t, 0.4*past*past*past+250, s.Frames(), 0.02, "after %v s", second)
		assert.Equal(t, second < k, s.State == "concave", "after %v s it is %s", second, s.State)
	}
}

func TestQueueingDelayDoesNotAdvanceTheTarget(t *testing.T) {
	const minRTT = 40 * ms
	s := withWindow(1000)
	loseOne(s, minRTT)
	s.Rounds(2, time.Second)
	past := (time.Second + minRTT).Seconds() - math.Cbrt(1000*0.3/0.4)
	assert.Greater(t, s.Frames(), 740.0)
	assert.Less(t, s.Frames(), 0.4*past*past*past+1000, "the stage is a second old")
}

func TestShortRoundTripGrowsLikeReno(t *testing.T) {
	s := withWindow(100)
	loseOne(s, ms)
	s.Rounds(40, ms)
	assert.InDelta(t, 70+40*0.9/1.7, s.Frames(), 1, "α = 3(1−β)/(1+β) below the old window")
	assert.Equal(t, "reno", s.State)

	s.Rounds(20, ms)
	before := s.Frames()
	s.Rounds(20, ms)
	assert.InDelta(t, before+20, s.Frames(), 1, "α = 1 above it")
}

func TestFastConvergenceLowersThePlateau(t *testing.T) {
	s := withWindow(400)
	loseOne(s, 200*ms)
	loseOne(s, 200*ms)
	wMax := 280 * 0.85
	s.Rounds(int(5*math.Cbrt((wMax-196)/0.4))+1, 200*ms)
	assert.InDelta(t, wMax, s.Frames(), 2)
}

func TestPauseDoesNotAdvanceTheCurve(t *testing.T) {
	steady, pausing := withWindow(200), withWindow(200)
	loseOne(steady, 200*ms)
	loseOne(pausing, 200*ms)
	for range 10 {
		steady.Rounds(1, 200*ms)
		pausing.Rounds(1, 200*ms)
		pausing.Wait(time.Minute)
	}
	assert.Equal(t, steady.Window, pausing.Window)
}

func TestUnusedWindowDecaysAndSlowStartRegainsIt(t *testing.T) {
	s := withWindow(10)
	s.Rounds(4, 100*ms)
	loseOne(s, 100*ms)
	s.Wait(time.Minute)
	s.Send(1)
	require.Equal(t, 10.0, s.Frames())
	s.Rounds(4, 100*ms)
	assert.InDelta(t, 112, s.Frames(), 2)
}

func TestSpuriousLossIsUndone(t *testing.T) {
	s := withWindow(100)
	s.Forgive(loseOne(s, 100*ms)...)
	assert.Equal(t, 100.0, s.Frames())
	assert.Equal(t, "slow start", s.State)
}

func TestBlackoutStartsOverFromOneFrame(t *testing.T) {
	s := withWindow(100)
	s.Rounds(1, 100*ms)
	s.Blackout()
	require.Equal(t, 1.0, s.Frames())
	s.SetMTU(1400)
	require.Equal(t, 1400, s.Window)
	s.Rounds(4, 100*ms)
	assert.Equal(t, 16.0, s.Frames())
}

func TestRisingDelayEndsSlowStartWithoutLoss(t *testing.T) {
	s := withWindow(10)
	s.Rounds(2, 100*ms)
	s.Rounds(1, 113*ms)
	require.Equal(t, "cautious start", s.State)
	before := s.Frames()
	s.Rounds(4, 113*ms)
	assert.InEpsilon(t, before*math.Pow(1.25, 4), s.Frames(), 0.02)
	s.Rounds(1, 113*ms)
	assert.Equal(t, "reno", s.State)
}

func TestPassingJitterDoesNotEndSlowStart(t *testing.T) {
	s := withWindow(10)
	s.Rounds(2, 100*ms)
	s.Rounds(1, 120*ms)
	s.Rounds(1, 100*ms)
	assert.Equal(t, "slow start", s.State)
}

// With this much loss CUBIC is in its Reno-friendly region.
func TestRandomLossGivesMathisRate(t *testing.T) {
	link := flowtest.Link(20, 50*ms, 100*ms)
	link.Loss = 0.01
	f := flowtest.Start(t, cubic.New(cubic.Config{}), link)
	goodput := f.Bulk(time.Minute).Goodput
	assert.InEpsilon(t, 1.22*float64(f.Stats().MTU)*8/(0.05*math.Sqrt(link.Loss))/1e6, goodput, 0.2)
}
