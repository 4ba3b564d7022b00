package games

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/transport"
)

// coarse is the step of a Windows clock at its coarsest.
const coarse = 15600 * time.Microsecond

// host ticks at gaps from shortest to longest, on a clock with this step. The zero host is prompt.
type host struct{ shortest, longest, clock time.Duration }

type hosts struct{ client, server host }

func both(h host) hosts { return hosts{h, h} }

func steady(hz time.Duration) host {
	return host{shortest: time.Second / hz, longest: time.Second / hz}
}

func (h host) String() string {
	return fmt.Sprintf("tick %v..%v, clock %v", h.shortest.Round(ms), h.longest.Round(ms), h.clock)
}

func (h hosts) String() string { return h.client.String() + " to " + h.server.String() }

func (h host) configure(c *transport.Config) {
	c.SimulatedSteps = h.longest > 0
	c.SimulatedClock = h.clock
}

func (h host) run(p *simtest.Pair, e *simtest.End) {
	if h.longest == 0 {
		return
	}
	random := rand.New(p.NewRand())
	p.After(time.Duration(random.Int64N(int64(h.longest))), func() { // out of step with the other
		e.StepEvery(func() time.Duration { return h.shortest + time.Duration(random.Int64N(int64(h.longest-h.shortest)+1)) })
	})
}

// withinTicks is the path, the time on the link of a tick's messages, and a longest tick at each end.
func (s stream) withinTicks() time.Duration {
	perTick := 1 + s.hosts.client.longest*time.Duration(s.hz)/time.Second
	return s.delay + perTick*s.timeOnLink() + s.hosts.client.longest + s.hosts.server.longest
}

var (
	recommended = []string{"default", "realtime"}
	presets     = []string{"default", "realtime", "hunt", "protocolx"}
	controllers = []string{"default", "realtime", "cubic", "bbr", "copa"}
)

func TestUnevenTicksAreNoQueue(t *testing.T) {
	for _, stack := range recommended {
		s := stream{
			stack: stack, size: 10_000, hz: 60, mode: porous.Unreliable, rate: 100 * mbit, delay: ms / 2,
			hosts: both(host{shortest: 5 * ms, longest: 100 * ms}), duration: 30 * time.Second, warmUp: 3 * time.Second,
		}
		o := s.play(t)
		require.InDelta(t, 1, o.delivered, 0, stack)
		require.LessOrEqual(t, o.worst, s.withinTicks(), stack)
	}
}

func TestLateHostsStillFillTheLink(t *testing.T) {
	t.Parallel()
	for _, stack := range controllers {
		for _, h := range []hosts{both(host{clock: coarse}), both(steady(60)), both(host{shortest: 5 * ms, longest: 40 * ms}), {server: steady(60)}} {
			p := stream{stack: stack, rate: 20 * mbit, hosts: h}.connect(t)
			require.GreaterOrEqual(t, goodput(p, p.Client, p.Server, 4*time.Second, 8*time.Second), 15.0*mbit, "%s, %v", stack, h)
		}
	}
}

func TestBurstsThatOverflowAShortQueueAreCongestion(t *testing.T) {
	for _, stack := range recommended {
		for _, h := range []host{steady(128), steady(60), steady(30)} {
			p := stream{stack: stack, rate: 5 * mbit, queue: 20 * ms, hosts: both(h)}.connect(t)
			goodput(p, p.Client, p.Server, 0, 30*time.Second)
			stats := p.Client.Peer.Stats()
			// No queue shows between the bursts, so realtime settles near the 15% that it tolerates.
			require.Less(t, float64(stats.FramesLost)/float64(stats.FramesSent), 0.18, "%s, %v", stack, h)
		}
	}
}

// Such a burst loses its end in one long run, as in a fade, but it does so at every tick.
func TestLongBurstsThatOverflowAQueueAreCongestion(t *testing.T) {
	p := stream{stack: "realtime", rate: 20 * mbit, queue: 20 * ms, hosts: both(steady(30))}.connect(t)
	goodput(p, p.Client, p.Server, 0, 10*time.Second)
	stats := p.Client.Peer.Stats()
	require.Less(t, float64(stats.FramesLost)/float64(stats.FramesSent), 0.18)
}

func TestPeerThatTicksSlowlyCausesNoRetransmissions(t *testing.T) {
	for _, stack := range presets {
		for _, client := range []host{{}, steady(60)} {
			o := stream{stack: stack, size: 1000, hz: 60, rate: 20 * mbit, hosts: hosts{client, steady(10)}, duration: 20 * time.Second}.play(t)
			// Headers and acks take up to a tenth. The count of losses would not do: a spurious one
			// is subtracted again.
			require.LessOrEqual(t, o.wireRatio, 1.15, stack)
		}
	}
}

func TestRoundTripIsThePathsWhateverTheTicks(t *testing.T) {
	for _, stack := range append(presets, "fiedler") {
		for _, h := range []host{steady(20), steady(10), {shortest: 5 * ms, longest: 100 * ms}} {
			s := stream{stack: stack, size: 100, hz: 20, rate: 20 * mbit, delay: 10 * ms, hosts: both(h), duration: 5 * time.Second}
			p := s.connect(t)
			s.playOn(t, p, p.Client, p.Server)
			for _, e := range []*simtest.End{p.Client, p.Server} {
				require.InDelta(t, 20*ms, e.Peer.Stats().RTT, float64(2*ms), "%s, %v", stack, h)
			}
		}
	}
}
