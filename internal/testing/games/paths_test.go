package games

import (
	"math"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/transport"
)

func change(t *testing.T, link *netsim.Link, edit func(*netsim.LinkConfig)) {
	cfg := link.Config()
	edit(&cfg)
	require.NoError(t, link.Set(cfg))
}

// behindNAT connects a client whose address can be changed.
func behindNAT(t *testing.T, setup simtest.Setup) (*simtest.Pair, *netsim.NAT) {
	p := simtest.New(t, setup)
	nat := p.NewNAT(netip.MustParseAddr("198.51.100.1"))
	socket, err := nat.Listen(netip.MustParseAddrPort("10.0.0.2:4000"))
	require.NoError(t, err)
	p.Client = p.AddHostOn(socket, setup.Client)
	p.Client.Dial(simtest.ServerAddr)
	p.AwaitOpen()
	return p, nat
}

// longestStall sends a message a frame for a span, and returns the longest time without an arrival.
func longestStall(p *simtest.Pair, from, to *simtest.End, mode porous.Mode, size int, span time.Duration) (longest time.Duration) {
	last := p.Now()
	to.OnMessage = func(porous.Message) { longest, last = max(longest, p.Now().Sub(last)), p.Now() }
	for end := p.Now().Add(span); p.Now() < end; p.Run(time.Second / 60) {
		_ = from.TrySend(0, mode, make([]byte, size)) // one that is refused shows as a stall
	}
	return max(longest, p.Now().Sub(last))
}

func TestStreamIsWholeAgainSoonAfterItsPathGrowsLonger(t *testing.T) {
	for _, stack := range recommended {
		t.Run(stack, func(t *testing.T) {
			requireMostPoints(t, 10, func(d draws) stream {
				s := d.stream(stack)
				s.mode = porous.Unreliable
				s.ttl = 100 * ms
				s.duration = 12 * time.Second
				s.delay = time.Duration(d.between(5, 30) * float64(ms))
				s.longerAt = time.Duration(d.between(4, 6) * float64(time.Second))
				s.longerBy = time.Duration(d.between(10, 60) * float64(ms))
				s.jitter = time.Duration(d.IntN(2)) * time.Duration(d.between(0, 5)*float64(ms))
				if d.IntN(2) == 0 {
					s.hosts = hosts{d.host(), d.host()}
				}
				s.warmUp = s.longerAt + 2*time.Second
				s.loadLink(d.logUniform(0.02, 0.2))
				return s
			}, func(s stream, o outcome) float64 {
				return max(1/o.delivered, float64(o.p99)/float64(s.withinTicks()+s.longerBy+s.ttl))
			})
		})
	}
}

func TestSnapshotsSurviveASixfoldRoundTrip(t *testing.T) {
	for _, stack := range recommended {
		for at := 4 * time.Second; at < 6*time.Second; at += 230 * ms {
			s := stream{
				stack: stack, size: 4000, hz: 60, mode: porous.Unreliable, ttl: 100 * ms, rate: 20 * mbit, delay: 10 * ms,
				longerAt: at, longerBy: 50 * ms, warmUp: at + 2*time.Second, duration: 12 * time.Second,
			}
			require.InDelta(t, 1, s.play(t).delivered, 0, s)
		}
	}
}

func TestNewAddressIsANewPath(t *testing.T) {
	t.Parallel()
	for _, stack := range controllers {
		for _, old := range []stream{{rate: 20 * mbit, delay: 5 * ms}, {rate: 2 * mbit, delay: 40 * ms}} {
			for _, download := range []bool{false, true} {
				old.stack = stack
				p, nat := behindNAT(t, old.setup(t))
				from, to := p.Client, p.Server
				if download {
					from, to = to, from
				}
				goodput(p, from, to, 0, 3*time.Second)

				nat.Move(netip.MustParseAddr("203.0.113.1"))
				p.SetLinks(func(l *netsim.LinkConfig) { *l = stream{stack: stack, rate: 20 * mbit, delay: 40 * ms}.setup(t).Link })
				require.GreaterOrEqual(t, goodput(p, from, to, 0, 6*time.Second), 15.0*mbit, "from %v, download %v", old, download)
				require.GreaterOrEqual(t, from.Peer.Stats().MinRTT, 80*ms)
			}
		}
	}
}

func TestListenerIsFoundAgainWhenANATChangesItsPort(t *testing.T) {
	for _, stack := range presets {
		for _, mode := range []porous.Mode{porous.Reliable, porous.Unreliable} {
			for at := 3 * time.Second; at < 4*time.Second; at += 97 * ms {
				p, nat := behindNAT(t, stream{stack: stack, rate: 20 * mbit}.setup(t))
				p.After(at, nat.Rebind)
				require.LessOrEqual(t, longestStall(p, p.Server, p.Client, mode, 100, 6*time.Second), 400*ms, "%s, %v at %v", stack, mode, at)
			}
		}
	}
}

func TestStreamResumesSoonAfterAnOutageWhateverTheTimeout(t *testing.T) {
	for _, stack := range presets {
		for outage := time.Second; outage < 20*time.Second; outage += 1130 * ms {
			setup := stream{stack: stack, rate: 20 * mbit}.setup(t)
			setup.Config = transport.Config{Timeout: time.Minute}
			p := simtest.Connect(t, setup)
			p.After(2*time.Second, func() { p.SetLinks(func(l *netsim.LinkConfig) { l.Loss = 1 }) })
			p.After(2*time.Second+outage, func() { p.SetLinks(func(l *netsim.LinkConfig) { l.Loss = 0 }) })
			stall := longestStall(p, p.Client, p.Server, porous.Reliable, 100, outage+10*time.Second)
			require.LessOrEqual(t, stall-outage, 1250*ms, "%s after %v", stack, outage)
		}
	}
}

func TestLossIsForgottenWhileIdle(t *testing.T) {
	for _, stack := range presets {
		p := stream{stack: stack, rate: 20 * mbit}.connect(t)
		p.SetLinks(func(l *netsim.LinkConfig) { l.Loss = 1 })
		longestStall(p, p.Client, p.Server, porous.Unreliable, 100, 3*time.Second)
		p.SetLinks(func(l *netsim.LinkConfig) { l.Loss = 0 })
		p.Run(2 * time.Second)
		require.Greater(t, p.Client.Peer.Stats().Loss, 0.1, stack)
		p.Run(2 * time.Minute)
		require.Less(t, p.Client.Peer.Stats().Loss, 0.01, stack)
	}
}

func TestLateAcksAreNoLoss(t *testing.T) {
	t.Parallel()
	for _, stack := range []string{"default", "realtime", "hunt", "cubic"} {
		p := stream{stack: stack, rate: 20 * mbit}.connect(t)
		for at := 2 * time.Second; at < time.Minute; at += 3 * time.Second {
			p.After(at, func() { change(t, p.Down, func(l *netsim.LinkConfig) { l.Delay += 300 * ms }) })
			p.After(at+2*ms, func() { change(t, p.Down, func(l *netsim.LinkConfig) { l.Delay -= 300 * ms }) })
		}
		require.GreaterOrEqual(t, goodput(p, p.Client, p.Server, 0, time.Minute), 17.0*mbit, stack)
	}
}

func TestAcksLeaveRoomOnASlowReversePath(t *testing.T) {
	for _, stack := range recommended {
		for _, back := range []int64{100_000, 150_000, 250_000} {
			p := stream{stack: stack, rate: 10 * mbit, delay: 10 * ms}.connect(t)
			change(t, p.Down, func(l *netsim.LinkConfig) { l.Rate, l.Queue = back, max(1500, int(back/80)) })
			var bytes int
			p.Server.OnMessage = func(m porous.Message) { bytes += len(m.Data) }
			p.Client.Flood(0, porous.Reliable, 16<<10)
			input := stream{size: 20, hz: 30, duration: 27 * time.Second, warmUp: 3 * time.Second}.playOn(t, p, p.Server, p.Client)
			require.GreaterOrEqual(t, bytes*8/30, 9*mbit, "%s, %d back", stack, back)
			require.LessOrEqual(t, input.p99, 150*ms, "%s, %d back", stack, back)
		}
	}
}

// pathUnaware is a controller that ignores the event PathChanged.
type pathUnaware struct{ congestion.Controller }

func (c pathUnaware) Handle(e *congestion.Event) congestion.Limits {
	if e.Kind == congestion.PathChanged {
		e.Kind = math.MaxUint8
	}
	return c.Controller.Handle(e)
}

func TestControllerThatDoesNotKnowOfNewPathsCarriesOn(t *testing.T) {
	for _, stack := range controllers {
		setup := stream{stack: stack, rate: 5 * mbit}.setup(t)
		setup.Client = func(c *transport.Config) {
			inner := c.Stack.Congestion.New
			c.Stack.Congestion.New = func(p congestion.Params) congestion.Controller { return pathUnaware{inner(p)} }
		}
		p, nat := behindNAT(t, setup)
		goodput(p, p.Client, p.Server, 0, 3*time.Second)
		nat.Move(netip.MustParseAddr("203.0.113.1"))
		require.GreaterOrEqual(t, goodput(p, p.Client, p.Server, 2*time.Second, 5*time.Second), 4.0*mbit, stack)
	}
}

func TestNewPortAloneKeepsWhatWasMeasured(t *testing.T) {
	p, nat := behindNAT(t, stream{stack: "default", rate: 20 * mbit, delay: 10 * ms}.setup(t))
	p.Run(time.Second)
	before := p.Server.Peer.Addr()
	nat.Rebind()
	p.SetLinks(func(l *netsim.LinkConfig) { l.Delay = 40 * ms })
	p.Run(3 * time.Second)
	require.NotEqual(t, before, p.Server.Peer.Addr())
	for _, e := range []*simtest.End{p.Client, p.Server} {
		require.Less(t, e.Peer.Stats().MinRTT, 25*ms)
	}
}

func TestSecondMoveWithinASecondIsANewPathToo(t *testing.T) {
	for _, stack := range recommended {
		p, nat := behindNAT(t, stream{stack: stack, rate: 20 * mbit, delay: 5 * ms}.setup(t))
		goodput(p, p.Client, p.Server, 0, time.Second)
		nat.Move(netip.MustParseAddr("203.0.113.1"))
		p.Run(600 * ms)
		nat.Move(netip.MustParseAddr("203.0.113.2"))
		p.SetLinks(func(l *netsim.LinkConfig) { l.Delay = 40 * ms })
		require.GreaterOrEqual(t, goodput(p, p.Client, p.Server, 2*time.Second, 4*time.Second), 15.0*mbit, stack)
		require.GreaterOrEqual(t, p.Client.Peer.Stats().MinRTT, 80*ms, stack)
	}
}
