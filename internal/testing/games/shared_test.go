package games

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/crowd"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/plugins"
)

func clients(n int, game crowd.Game, delay time.Duration) []crowd.Client {
	return slices.Repeat([]crowd.Client{{Game: game, Delay: delay}}, n)
}

func run(t *testing.T, s crowd.Scenario, stack string, options ...porous.Option) crowd.Result {
	parsed, err := plugins.Catalog().Parse(stack)
	require.NoError(t, err)
	r, err := s.Run(append(options, porous.Use(parsed...))...)
	require.NoError(t, err)
	return r
}

// requireFamily compares realtime with a baseline on random scenarios. The quick sample
// leaves out the large crowds, which take seconds each.
func requireFamily(t *testing.T, oneIn int, draw func(draws) crowd.Scenario, baseline string, miss func(ours, theirs crowd.Result) float64) []point {
	const quick = 3
	n := sampleSize(quick, 12)
	return requireSample(t, n, oneIn, func(d draws) point {
		s := draw(d)
		for n == quick && (len(s.Clients) > 12 || s.Link.Rate > 8*mbit && s.Link.Fade == 0) {
			s = draw(d)
		}
		ours, theirs := run(t, s, "realtime"), run(t, s, baseline)
		return point{fmt.Sprintf("%s\n\trealtime: %v\n\t%s: %v", describe(s), ours, baseline, theirs), miss(ours, theirs), ours.WireRatio}
	})
}

func TestRealtimeIsAsTimelyAsTheDefaultOnASharedLink(t *testing.T) {
	const margin, worstMargin = 0.03, 0.2
	for name, draw := range map[string]func(draws) crowd.Scenario{
		"crowd": crowdOnALink, "download": gamesBesideADownload, "policer": gamesBehindAPolicer,
	} {
		t.Run(name, func(t *testing.T) {
			points := requireFamily(t, 20, draw, "default", func(ours, theirs crowd.Result) float64 {
				return (theirs.OnTime - ours.OnTime) / margin
			})
			require.Less(t, points[0].miss, worstMargin/margin)
		})
	}
}

// The loss is light, and yet could take a frame from every message.
func TestBurstsThatOverflowAreNotTakenForRandomLoss(t *testing.T) {
	requireFamily(t, 10, burstsInAShortQueue, "default", func(ours, theirs crowd.Result) float64 {
		return (theirs.OnTime - ours.OnTime) / 0.1
	})
}

func TestSnapshotsLargerThanAPolicersBucketArePaced(t *testing.T) {
	r := run(t, crowd.Scenario{
		Clients:  clients(1, crowd.Game{Size: 16_000, Hz: 10, Mode: porous.Unreliable}, 25*ms),
		Policer:  crowd.Policer{Rate: 1.5 * mbit, Burst: 12_000},
		Duration: 30 * time.Second,
	}, "realtime")
	require.Greater(t, r.OnTime, 0.5)
}

func TestDownloadsShareALinkAboutAsCubicDoes(t *testing.T) {
	requireFamily(t, 10, downloads, "cubic", func(ours, theirs crowd.Result) float64 {
		return max(ours.Loss/(2*theirs.Loss+0.03), 0.85/ours.Fairness)
	})
}

func TestRepairLeavesAThirdOfTheLateMessagesInFades(t *testing.T) {
	requireFamily(t, 5, streamInFades, "default", func(ours, theirs crowd.Result) float64 {
		return 3 * (1 - ours.OnTime) / (1 - theirs.OnTime)
	})
}

// In each of these, unlimited repair would sustain the loss that causes it. The other controllers
// get the engine's circuit breaker.
func TestRepairDoesNotSustainCongestion(t *testing.T) {
	loss := func(at time.Duration, share float64) crowd.Change {
		return crowd.Change{At: at, Edit: func(l *netsim.LinkConfig) { l.Loss = share }}
	}
	for name, s := range map[string]crowd.Scenario{
		"a crowd on half of an uplink, after an outage": {
			Clients: clients(40, crowd.Game{Size: 240, Hz: 20}, 25*ms), Staggered: true,
			Link: netsim.LinkConfig{Rate: 4 * mbit, Queue: 50_000}, Changes: crowd.Outage(3*time.Second, time.Second),
			WarmUp: 8 * time.Second, Duration: 16 * time.Second,
		},
		"a stream at three quarters of a policer's rate": {
			Clients: clients(1, crowd.Game{Size: 750, Hz: 30}, 15*ms),
			Link:    netsim.LinkConfig{Loss: 0.03}, Policer: crowd.Policer{Rate: 260_000, Burst: 5000}, Duration: time.Minute,
		},
		"parity on a thin link that is clean again": {
			Clients: clients(1, crowd.Game{Size: 1950, Hz: 20, Mode: porous.Unreliable}, 8*ms),
			Link:    netsim.LinkConfig{Rate: 396_000, Queue: 3910}, Changes: []crowd.Change{loss(5*time.Second, 0.2), loss(7*time.Second, 0)},
			WarmUp: 20 * time.Second, Duration: time.Minute,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			theirs := run(t, s, "default")
			for _, stack := range []string{"realtime", "realtime+aimd", "realtime+bbr", "realtime+constant:rate=100mbit"} {
				ours := run(t, s, stack)
				require.GreaterOrEqual(t, ours.OnTime, theirs.OnTime-0.05, stack)
				require.LessOrEqual(t, ours.Loss, theirs.Loss+0.05, stack)
			}
		})
	}
}

func TestDownloadLeavesRoomForGamesInAShortQueue(t *testing.T) {
	t.Parallel()
	s := crowd.Scenario{
		Clients: append(clients(5, crowd.Game{Size: 2500, Hz: 20, Mode: porous.Unreliable}, 10*ms), crowd.Client{Delay: 10 * ms}),
		Link:    netsim.LinkConfig{Rate: 6_500_000, Queue: 14_600}, Staggered: true, Duration: 30 * time.Second,
	}
	require.GreaterOrEqual(t, run(t, s, "realtime").OnTime, run(t, s, "default").OnTime-0.05)
}

func TestManyDownloadsLoseLittleInAShortQueue(t *testing.T) {
	t.Parallel()
	for downloads, rate := range map[int]int64{16: 20 * mbit, 32: 5 * mbit} {
		s := crowd.Scenario{
			Clients: clients(downloads, crowd.Game{}, 25*ms), Link: netsim.LinkConfig{Rate: rate, Queue: int(rate / 8 / 50)},
			WarmUp: 5 * time.Second, Duration: 15 * time.Second,
		}
		require.LessOrEqual(t, run(t, s, "realtime").Loss, 2*run(t, s, "cubic").Loss+0.03, downloads)
	}
}

func TestRepairStaysWithinTheHostsLimit(t *testing.T) {
	game := crowd.Game{Size: 500, Hz: 30}
	s := crowd.Scenario{Clients: clients(8, game, 25*ms), Link: netsim.LinkConfig{Loss: 0.02}, Duration: 20 * time.Second}
	limit := porous.HostBandwidth(int64(game.Rate() / 0.7)) // in bytes, for eight
	require.GreaterOrEqual(t, run(t, s, "realtime", limit).OnTime, run(t, s, "default", limit).OnTime-0.03)
}

func TestCrowdKeepsItsRepairAtTenPercentLoss(t *testing.T) {
	s := crowd.Scenario{Clients: clients(12, crowd.Game{Size: 100, Hz: 60}, 25*ms), Link: netsim.LinkConfig{Loss: 0.1}}
	s.WarmUp, s.Duration = time.Second, 20*time.Second // a new connection has no repair
	require.LessOrEqual(t, run(t, s, "realtime").P99, 35*ms)
}
