package lull_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/plugins/lull"
)

const lullInterval = 2 * time.Second

// held returns a flow out of slow start whose flight stays the same.
func held(t *testing.T) *script {
	s := steady(t, 50)
	s.flight = 50
	return s
}

func TestLullHalvesTheRateUntilItsTimer(t *testing.T) {
	for name, flight := range map[string]int{"the delivery rate is lower": 20, "the window's rate is lower": 400} {
		s := held(t)
		s.flight = flight
		s.until(s.inLull, 10*ms)
		rate := min(s.delivery.Rate(), s.window()*mtu/s.rtt.Smoothed.Seconds())
		assert.InEpsilon(t, rate/2, s.Rate, 0.05, name)
		s.wait(s.Wake.Sub(s.now))
		assert.Greater(t, s.Rate, 0.9*rate, name)
	}
}

func TestLullOutlastsTheQueue(t *testing.T) {
	for name, c := range map[string]struct{ sample, smoothed time.Duration }{
		"no queue":                     {},
		"a long queue":                 {100 * ms, 100 * ms},
		"a queue that has just jumped": {60 * ms, 10 * ms},
		"a lucky sample":               {10 * ms, 60 * ms},
	} {
		s := held(t)
		s.smoothedExcess = c.smoothed - c.sample
		s.until(s.inLull, c.sample)
		frameTime := time.Duration(mtu / s.Rate * float64(time.Second))
		assert.Greater(t, s.Wake.Sub(s.now), 2*max(c.sample, c.smoothed)+frameTime+20*ms, name)
	}
}

func TestLullIsTimedFromTheMinimumRTTOfTheLastOne(t *testing.T) {
	next := func(fall time.Duration) time.Duration {
		s := held(t)
		s.until(s.inLull, 100*ms)
		s.round(100*ms, 100*ms-fall, 100*ms-2*fall)
		s.run(time.Second, 100*ms)
		return s.until(s.inLull, 100*ms)
	}
	require.Greater(t, next(ms/10), next(0)+100*ms)
}

func TestLullIsNotPlannedAgainWhileItLasts(t *testing.T) {
	s := held(t)
	s.round(3 * time.Second)
	require.True(t, s.inLull())
	end := s.Wake
	s.round(3 * time.Second)
	require.Equal(t, end, s.Wake)
}

func TestLullIsTimedFromTheMinimumRTT(t *testing.T) {
	for name, c := range map[string]struct {
		fall     time.Duration
		postpone bool
	}{"a new minimum": {2 * ms, true}, "a delay that creeps down": {ms / 10, false}} {
		s := held(t)
		s.lull(8*ms, 8*ms)
		s.run(time.Second, 8*ms)
		s.round(8*ms - c.fall)
		wait := s.until(s.inLull, 8*ms)
		assert.Equal(t, c.postpone, wait > lullInterval*3/4, "%s: %v", name, wait)
		assert.LessOrEqual(t, wait, lullInterval, name)
	}
}

func TestLullEndsEarlyOnceItHasDrainedTheQueue(t *testing.T) {
	s := held(t)
	s.run(1700*ms, 0)
	s.round(300 * ms)
	s.sample(0)
	s.wait(100 * ms)
	require.True(t, s.inLull(), "that frame left before the lull")
	s.round(0)
	require.False(t, s.inLull())
}

func TestLullOnAShortPathLastsLongEnoughForOtherFlows(t *testing.T) {
	s := start(t, lull.Config{})
	s.base = 5 * ms
	s.leaveSlowStart(10).bulk(10)
	s.until(s.inLull, 0)
	require.Greater(t, s.until(func() bool { return !s.inLull() }, 0), 20*ms)
}

func TestWindowDoesNotGrowOnTheQueueThatALullDrains(t *testing.T) {
	s := held(t)
	s.until(s.inLull, 10*ms)
	require.LessOrEqual(t, s.roundGrowth(0), 1.0)
}

func TestApplicationLimitedSenderHasNoLull(t *testing.T) {
	s := steady(t, 20)
	s.stream(200)
	s.send(initialWindow) // more than a light load stays in flight
	for range 3 * time.Second / baseRTT {
		require.Greater(t, s.roundGrowth(target), 1.0)
		require.False(t, s.inLull())
	}
}

func TestLatecomerRepeatsALullThatFoundALowerBaseRTT(t *testing.T) {
	s := held(t)
	s.lull(10*ms, -20*ms)
	require.True(t, s.inLull())

	s = held(t)
	s.jitter(1500*ms, 12*ms, 18*ms)
	s.lull(15*ms, -5*ms)
	require.False(t, s.inLull(), "a fall within the jitter")
}

func TestDelayThatRepeatsWithinTheJitterBecomesTheBaseRTT(t *testing.T) {
	s := start(t, lull.Config{Yield: true}).leaveSlowStart(50)
	s.flight = 50
	for queue := 200 * ms; queue < 212*ms; queue += ms / 5 {
		s.jitter(baseRTT, queue, queue+15*ms)
	}
	require.Greater(t, s.window(), 4.0)
}

func TestOnlyADelayThatRepeatsBecomesTheBaseRTT(t *testing.T) {
	for name, c := range map[string]struct {
		lulls  []time.Duration
		raised bool
	}{
		"twice":               {lulls: []time.Duration{70 * ms, 70 * ms}},
		"three times":         {lulls: []time.Duration{70 * ms, 70 * ms, 70 * ms}, raised: true},
		"three times, nearly": {lulls: []time.Duration{70 * ms, 70*ms + ms/4, 70*ms + ms/2}, raised: true},
		"a queue that varies": {lulls: []time.Duration{70 * ms, 72 * ms, 74 * ms, 76 * ms}},
	} {
		s := start(t, lull.Config{Yield: true}).leaveSlowStart(50)
		s.flight = 50
		s.round(c.lulls[0])
		for _, queue := range c.lulls {
			s.lull(80*ms, queue)
		}
		s.run(time.Second, 71*ms)
		assert.Equal(t, c.raised, s.window() > 4, name)
	}
}
