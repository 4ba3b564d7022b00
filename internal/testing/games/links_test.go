package games

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/crowd"
	"github.com/porous-go/porous/pkg/netsim"
)

func TestRepairOutlastsFades(t *testing.T) {
	s := crowd.Scenario{
		Clients:  clients(1, crowd.Game{Size: 300, Hz: 30}, 0),
		Link:     netsim.LinkConfig{Rate: 20 * mbit, Delay: 40 * ms, Loss: 0.03, Fade: 10 * ms},
		Deadline: 90 * ms, Duration: 2 * time.Minute,
	}
	s.Reverse = s.Link
	r := run(t, s, "realtime")
	require.GreaterOrEqual(t, r.OnTime, 0.99)
	require.LessOrEqual(t, r.WireRatio, 3.2)
}

// dutyCycle returns a link of this mean rate that passes packets only at the start of each period.
func dutyCycle(t *testing.T, rate float64, awake, period time.Duration) netsim.LinkConfig {
	var text strings.Builder
	packets := int(rate / 8 / 1500 * period.Seconds())
	for i := range packets {
		fmt.Fprintln(&text, (period - awake + awake*time.Duration(i+1)/time.Duration(packets)).Milliseconds())
	}
	trace, err := netsim.ParseTrace(strings.NewReader(text.String()))
	require.NoError(t, err)
	return netsim.LinkConfig{Trace: trace, Queue: int(rate / 8 * 2 * period.Seconds())}
}

func TestDownloadUsesARadioThatSleeps(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		rate                 float64
		awake, period, delay time.Duration
	}{{20 * mbit, 25 * ms, 100 * ms, 25 * ms}, {20 * mbit, 25 * ms, 100 * ms, 8 * ms}, {5 * mbit, 10 * ms, 50 * ms, 15 * ms}, {8 * mbit, 50 * ms, 100 * ms, 50 * ms}} {
		s := crowd.Scenario{Clients: clients(1, crowd.Game{}, c.delay), Link: dutyCycle(t, c.rate, c.awake, c.period), Duration: 10 * time.Second}
		require.GreaterOrEqual(t, run(t, s, "realtime").Goodput, c.rate/2, "%+v", c)
	}
}

// Jitter ends slow start early, and the window must then go on probing.
func TestDownloadFillsALongPathWithJitter(t *testing.T) {
	for _, link := range []netsim.LinkConfig{{Delay: 150 * ms, Batch: 50 * ms}, {Delay: 60 * ms, Jitter: 20 * ms}} {
		link.Rate = 10 * mbit
		link.Queue = 10 * mbit / 80
		s := crowd.Scenario{Clients: clients(1, crowd.Game{}, 0), Link: link, Reverse: link, WarmUp: 15 * time.Second, Duration: 25 * time.Second}
		require.Greater(t, run(t, s, "realtime").Goodput, 6.0*mbit, "%+v", link)
	}
}

func TestDownloadAfterPlayStartsPromptly(t *testing.T) {
	t.Parallel()
	const size, within = 20e6, 8 * time.Second
	for seed := range uint64(sampleSize(3, 30)) {
		s := stream{
			stack: "realtime", size: 100, hz: 60, duration: time.Minute, seed: seed,
			rate: 30 * mbit, delay: 15 * ms, queue: 50 * ms, jitter: 8 * ms, loss: 0.02,
		}
		p := s.connect(t)
		p.SetLinks(func(l *netsim.LinkConfig) { l.Burst = 3 })
		s.playOn(t, p, p.Client, p.Server)
		require.GreaterOrEqual(t, goodput(p, p.Client, p.Server, 0, within)/8*within.Seconds(), size, "seed %d", seed)
	}
}

func TestDownloadGoesOnBesideItsOwnUpload(t *testing.T) {
	t.Parallel()
	download := func(stack string) float64 {
		p := stream{stack: stack, rate: 5_900_000, delay: 52 * ms, queue: 255 * ms}.connect(t)
		change(t, p.Up, func(l *netsim.LinkConfig) { l.Rate, l.Queue = 780_000, 24_900 })
		p.Server.OnMessage = func(porous.Message) {}
		p.Client.Flood(0, porous.Reliable, 16<<10)
		return goodput(p, p.Server, p.Client, 10*time.Second, 40*time.Second)
	}
	require.GreaterOrEqual(t, download("realtime"), download("default")/2)
}

func TestDownloadsKeepAGamesQueueShortHoweverMany(t *testing.T) {
	t.Parallel()
	for _, rate := range []int64{4 * mbit, 6 * mbit, 10 * mbit} {
		s := crowd.Scenario{
			Clients: append(clients(8, crowd.Game{Size: 240, Hz: 20}, 38*ms), slices.Repeat([]crowd.Client{{Delay: 20 * ms, Idle: 2 * time.Second}}, 8)...),
			Link:    netsim.LinkConfig{Rate: rate, Queue: int(rate / 8 / 5)}, Staggered: true, WarmUp: 8 * time.Second, Duration: 30 * time.Second,
		}
		var p99s []time.Duration
		for s.Seed = range uint64(5) {
			p99s = append(p99s, run(t, s, "realtime").P99)
		}
		slices.Sort(p99s)
		require.LessOrEqual(t, p99s[3], 100*ms, "four seeds of five, on %d bit/s: %v", rate, p99s)
	}
}

func TestSendRateStaysNearWhatHasBeenDelivered(t *testing.T) {
	for _, stack := range recommended {
		s := stream{stack: stack, size: 4000, hz: 60, mode: porous.Unreliable, delay: 5 * ms, duration: 10 * time.Second}
		s.loadLink(0.4)
		p := s.connect(t)
		p.After(9*time.Second, func() {
			require.InDelta(t, 2, p.Client.Peer.Stats().SendRate/float64(s.size*s.hz), 1, stack)
		})
		s.playOn(t, p, p.Client, p.Server)
	}
}
