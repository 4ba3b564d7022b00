package copa_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/plugins/aimd"
	"github.com/porous-go/porous/plugins/copa"
)

const ms = time.Millisecond

var standard = copa.New(copa.Config{})

// queuedFrames returns a wait at a bottleneck in full frames.
func queuedFrames(wait time.Duration, mbit float64) float64 {
	return wait.Seconds() * mbit * 1e6 / 8 / 1500
}

// steering returns a flow on a path of 100 ms that has left slow start.
func steering(t *testing.T) *flowtest.Script {
	s := flowtest.NewScript(copa.New(copa.Config{Initial: 200}).New(congestion.Params{}))
	s.Send(10)
	s.Wait(100 * ms)
	s.Ack(10)
	require.Equal(t, 210.0, s.Frames(), "slow start adds what is acked")
	s.Rounds(1, 110*ms)
	require.Equal(t, "default", s.State)
	return s
}

func TestAdapts(t *testing.T) { flowtest.Adaptive(t, standard) }

func TestWindowGainsOneOverDeltaARoundAndThenSpeedsUp(t *testing.T) {
	s := steering(t)
	for round, want := range []float64{2, 2, 2, 2, 2, 4, 8, 16} {
		before := s.Frames()
		s.Rounds(1, 100*ms)
		assert.InEpsilon(t, want, s.Frames()-before, 0.1, "round %d", round)
	}
	before := s.Frames()
	s.Rounds(1, 150*ms)
	assert.InEpsilon(t, -2, s.Frames()-before, 0.1, "a turn is taken slowly")
}

func TestNoiseBelowTheTimersTickDoesNotCloseTheWindow(t *testing.T) {
	s := flowtest.NewScript(standard.New(congestion.Params{}))
	s.Stream(1, 100*time.Microsecond)
	s.Stream(200, 200*time.Microsecond)
	assert.InDelta(t, 20, s.Frames(), 3, "1/δ frames for each 100 µs of delay in a millisecond")
}

// The paper's queue swings between none and 2.5/δ frames.
func TestQueueIsAFewFramesOnAnyLink(t *testing.T) {
	for _, path := range []struct {
		mbit      float64
		roundTrip time.Duration
	}{{0.3, 20 * ms}, {1, 5 * ms}, {3, 50 * ms}, {10, 20 * ms}, {10, 200 * ms}} {
		f := flowtest.Start(t, standard, flowtest.Link(path.mbit, path.roundTrip, time.Second))
		f.Game(time.Second, porous.Reliable) // small frames set an RTTmin that full ones cannot reach
		f.Bulk(5 * time.Second)
		r := f.Bulk(10 * time.Second)
		assert.Less(t, queuedFrames(r.Queue.Percentile(95), path.mbit), 6.0, "%+v", path)
		assert.Greater(t, r.Goodput, 0.88*path.mbit, "%+v", path)
		assert.NotContains(t, r.States, "competitive", "%+v", path)
	}
}

func TestSmallerDeltaKeepsALongerQueue(t *testing.T) {
	f := flowtest.Start(t, copa.New(copa.Config{Delta: 0.1, Polite: true}), flowtest.Link(10, 50*ms, time.Second))
	f.Bulk(3 * time.Second)
	assert.InEpsilon(t, 12.5, queuedFrames(f.Bulk(5*time.Second).Queue.Percentile(50), 10), 0.3)
}

func TestSlowStartLeavesNoQueueOnALongPath(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(5, 600*ms, 600*ms))
	f.Bulk(12 * time.Second)
	assert.Less(t, f.Bulk(10*time.Second).Queue.Percentile(95), 100*ms)
}

func TestRandomLossDoesNotSlowIt(t *testing.T) {
	link := flowtest.Link(5, 50*ms, 100*ms)
	link.Loss = 0.03
	assert.Greater(t, flowtest.Start(t, standard, link).Bulk(10*time.Second).Goodput, 4.0)
}

func TestTwoFlowsShareALinkAndAShortQueue(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(4, 50*ms, time.Second))
	f.Bulk(2 * time.Second)
	f.Rival(standard)
	f.Bulk(5 * time.Second)
	r := f.Bulk(15 * time.Second)
	assert.InEpsilon(t, 2, r.Sent, 0.15)
	assert.Less(t, queuedFrames(r.Queue.Percentile(95), 4), 12.0)
}

func TestCompetesOnlyWhileAnotherFlowFillsTheQueue(t *testing.T) {
	beside := func(controller congestion.Factory) (during, after flowtest.Result) {
		f := flowtest.Start(t, controller, flowtest.Link(4, 50*ms, 150*ms))
		f.Bulk(2 * time.Second)
		stop := f.Rival(aimd.New(aimd.Config{}))
		during = f.Bulk(30 * time.Second)
		stop()
		f.Bulk(8 * time.Second)
		return during, f.Bulk(5 * time.Second)
	}
	during, after := beside(standard)
	assert.Contains(t, during.States, "competitive")
	assert.InDelta(t, 0.5, during.Sent/4, 0.25)
	assert.Less(t, queuedFrames(after.Queue.Percentile(95), 4), 6.0)

	polite, _ := beside(copa.New(copa.Config{Polite: true}))
	assert.Equal(t, []string{"default"}, polite.States)
	assert.Less(t, polite.Goodput, during.Goodput*0.75)
}

func TestCompetingBacksOffAtALossUnlessItWasSpurious(t *testing.T) {
	settled := func(lose func(*flowtest.Script)) float64 {
		s := steering(t)
		s.Stream(22, 200*ms)
		require.Equal(t, "competitive", s.State)
		s.Fill()
		lose(s)
		s.Stream(3, 200*ms)
		return s.Frames()
	}
	clean := settled(func(*flowtest.Script) {})
	assert.Less(t, settled(func(s *flowtest.Script) { s.Lose(1) }), 0.75*clean)
	assert.InEpsilon(t, clean, settled(func(s *flowtest.Script) { s.Forgive(s.Lose(1)...) }), 0.1)
}

func TestWindowIsBoundedOnAPathThatDropsWithoutQueueing(t *testing.T) {
	s := flowtest.NewScript(standard.New(congestion.Params{}))
	for range 50 {
		s.Fill()
		s.Wait(50 * ms)
		s.Ack(min(20, len(s.Flying)))
		s.Lose(len(s.Flying))
	}
	assert.LessOrEqual(t, s.Frames(), 2*20.0+10)
}
