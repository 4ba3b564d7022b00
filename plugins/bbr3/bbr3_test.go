package bbr3_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/plugins/bbr"
)

func TestAdapts(t *testing.T) { flowtest.Adaptive(t, standard) }

// Section 5.1.1. The first ProbeBW_DOWN ends as it begins, since Drain has left no queue.
func TestGoesThroughTheStatesInOrder(t *testing.T) {
	r := flowtest.Start(t, standard, flowtest.Link(10, 50*ms, time.Second)).Bulk(12 * time.Second)
	assert.Equal(t, []string{"startup", "drain", "cruise", "refill", "probe up", "probe down", "probe rtt"}, r.States)
	assert.Greater(t, r.Goodput, 9.0)
	assert.Less(t, r.Queue.Percentile(50), 10*ms)
	assert.Less(t, r.Queue.Percentile(100), 75*ms, "1.5 times the path (section 3.2)")
}

func TestFourFlowsInAShortQueueLoseAtMostHalfOfWhatBBRDoes(t *testing.T) {
	share := func(controller congestion.Factory, link netsim.LinkConfig) (loss, carried float64) {
		f := flowtest.Start(t, controller, link)
		for range 3 {
			f.Rival(controller)
		}
		f.Bulk(2 * time.Second)
		var lost float64
		f.Up.Observe(func(p netsim.Passage) {
			if p.Fate == netsim.Carried {
				carried++
			} else {
				lost++
			}
		})
		f.Client.Flood(0, porous.Reliable, 16<<10)
		f.Run(8 * time.Second)
		return lost / (lost + carried), carried
	}
	for _, link := range []netsim.LinkConfig{
		flowtest.Link(20, 50*ms, 20*ms), flowtest.Link(10, 30*ms, 20*ms), flowtest.Link(30, 80*ms, 20*ms),
	} {
		loss, carried := share(standard, link)
		lossOfBBR, carriedOfBBR := share(bbr.New(bbr.Config{}), link)
		assert.Less(t, loss, lossOfBBR/2, "%+v", link)
		assert.Greater(t, carried, 0.9*carriedOfBBR, "%+v", link)
	}
}

// Sections 5.5.4 and 5.3.4.2.
func TestGameNeitherProbesTheRoundTripNorLowersTheBandwidth(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(4, 50*ms, time.Second))
	f.Bulk(2 * time.Second)
	f.Run(time.Second)
	assert.NotContains(t, f.Game(30*time.Second, porous.Reliable).States, "probe rtt")
	assert.Greater(t, f.Bulk(300*ms).Sent, 3.6)
}

// Appendix A.6. What a game has in flight says nothing of what the path holds.
func TestLossEndsTheProbeOfAGameButSetsNoBound(t *testing.T) {
	link := flowtest.Link(10, 50*ms, time.Second)
	f := flowtest.Start(t, standard, link)
	f.Bulk(2 * time.Second)
	f.Run(time.Second)
	f.Game(5*time.Second, porous.Unreliable)
	require.Equal(t, "probe up", f.Stats().State)
	before, drops := f.Stats().Window, 1
	f.Up.Filter(func(netsim.Datagram) bool { drops--; return drops < 0 })
	assert.Contains(t, f.Game(5*time.Second, porous.Unreliable).States, "cruise")
	assert.InEpsilon(t, before, f.Stats().Window, 0.05)
}

// Section 5.5.9 and appendix A.13. Acks are let through every 60 ms, on a path of 10.
func TestAggregatedAcksDoNotStarveIt(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(10, 10*ms, 200*ms))
	f.Bulk(time.Second)
	trace, err := netsim.ParseTrace(strings.NewReader(strings.Repeat("60\n", 20)))
	require.NoError(t, err)
	require.NoError(t, f.Down.Set(netsim.LinkConfig{Trace: trace, Delay: 5 * ms}))
	f.Bulk(3 * time.Second)
	assert.Greater(t, f.Bulk(4*time.Second).Goodput, 8.0)
}

// Section 5.6.4.3 and appendix A.14.
func TestPathOfLessThanAFrameGetsFour(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(0.5, ms, time.Second))
	f.Bulk(3 * time.Second)
	for range 100 {
		f.Bulk(100 * ms)
		require.GreaterOrEqual(t, f.Stats().Window, 4*1200)
	}
	assert.InEpsilon(t, 0.5, f.Bulk(5*time.Second).Sent, 0.05)
}

// Appendix A.15 and A.16.
func TestFollowsTenfoldChangesOfBandwidth(t *testing.T) {
	link := flowtest.Link(3, 40*ms, 100*ms)
	f := flowtest.Start(t, standard, link)
	f.Bulk(3 * time.Second)
	for _, mbit := range []float64{30, 3} {
		link.Rate = int64(mbit * 1e6)
		require.NoError(t, f.Up.Set(link))
		f.Bulk(6 * time.Second)
		assert.InEpsilon(t, mbit, f.Bulk(3*time.Second).Sent, 0.1)
	}
}

// Appendix A.17.
func TestHoldsToAPolicersRate(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(20, 50*ms, 100*ms))
	policed := f.Up.Config()
	policed.Police, policed.PoliceBurst = 2e6, 100_000
	require.NoError(t, f.Up.Set(policed))
	f.Bulk(5 * time.Second)
	r := f.Bulk(10 * time.Second)
	assert.Greater(t, r.Goodput, 1.8)
	assert.Less(t, r.Sent, 2.3)
}

func TestStartsOverOnANewPath(t *testing.T) {
	fresh, moved := newPipe(t, 0, 0, ms), bounded(t)
	moved.Lose(len(moved.Flying))
	moved.Tell(congestion.Event{Kind: congestion.PathChanged})
	require.Equal(t, fresh.Limits, moved.Limits)
	for _, p := range []*pipe{fresh, moved} {
		p.step = 2 * ms
		p.fill(150)
	}
	for range 900 {
		fresh.pass(1)
		moved.pass(1)
		require.Equal(t, fresh.Limits, moved.Limits)
	}
	assert.Equal(t, "cruise", moved.State)
}
