package lull_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/plugins/cubic"
	"github.com/porous-go/porous/plugins/lull"
)

func TestFillsTheLinkAndKeepsTheQueueShort(t *testing.T) {
	for name, change := range map[string]func(*netsim.LinkConfig){
		"clean":      func(*netsim.LinkConfig) {},
		"1% loss":    func(l *netsim.LinkConfig) { l.Loss = 0.01 },
		"5% loss":    func(l *netsim.LinkConfig) { l.Loss = 0.05 },
		"burst loss": func(l *netsim.LinkConfig) { l.Loss, l.Burst = 0.02, 3 },
		"reordering": func(l *netsim.LinkConfig) { l.Reorder = 0.05 },
		"jitter":     func(l *netsim.LinkConfig) { l.Jitter = 5 * ms },
		"CoDel":      func(l *netsim.LinkConfig) { l.CoDel = true },
		"near":       func(l *netsim.LinkConfig) { l.Delay = ms },
		"far":        func(l *netsim.LinkConfig) { l.Delay = 75 * ms },
	} {
		t.Run(name, func(t *testing.T) {
			cfg := link(20, 100*ms)
			change(&cfg)
			p := newPath(t, cfg)
			p.flood("lull")
			p.Run(2 * time.Second)
			f := p.measure(12 * time.Second)
			require.Greater(t, f.utilization, 0.92)
			require.Less(t, f.queueP95, 15*ms)
		})
	}
}

func TestGameStaysQuickBesideBulk(t *testing.T) {
	p := newPath(t, link(20, 500*ms))
	p.play(p.flood("lull"), 100)
	p.Run(time.Second)
	f := p.measure(10 * time.Second)
	require.Greater(t, f.utilization, 0.95)
	require.Less(t, f.gameP99, simtest.OneWay+15*ms)
}

func TestLightLoadIsNotPaced(t *testing.T) {
	p := newPath(t, link(1000, 100*ms))
	p.play(p.connect("lull"), 2500)
	p.Run(time.Second)
	require.Less(t, p.measure(5*time.Second).gameP99, simtest.OneWay+ms/10)
}

func TestLightLoadEarnsNoWindow(t *testing.T) {
	p := newPath(t, link(20, 500*ms))
	end := p.connect("lull")
	p.play(end, 100)
	p.Run(time.Second)
	early := end.Peer.Stats().Window
	p.Run(30 * time.Second)
	require.Equal(t, early, end.Peer.Stats().Window)
}

func TestShallowBufferIsNotOverrun(t *testing.T) {
	for _, delay := range []time.Duration{5 * ms, 25 * ms} {
		run := func(controller string) figures {
			cfg := link(10, 4*ms)
			cfg.Delay = delay
			p := newPath(t, cfg)
			p.flood(controller)
			p.Run(2 * time.Second)
			return p.measure(15 * time.Second)
		}
		ours := run("lull")
		require.Greater(t, ours.utilization, 0.95, "%v one way", delay)
		require.Less(t, ours.loss, 2*run("cubic").loss+0.03, "%v one way", delay)
	}
}

// cellular returns a link whose rate jumps between 1 and 12 Mbit/s, and stalls.
func cellular(t *testing.T) netsim.LinkConfig {
	var text strings.Builder
	random := rand.New(rand.NewPCG(1, 0))
	for at := 1.0; at < 30_000; at += 100 * random.Float64() {
		gap := 12 / (1 + 11*random.Float64())
		for end := at + 2000*random.Float64(); at < end; at += gap * random.ExpFloat64() {
			fmt.Fprintln(&text, int(at))
		}
	}
	trace, err := netsim.ParseTrace(strings.NewReader(text.String()))
	require.NoError(t, err)
	return netsim.LinkConfig{Trace: trace, Queue: int(trace.Rate() / 8), Delay: simtest.OneWay}
}

func TestFollowsACellularLink(t *testing.T) {
	run := func(controller string, loss float64) figures {
		cfg := cellular(t)
		cfg.Loss = loss
		p := newPath(t, cfg)
		p.flood(controller)
		return p.measure(30 * time.Second)
	}
	cubic := run("cubic", 0)
	for _, loss := range []float64{0, 0.01} {
		ours := run("lull", loss)
		require.Greater(t, ours.utilization, 0.7, "at a loss of %v", loss)
		require.Less(t, ours.queueP95, cubic.queueP95/5, "at a loss of %v", loss)
	}
}

// The queue overflows and every frame takes longer, at any moment between lulls.
func TestFallInCapacityIsNotTakenForCrossTraffic(t *testing.T) {
	for at := 5 * time.Second; at < 7*time.Second; at += 250 * ms {
		p := newPath(t, link(6, 100*ms))
		p.flood("lull")
		p.Run(at)
		p.SetLinks(func(l *netsim.LinkConfig) { l.Rate = 500e3 })
		p.Run(20 * time.Second)
		f := p.measure(20 * time.Second)
		require.Greater(t, f.utilization, 0.9, "after a fall at %v", at)
		require.Less(t, f.queueP95, 120*ms, "after a fall at %v", at)
	}
}

// The shares of one run depend on the phases at which the flows join, so this takes the mean of several.
func TestLatecomersGetAnEqualShare(t *testing.T) {
	const runs = 5
	var fairness float64
	for run := range time.Duration(runs) {
		p := newPath(t, link(10, 200*ms))
		for range 4 {
			p.flood("lull")
			p.Run(5*time.Second + run*37*ms)
		}
		f := p.measure(15 * time.Second)
		fairness += f.fairness() / runs
		require.Greater(t, f.utilization, 0.95)
		require.Less(t, f.queueP95, 35*ms, "they must not take each other for cross traffic")
	}
	require.Greater(t, fairness, 0.98)
}

// One run's share varies from 0.2 to 0.4 with the moment at which lull starts.
func TestCompetesWithCubicUntilItLeaves(t *testing.T) {
	const runs = 12
	var meanShares [2]float64
	for run := range runs {
		p := newPath(t, link(10, 100*ms))
		crossTraffic := p.flood("cubic")
		p.Run(2*time.Second + time.Duration(run)*170*ms)
		p.flood("lull")
		for i, share := range p.measure(40 * time.Second).shares {
			meanShares[i] += share / runs
		}

		crossTraffic.OnActivity = nil
		p.Run(10 * time.Second)
		f := p.measure(5 * time.Second)
		require.Greater(t, f.shares[1], 0.95)
		require.Less(t, f.queueP95, 15*ms)
	}
	require.Greater(t, min(meanShares[0], meanShares[1]), 0.25)
}

func TestFalseTimesGainLittle(t *testing.T) {
	flowtest.ResistsFalseTimes(t, lull.New(lull.Config{}), cubic.New(cubic.Config{}))
}

func TestYieldLeavesTheLinkToCubic(t *testing.T) {
	p := newPath(t, link(10, 100*ms))
	p.flood("lull:yield")
	p.Run(2 * time.Second)
	p.flood("cubic")
	p.Run(2 * time.Second)
	require.Less(t, p.measure(15 * time.Second).shares[0], 0.1)
}

func TestRecoversFromChangesOfThePath(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*path)
		within time.Duration
	}{
		"faster": {func(p *path) { p.SetLinks(func(l *netsim.LinkConfig) { l.Rate *= 4 }) }, 2 * time.Second},
		"slower": {func(p *path) { p.SetLinks(func(l *netsim.LinkConfig) { l.Rate /= 2 }) }, 2 * time.Second},
		"longer": {func(p *path) { p.SetLinks(func(l *netsim.LinkConfig) { l.Delay *= 2 }) }, 12 * time.Second},
		"handover": {func(p *path) {
			p.SetLinks(func(l *netsim.LinkConfig) { l.Down = true })
			p.Run(2 * time.Second)
			p.SetLinks(func(l *netsim.LinkConfig) { l.Down, l.Delay = false, 2*l.Delay })
		}, 2 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPath(t, link(10, 200*ms))
			p.flood("lull")
			p.Run(5 * time.Second)
			c.change(p)
			p.Run(c.within)
			f := p.measure(5 * time.Second)
			require.Greater(t, f.utilization, 0.9)
			require.Less(t, f.queueP95, 30*ms)
		})
	}
}

func TestWindowGrowsBetweenLullsOnAVeryLongPath(t *testing.T) {
	cfg := link(1, time.Second)
	cfg.Delay = 500 * ms
	p := newPath(t, cfg)
	p.flood("lull")
	p.Run(30 * time.Second)
	p.SetLinks(func(l *netsim.LinkConfig) { l.Rate *= 3 })
	p.Run(time.Minute)
	require.Greater(t, p.measure(20*time.Second).utilization, 0.85)
}

func TestOutageIsOnlyProbed(t *testing.T) {
	p := newPath(t, link(20, 100*ms))
	p.flood("lull")
	p.Run(2 * time.Second)
	p.SetLinks(func(l *netsim.LinkConfig) { l.Down = true })
	p.Run(time.Second)
	p.measure(5 * time.Second)
	require.Less(t, p.dropped, 50)
}
