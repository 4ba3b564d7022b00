package ledbat_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/lab"
	"github.com/porous-go/porous/plugins"
	"github.com/porous-go/porous/plugins/cubic"
	"github.com/porous-go/porous/plugins/ledbat"
)

func TestAdapts(t *testing.T) { flowtest.Adaptive(t, standard) }

func TestFalseTimesGainLittle(t *testing.T) {
	flowtest.ResistsFalseTimes(t, standard, cubic.New(cubic.Config{}))
}

func TestFillsALinkWithinItsTarget(t *testing.T) {
	for name, controller := range map[string]congestion.Factory{"one way": standard, "round trip": withClock(flowtest.Silent)} {
		for _, path := range []struct {
			mbit      float64
			roundTrip time.Duration
		}{{5, 10 * ms}, {20, 50 * ms}, {5, 200 * ms}} {
			r := flowtest.Start(t, controller, flowtest.Link(path.mbit, path.roundTrip, 300*ms)).Bulk(25 * time.Second)
			assert.Greater(t, r.Sent, 0.9*path.mbit, "%s, %+v", name, path)
			assert.Less(t, r.Queue.Percentile(95), target, "%s, %+v", name, path)
		}
	}
}

// A step's last frame waits behind the rest, so the round trip shows a queue that drains in a trial.
func TestOwnBurstDoesNotRefuteThePeer(t *testing.T) {
	results, err := lab.Compare(t.Context(), plugins.Catalog(), "ledbat", "--rate", "10mbit", "--tick", "20Hz", "--duration", "40s", "--require", "utilization>=0.9")
	require.NoError(t, err)
	require.NotEmpty(t, results)
}

func TestTargetSetsTheQueue(t *testing.T) {
	f := flowtest.Start(t, ledbat.New(ledbat.Config{Target: 100 * ms}), flowtest.Link(5, 50*ms, 300*ms))
	f.Bulk(10 * time.Second)
	assert.InDelta(t, 85*ms, f.Bulk(10*time.Second).Queue.Percentile(95), float64(15*ms))
}

func TestSlowStartDoesNotOverflowAQueueOfTwoRoundTrips(t *testing.T) {
	assert.Zero(t, flowtest.Start(t, standard, flowtest.Link(20, 50*ms, 100*ms)).Bulk(2*time.Second).Lost)
}

func TestYieldsToCubicAndComesBack(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(5, 50*ms, 300*ms))
	f.Bulk(3 * time.Second)
	stop := f.Rival(cubic.New(cubic.Config{}))
	f.Bulk(2 * time.Second)
	assert.Less(t, f.Bulk(20*time.Second).Goodput, 0.15*5)
	stop()
	f.Bulk(4 * time.Second)
	assert.Greater(t, f.Bulk(3*time.Second).Goodput, 0.9*5)
}

func TestOnlyTheRoundTripTakesADelayOnTheReversePathForAQueue(t *testing.T) {
	goodput := func(controller congestion.Factory) float64 {
		link := flowtest.Link(5, 50*ms, 300*ms)
		f := flowtest.Start(t, controller, link)
		f.Bulk(2 * time.Second)
		link.Delay += 100 * ms
		require.NoError(t, f.Down.Set(link))
		f.Bulk(10 * time.Second)
		return f.Bulk(5 * time.Second).Goodput
	}
	assert.Greater(t, goodput(standard), 0.85*5)
	assert.Less(t, goodput(withClock(flowtest.Silent)), 0.1*5)
}

// In three minutes these clocks drift by more than the target. The reverse path is slow,
// so that the round trip cannot correct them.
func TestDriftNeitherStarvesItNorGrowsTheQueue(t *testing.T) {
	for _, ppm := range []float64{-200, 200} {
		link := flowtest.Link(4, 50*ms, 300*ms)
		f := flowtest.Start(t, withClock(drifting(ppm)), link)
		f.Bulk(time.Second)
		link.Delay += 100 * ms
		require.NoError(t, f.Down.Set(link))
		f.Bulk(3 * time.Minute)
		r := f.Bulk(20 * time.Second)
		assert.Greater(t, r.Sent, 0.9*4, "%v ppm", ppm)
		// A slow clock and the allowance for a fast one hide 0.4 ms a second, from one drain to the end of the next.
		assert.Less(t, r.Queue.Percentile(95), target+5*ms, "%v ppm", ppm)
	}
}

func TestRoundTripCorrectsAClockThatRacesAhead(t *testing.T) {
	f := flowtest.Start(t, withClock(drifting(50_000)), flowtest.Link(5, 50*ms, 300*ms))
	f.Bulk(5 * time.Second)
	assert.Greater(t, f.Bulk(5*time.Second).Goodput, 0.9*5)
}
