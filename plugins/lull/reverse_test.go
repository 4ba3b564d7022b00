package lull_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/plugins/lull"
)

// timed returns a flow on target, whose peer reports arrival times.
func timed(t *testing.T) *script {
	s := start(t, lull.Config{})
	s.peerClock = time.Hour
	return s.leaveSlowStart(referenceFlight)
}

// upload builds a queue on the reverse path, with this one on the forward path.
func (s *script) upload(reverse, queue time.Duration) {
	s.askForTimes(queue)
	s.reverse = reverse
	s.pacedRound(queue)
}

// askForTimes shows a queue in the smoothed RTT alone, which leaves the window as it is.
func (s *script) askForTimes(queue time.Duration) {
	s.smoothedExcess = 3 * target
	s.round(queue)
	s.smoothedExcess = 0
}

// pacedRound is a round whose ACKs come one by one.
func (s *script) pacedRound(queue time.Duration) {
	const gap = 2 * ms
	frames := s.send(referenceFlight)
	s.now = s.now.Add(s.base + queue + s.reverse)
	for i := range frames {
		s.ack(frames[i:i+1], queue)
		s.now = s.now.Add(gap)
	}
}

// lie has the peer's clock jump, which refutes its times.
func (s *script) lie() {
	s.peerClock -= time.Second
	s.round(target)
}

func TestQueueOnTheReversePathDoesNotSlowTheSender(t *testing.T) {
	s := timed(t)
	s.upload(baseRTT, target)
	s.round(target, target, target)
	require.InEpsilon(t, 2*referenceFlight, s.window(), 0.1, "twice the round trip at the same rate")
	require.InDelta(t, float64(2*baseRTT+target)/float64(2*baseRTT+15*ms), s.roundGrowth(15*ms), 0.02, "a forward queue still counts")
}

func TestQueueOnTheReversePathNeitherCutsNorChangesALull(t *testing.T) {
	s := timed(t)
	s.upload(baseRTT, 0)
	assert.InDelta(t, 1, s.growth(s.loseOne), 0.001)
	s.flight = 4 * referenceFlight
	s.until(s.inLull, target)
	assert.Less(t, s.Wake.Sub(s.now), 2*baseRTT)
	assert.InEpsilon(t, s.window()*mtu/s.rtt.Smoothed.Seconds()/2, s.Rate, 0.1)
}

func TestQueueOnTheReversePathDoesNotEndSlowStart(t *testing.T) {
	s := start(t, lull.Config{})
	s.peerClock, s.flight = time.Hour, 5
	s.round(0)
	for s.reverse = 11 * ms; s.reverse < 30*ms; s.reverse += ms {
		s.round(0)
	}
	require.Equal(t, "slow start", s.State)
}

func TestAsksForArrivalTimesOnlyWhenTheyAreOfUse(t *testing.T) {
	assert.True(t, start(t, lull.Config{}).Arrivals, "the base is not known")
	assert.True(t, steady(t, 20).Arrivals, "no time has come yet")

	s := timed(t)
	s.flight = 20
	s.round(target)
	assert.False(t, s.Arrivals, "on target")
	s.round(4 * target)
	assert.True(t, s.Arrivals, "a queue")
	s.rtt.Granularity = 33 * ms
	s.round(4 * target)
	assert.False(t, s.Arrivals, "a stepped host's own burst")
	s.rtt.Granularity = ms
	s.stream(2)
	s.round(5 * target)
	assert.False(t, s.Arrivals, "a light load")
	assert.Greater(t, s.until(func() bool { return s.Arrivals }, 0), 10*time.Second, "now and then, as clocks drift")
}

func TestStalledACKsDoNotInflateTheWindow(t *testing.T) {
	s := timed(t)
	s.round(3 * target)
	s.reverse = 500 * ms
	s.now = s.now.Add(s.reverse)
	require.Less(t, s.growth(func() { s.sample(slices.Repeat([]time.Duration{target}, 20)...) }), 1.2)
}

func TestClaimWithoutNewTimesLastsAsLongAsTheDelay(t *testing.T) {
	s := timed(t)
	s.upload(baseRTT, target)
	s.peerClock = 0
	require.InDelta(t, 1, s.growth(func() { s.pacedRound(target) }), 0.05)
	s.reverse = 0
	s.sample(slices.Repeat([]time.Duration{0}, 40)...)
	require.Less(t, s.window(), 1.2*referenceFlight)
}

func TestClaimEndsWhenTheFlowStopsAsking(t *testing.T) {
	s := timed(t)
	s.upload(baseRTT, target)
	s.flight, s.reverse, s.peerClock = referenceFlight, 0, 0
	s.round(9 * ms)
	require.False(t, s.Arrivals)
	s.pacedRound(9 * ms)
	s.round(9*ms, 9*ms)
	require.Less(t, s.growth(func() { s.round(9*ms, 9*ms) }), 1.0)
}

func TestForwardQueueIsNotPutDownToTheReversePath(t *testing.T) {
	for name, before := range map[string]func(*script){
		"a delayed ACK": func(s *script) {
			s.peerClock = time.Hour
			s.round(target)
			s.askForTimes(target)
			s.ackDelay = 25 * ms
		},
		"the first time comes during the queue": func(s *script) { s.peerClock = -time.Hour },
	} {
		s := steady(t, referenceFlight)
		before(s)
		assert.Less(t, s.growth(func() { s.pacedRound(20 * ms) }), 0.9, name)
	}
}

func TestJitterIsNotAllowedForTwice(t *testing.T) {
	s := timed(t)
	s.flight = referenceFlight
	s.jitter(time.Second, 12*ms, 18*ms)
	s.askForTimes(0)
	s.smoothedExcess, s.reverse = 3*target, 4*ms
	frames := s.send(40)
	s.round(0)
	require.InDelta(t, 1, s.growth(func() {
		for i := range frames {
			s.now = s.now.Add(ms)
			s.ack(frames[i:i+1], 0)
		}
	}), 0.01)
}

func TestPeerCannotClaimMoreThanTheRoundTripShows(t *testing.T) {
	s := timed(t)
	s.askForTimes(target)
	s.peerClock -= 30 * ms
	s.smoothedExcess = 3 * target
	require.Less(t, s.growth(func() { s.pacedRound(target) }), 1.25)
}

func TestClaimedReversePathDelayIsTestedByATrial(t *testing.T) {
	s := timed(t)
	s.send(referenceFlight)
	s.upload(20*ms, target)
	slowest, usual := s.Rate, s.Rate
	for range 200 {
		s.now = s.now.Add(5 * ms)
		s.sample(target)
		slowest, usual = min(slowest, s.Rate), max(usual, s.Rate)
	}
	require.Less(t, slowest, usual/3)
}

func TestRefutedTimesResetTheWindow(t *testing.T) {
	s := timed(t)
	s.upload(baseRTT, target)
	s.lie()
	require.InDelta(t, initialWindow, s.window(), 1)

	s.flight, s.reverse = 50, 0
	s.lull(12*ms, 12*ms)
	s.lull(14*ms, 14*ms)
	require.Equal(t, "steady", s.State, "cross traffic is left to regain its share")
	s.lull(12*ms, 12*ms)
	s.lull(14*ms, 14*ms)
	require.Equal(t, "competing", s.State)
}

func TestRefutedTimesEndCompetitiveMode(t *testing.T) {
	s := compete(t)
	s.peerClock = time.Hour
	s.round(14 * ms)
	s.upload(baseRTT, 14*ms)
	s.lie()
	require.Equal(t, "steady", s.State)
}

func TestClockThatJumpsKeepsTheWindowIfNoDelayWasClaimed(t *testing.T) {
	s := timed(t)
	s.round(3 * target)
	s.peerClock += time.Second
	require.Greater(t, s.roundGrowth(target), 0.7)
}

func TestRefutedPeerStaysRefutedOnANewPath(t *testing.T) {
	s := timed(t)
	s.upload(baseRTT, target)
	s.lie()
	s.reverse = 0
	s.handle(congestion.Event{Kind: congestion.PathChanged})
	s.leaveSlowStart(referenceFlight).bulk(referenceFlight)
	s.upload(baseRTT, target)
	require.Less(t, s.window(), float64(referenceFlight))
}
