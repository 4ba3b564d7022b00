package prague_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/plugins/prague"
)

// path is a script with a steady round trip, on which a share of each ack is marked.
type path struct {
	*flowtest.Script
	roundTrip time.Duration
	marks     float64
	tick      time.Duration
	ecn       bool
}

func newPath(frames int, roundTrip time.Duration) *path {
	p := &path{roundTrip: roundTrip}
	p.Script = flowtest.NewScript(flowtest.Edit(prague.New(prague.Config{Initial: frames}), p.edit).New(congestion.Params{}))
	p.Tell(congestion.Event{Kind: congestion.Feedback, Sample: roundTrip})
	return p
}

func (p *path) edit(e *congestion.Event) {
	e.Marked += int(p.marks * float64(congestion.Bytes(e.Acked)))
	e.RTT.Granularity, e.ECN = max(ms, p.tick), p.ecn
}

// paced returns the frames that the pacer allows in a round trip.
func (p *path) paced() float64 { return p.Rate * p.roundTrip.Seconds() / flowtest.MTU }

// run sends what the limits allow for so many round trips.
func (p *path) run(rounds int, marks float64) {
	p.marks = marks
	for range rounds {
		frames := p.Frames()
		if p.Rate > 0 {
			frames = min(frames, p.paced())
		}
		p.Wait(time.Nanosecond)
		p.Send(max(int(math.Round(frames)), 1))
		p.Wait(p.roundTrip)
		p.Ack(len(p.Flying))
	}
}

func (p *path) loseOne() []uint64 {
	p.Send(1)
	return p.Lose(1)
}

// scalablePath has left slow start at a mark, with a window of so many frames.
func scalablePath(frames int, roundTrip time.Duration) *path {
	p := newPath(2*frames, roundTrip)
	p.marks = 1
	p.Send(1)
	p.Wait(roundTrip)
	p.Ack(1)
	return p
}

func TestFirstMarkEndsSlowStartAndHalvesTheWindow(t *testing.T) {
	p := scalablePath(100, 50*ms)
	assert.Equal(t, congestion.ECT1, p.ECN)
	assert.Equal(t, "scalable", p.State)
	assert.InDelta(t, 100, p.paced(), 0.01)
}

// Section 4.3: the window is inversely proportional to the share that is marked.
func TestSettlesAtTwoMarksARoundAtAnyRate(t *testing.T) {
	for _, marks := range []float64{0.1, 0.02, 0.01} {
		p := scalablePath(50, 50*ms)
		p.run(800, marks)
		assert.InDelta(t, 2, marks*p.paced(), 0.25, "with %v marked", marks)
	}
}

// Requirement 4.
func TestShortRoundTripsGetTheSameRate(t *testing.T) {
	reference := scalablePath(20, 25*ms)
	reference.run(400, 0.02)
	for _, roundTrip := range []time.Duration{5 * ms, 12500 * time.Microsecond} {
		p := scalablePath(20, roundTrip)
		p.run(int(10*time.Second/roundTrip), 0.02)
		assert.InEpsilon(t, reference.Rate, p.Rate, 0.1, "at %v", roundTrip)
	}
}

// Requirement 5.
func TestEndlessMarksLeaveLessThanAFrameARound(t *testing.T) {
	p := scalablePath(20, 5*ms)
	p.run(500, 1)
	assert.InDelta(t, 2*5.0/25, p.paced(), 0.01)
}

func TestGrowsByAFrameAndLaterByAMillisecondOfQueue(t *testing.T) {
	p := scalablePath(400, 50*ms) // 8 MB/s, which waits 7 + 4.8 rounds
	p.run(10, 0)
	assert.InDelta(t, 410, p.paced(), 0.2)
	p.run(3, 0)
	before := p.paced()
	p.run(1, 0)
	assert.InEpsilon(t, before/50, p.paced()-before, 0.05)
}

// Requirement 2.
func TestLossCostsThirtyPercentAndThenFollowsCubic(t *testing.T) {
	p := newPath(250, 200*ms)
	p.loseOne()
	require.Equal(t, 175.0, p.Frames())
	k := math.Cbrt(250 * 0.3 / 0.4)
	for second := 1.0; second <= 10; second++ {
		p.run(5, 0)
		past := second - k
		assert.InEpsilon(t, 0.4*past*past*past+250, p.Frames(), 0.02, "after %v s", second)
	}
	assert.Equal(t, "classic", p.State)
}

func TestSpuriousLossIsUndone(t *testing.T) {
	p := scalablePath(100, 50*ms)
	before := p.Limits
	p.Forgive(p.loseOne()...)
	assert.Equal(t, before, p.Limits)
}

func TestNewPathStartsOver(t *testing.T) {
	p := scalablePath(100, 50*ms)
	p.Tell(congestion.Event{Kind: congestion.PathChanged})
	p.run(1, 0)
	assert.Equal(t, "slow start", p.State)
	assert.Greater(t, p.paced(), 400.0)
}

// Requirements 1 and 7.
func TestSteppedHostIsAClassicFlow(t *testing.T) {
	p := newPath(100, 50*ms)
	p.tick = 16 * ms
	p.run(1, 0.01)
	assert.Equal(t, congestion.ECT0, p.ECN)
	assert.Equal(t, 70.0, p.Frames())
	p.tick = 0
	p.run(8, 0)
	assert.Equal(t, congestion.ECT1, p.ECN)
}

func TestLateTimersNowAndThenDoNotMakeItClassic(t *testing.T) {
	p := scalablePath(100, 50*ms)
	for range 20 {
		p.tick = 3 * ms
		p.run(1, 0.02)
		require.Equal(t, congestion.ECT1, p.ECN)
		p.tick = 0
		p.run(3, 0.02)
	}
}

// Scalable growth is faster than CUBIC's plateau, and a mark switches to it.
func TestNoMarksAreFasterThanNone(t *testing.T) {
	for seed := range uint64(10) {
		random := rand.New(rand.NewPCG(seed, 0))
		honest, lying := newPath(200, 50*ms), newPath(200, 50*ms)
		honest.loseOne()
		lying.loseOne()
		for round := range 150 {
			if random.IntN(30) == 0 {
				marked := random.IntN(math.MaxInt32) >> (3 * (seed + 1))
				lying.Tell(congestion.Event{Kind: congestion.Feedback, Marked: marked})
			}
			honest.run(1, 0)
			lying.run(1, 0)
			require.LessOrEqual(t, lying.Frames(), 1.005*honest.Frames(), "seed %d, round %d", seed, round)
		}
	}
}

// Requirement 7.
func TestBurstsAreShortOnlyWhileMarksCanCome(t *testing.T) {
	p := scalablePath(125, 50*ms)
	require.Zero(t, p.Burst)
	p.ecn = true
	p.run(1, 0)
	require.Equal(t, ms, p.Burst)
	p.loseOne()
	assert.Zero(t, p.Burst)
}
