package lull_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/plugins/lull"
)

func TestWindowShedsTheQueueOverTheTarget(t *testing.T) {
	s := steady(t, referenceFlight)
	require.InDelta(t, float64(baseRTT+target)/float64(baseRTT+15*ms), s.roundGrowth(15*ms), 0.02)
	require.InDelta(t, 1, s.roundGrowth(15*ms), 0.01, "these frames left before the cut")
}

func TestWindowApproachesTheTargetFromBelowWithoutOvershoot(t *testing.T) {
	growth := steady(t, referenceFlight).roundGrowth(0)
	require.Greater(t, growth, 1.0)
	require.Less(t, growth, float64(baseRTT+target*3/4)/float64(baseRTT))
}

func TestDelayThatComesAndGoesLeavesTheWindowAlone(t *testing.T) {
	s := steady(t, referenceFlight)
	s.sample(0, 30*ms)
	require.InDelta(t, 1, s.roundGrowth(15*ms), 0.001)
}

func TestOneRoundChangesTheWindowWithinBounds(t *testing.T) {
	assert.Greater(t, steady(t, 100).roundGrowth(time.Second), 0.5, "a stall")

	s := start(t, lull.Config{Target: 200 * ms}).leaveSlowStart(100)
	assert.Less(t, s.roundGrowth(0), 1.5, "a target of several round trips")
}

func TestDelayLeavesTwoFrames(t *testing.T) {
	s := steady(t, 20)
	s.flight = 20
	s.run(1500*ms, 70*ms)
	require.InDelta(t, 2, s.window(), 0.01)
}

func TestSlowerFlowGainsOnAFasterOneInTheSameQueue(t *testing.T) {
	require.Greater(t, steady(t, 20).roundGrowth(8*ms), 1.0)
	require.Less(t, steady(t, 200).roundGrowth(8*ms), 1.0)
}

func TestTargetHasBounds(t *testing.T) {
	slow := start(t, lull.Config{})
	slow.base = 500 * ms
	assert.Less(t, slow.leaveSlowStart(10).roundGrowth(7*target), 1.0, "however slow the flow")

	fast := start(t, lull.Config{Target: ms}).leaveSlowStart(1000)
	assert.Greater(t, fast.roundGrowth(ms*3/4), 1.0, "a queue within a timer's error")
}

func TestProbesEverFasterOnlyWhileTheQueueStaysEmpty(t *testing.T) {
	const rounds = 7
	growths := func(queue time.Duration) (each []float64) {
		s := start(t, lull.Config{Target: 2 * ms}).leaveSlowStart(referenceFlight)
		for range rounds {
			each = append(each, s.roundGrowth(queue))
		}
		return each
	}
	empty := growths(0)
	assert.Less(t, empty[1], 1.03, "a queue may be empty for a moment")
	assert.Greater(t, empty[rounds-1], 1.2)
	assert.Less(t, slices.Max(growths(ms)), 1.03, "half the target is a queue")
}

func TestSlowStartDoublesTheWindowAndReturnsToTheFlightThatQueued(t *testing.T) {
	s := start(t, lull.Config{})
	s.round(0, 0, 0)
	require.InDelta(t, 8*initialWindow, s.window(), 0.01)
	s.flight = 60
	s.round(30 * ms)
	require.Equal(t, "steady", s.State)
	require.InDelta(t, 60, s.window(), 0.01)
}

func TestSlowStartEndsNoLowerThanTheInitialWindow(t *testing.T) {
	s := start(t, lull.Config{})
	s.flight = 2
	s.round(0, 100*ms)
	require.Equal(t, "steady", s.State)
	require.InDelta(t, initialWindow, s.window(), 0.01)
}

func TestSlowStartEndsWhenAQueueShows(t *testing.T) {
	// Each of these is between the target and twice that, at its flight's rate.
	const queue, slowQueue = 6 * ms, 20 * ms
	many := slices.Repeat([]time.Duration{queue}, 8)
	for name, c := range map[string]struct {
		flight      int
		samples     []time.Duration
		granularity time.Duration
		state       string
	}{
		"under the target":        {flight: 5, samples: []time.Duration{queue}, state: "slow start"},
		"a small flight":          {flight: 5, samples: []time.Duration{slowQueue}, state: "steady"},
		"too few samples":         {flight: 125, samples: many[:3], state: "slow start"},
		"many samples":            {flight: 125, samples: many, state: "steady"},
		"jitter":                  {flight: 125, samples: append([]time.Duration{0}, many...), state: "slow start"},
		"far over the target":     {flight: 125, samples: []time.Duration{0, 3 * queue}, state: "steady"},
		"a stepped host's bursts": {flight: 125, samples: many, granularity: 16 * ms, state: "slow start"},
	} {
		s := start(t, lull.Config{Initial: c.flight})
		s.rtt.Granularity = c.granularity
		s.round(0)
		s.sample(c.samples...)
		assert.Equal(t, c.state, s.State, name)
	}
}

func TestSlowStartLeavesTheDelayRuleOut(t *testing.T) {
	s := start(t, lull.Config{Initial: referenceFlight})
	s.round(0)
	require.InDelta(t, 2, s.roundGrowth(4*ms), 0.01)
}
