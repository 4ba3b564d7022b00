package bbr_test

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

const ms = time.Millisecond

var standard = bbr.New(bbr.Config{})

// cruising returns a flow that has filled a path of 100 frames in 100 ms.
func cruising(seed uint64) *flowtest.Script {
	s := flowtest.NewScript(standard.New(congestion.Params{Seed: seed}))
	for range 5 {
		s.Send(100)
		s.Wait(100 * ms)
		s.Ack(100)
	}
	return s
}

func TestAdapts(t *testing.T) { flowtest.Adaptive(t, standard) }

func TestStartsDrainsAndThenKeepsTheQueueShort(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(10, 50*ms, time.Second))
	start := f.Bulk(2 * time.Second)
	assert.Equal(t, []string{"startup", "drain"}, start.States[:2])
	assert.Less(t, start.Queue.Percentile(100), 125*ms, "the window is 2.89 times the path")

	r := f.Bulk(5 * time.Second)
	assert.ElementsMatch(t, []string{"probe up", "probe down", "cruise"}, r.States)
	assert.Greater(t, r.Goodput, 9.3)
	assert.Less(t, r.Queue.Percentile(50), 10*ms)
	assert.Less(t, r.Queue.Percentile(100), 30*ms)
}

func TestPacesAtTheGainTimesTheBandwidth(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(10, 50*ms, time.Second))
	f.Bulk(2 * time.Second)
	const payloadRate = 10e6 / 8 * 1472 / 1500
	gains := map[string]float64{"probe up": 1.25, "probe down": 0.75, "cruise": 1}
	for range 100 {
		f.Bulk(10 * ms)
		require.InEpsilon(t, 0.99*gains[f.Stats().State]*payloadRate, f.Stats().Rate, 0.01)
	}
}

func TestSeedChoosesWhereTheCycleBegins(t *testing.T) {
	seen := map[string]bool{}
	for seed := range uint64(30) {
		seen[cruising(seed).State] = true
	}
	assert.Equal(t, map[string]bool{"cruise": true, "probe up": true}, seen)
}

func TestRandomLossCostsLittleMoreThanItself(t *testing.T) {
	link := flowtest.Link(10, 100*ms, time.Second)
	link.Loss = 0.05
	f := flowtest.Start(t, standard, link)
	f.Bulk(3 * time.Second)
	assert.Greater(t, f.Bulk(10*time.Second).Goodput, 8.0)
}

func TestProbeRTTFindsALongerPath(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(4, 20*ms, time.Second))
	f.Bulk(2 * time.Second)
	f.SetLinks(func(l *netsim.LinkConfig) { l.Delay = 100 * ms })
	require.Less(t, f.Bulk(7*time.Second).Goodput, 3.0, "the window still suits the short path")
	assert.Contains(t, f.Bulk(8*time.Second).States, "probe rtt")
	assert.Greater(t, f.Bulk(3*time.Second).Goodput, 3.5)
}

func TestProbeRTTHoldsFourFramesFor200ms(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(4, 50*ms, time.Second))
	f.Bulk(9 * time.Second)
	var held time.Duration
	for range 300 {
		f.Bulk(10 * ms)
		if f.Stats().State == "probe rtt" {
			require.Equal(t, 4*f.Stats().MTU, f.Stats().Window)
			held += 10 * ms
		}
	}
	assert.InDelta(t, 0.27, held.Seconds(), 0.07, "with a round trip for the flight to fall")
}

func TestGameNeitherProbesNorLowersTheBandwidth(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(4, 50*ms, time.Second))
	f.Bulk(2 * time.Second)
	f.Run(time.Second)
	assert.NotContains(t, f.Game(30*time.Second, porous.Reliable).States, "probe rtt")
	assert.Greater(t, f.Bulk(300*ms).Sent, 3.6)
}

func TestRecoveryConservesAndThenRestoresTheWindow(t *testing.T) {
	s := cruising(0)
	before := s.Window
	s.Send(100)
	s.Wait(100 * ms)
	s.Lose(10)
	assert.Equal(t, 90.0, s.Frames())
	s.Ack(90)
	assert.Equal(t, 90.0, s.Frames())
	s.Rounds(1, 100*ms)
	assert.InEpsilon(t, before, s.Window, 0.05)
}

func TestSteadyLossIsOneRecoveryThatConservesOnce(t *testing.T) {
	s := cruising(0)
	s.Send(100)
	// Each round keeps 100 frames in flight, and loses every twentieth.
	conserves := func() (heldToFlight bool) {
		for i := range 100 {
			s.Wait(ms)
			if i%20 == 0 {
				s.Lose(1)
			} else {
				s.Ack(1)
			}
			heldToFlight = heldToFlight || i == 50 && s.Frames() <= 100
			s.Send(1)
		}
		return heldToFlight
	}
	require.True(t, conserves())
	for round := range 8 {
		require.False(t, conserves(), "round %d", round)
	}
	s.Ack(100)
	s.Send(100)
	assert.True(t, conserves(), "a round without loss has ended the recovery")
}

func TestSpuriousLossRestoresTheWindowAtOnce(t *testing.T) {
	s := cruising(0)
	before := s.Window
	s.Send(100)
	s.Forgive(s.Lose(10)...)
	assert.Equal(t, before, s.Window)
}

func TestHoldsToAPolicersRate(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(20, 50*ms, 100*ms))
	policed := f.Up.Config()
	policed.Police, policed.PoliceBurst = 2e6, 100_000
	require.NoError(t, f.Up.Set(policed))
	require.Contains(t, f.Bulk(2*time.Second).States, "policed")
	assert.InEpsilon(t, 2, f.Bulk(time.Second).Sent, 0.15)

	policed.Police = 0
	require.NoError(t, f.Up.Set(policed))
	f.Bulk(6 * time.Second)
	assert.Greater(t, f.Bulk(time.Second).Goodput, 15.0, "it probes again after 48 rounds")
}

func TestSpuriousLossesAreNoSignOfAPolicer(t *testing.T) {
	policed := func(forgiven int) (seen bool) {
		s := cruising(0)
		for range 20 {
			s.Send(100)
			s.Wait(100 * ms)
			lost := s.Lose(30)
			s.Ack(70)
			s.Forgive(lost[:forgiven]...)
			seen = seen || s.State == "policed"
		}
		return seen
	}
	assert.True(t, policed(0))
	assert.False(t, policed(25))
}

// Acks are let through every 60 ms, on a path of 10.
func TestAggregatedAcksDoNotStarveIt(t *testing.T) {
	f := flowtest.Start(t, standard, flowtest.Link(10, 10*ms, 200*ms))
	f.Bulk(time.Second)
	trace, err := netsim.ParseTrace(strings.NewReader(strings.Repeat("60\n", 20)))
	require.NoError(t, err)
	require.NoError(t, f.Down.Set(netsim.LinkConfig{Trace: trace, Delay: 5 * ms}))
	f.Bulk(3 * time.Second)
	assert.Greater(t, f.Bulk(4*time.Second).Goodput, 8.0)
}
