package transport_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
)

// listener is a controller with fixed limits, which keeps what it hears of the signals.
type listener struct {
	limits               congestion.Limits
	hasECN               atomic.Bool // a test on real sockets reads it while the host runs
	acked, timed, marked int
	delays               []time.Duration
}

func (l *listener) Handle(e *congestion.Event) congestion.Limits {
	l.hasECN.Store(e.ECN)
	l.marked, l.acked = l.marked+e.Marked, l.acked+len(e.Acked)
	for _, frame := range e.Acked {
		if frame.Arrived != 0 {
			l.timed, l.delays = l.timed+1, append(l.delays, frame.Arrived.Sub(frame.At))
		}
	}
	return l.limits
}

func (l *listener) option() porous.Option {
	return porous.Use(congestion.Factory{Info: plugin.Info{Name: "listener"}, New: func(congestion.Params) congestion.Controller { return l }})
}

func connectListener(t *testing.T, setup simtest.Setup, ecn congestion.Codepoint, arrivals bool) (*simtest.Pair, *listener) {
	l := &listener{limits: congestion.Limits{Window: 30_000, ECN: ecn, Arrivals: arrivals}}
	setup.Client = func(c *transport.Config) {
		c.Stack.Congestion.New = func(congestion.Params) congestion.Controller { return l }
	}
	p := simtest.Connect(t, setup)
	p.Client.OnMessage, p.Server.OnMessage = func(porous.Message) {}, func(porous.Message) {}
	return p, l
}

func forEachWindowCodecAndHandshake(t *testing.T, test func(*testing.T, simtest.Setup)) {
	for _, slot := range []plugin.Slot{plugin.Window, plugin.Codec, plugin.Handshake} {
		forEach(t, slot, test)
	}
}

func TestControllerHearsOfEveryMarkedByte(t *testing.T) {
	forEachWindowCodecAndHandshake(t, func(t *testing.T, setup simtest.Setup) {
		p, l := connectListener(t, setup, congestion.ECT1, false)
		var capable, markedBytes int
		p.Up.RewriteECN(func(ecn netsim.ECN) netsim.ECN {
			if capable += int(ecn); ecn == netsim.ECT1 && capable%7 == 0 {
				return netsim.CE
			}
			return ecn
		})
		p.Up.Filter(func(d netsim.Datagram) bool {
			if d.ECN == netsim.CE {
				markedBytes += len(d.Data)
			}
			return true
		})
		p.Down.DropNext(3)
		p.Server.Send(0, porous.Reliable, incompressible(200_000)) // so that acks are piggybacked
		p.Client.Send(0, porous.Reliable, incompressible(500_000))
		p.Run(5 * time.Second)

		require.Greater(t, markedBytes, 50_000)
		require.Equal(t, markedBytes, l.marked)
		require.True(t, l.hasECN.Load())
	})
}

func TestHonestPathKeepsItsECNThroughLossDuplicatesAndReordering(t *testing.T) {
	forEach(t, plugin.Window, func(t *testing.T, setup simtest.Setup) {
		p, l := connectListener(t, setup, congestion.ECT0, true)
		p.Client.Flood(0, porous.Reliable, 3000)
		p.Run(time.Second)
		p.SetLinks(func(c *netsim.LinkConfig) {
			c.Loss, c.Duplicate, c.Reorder, c.Jitter = 0.02, 0.02, 0.02, 5*time.Millisecond
		})
		require.False(t, p.RunUntil(20*time.Second, func() bool { return !l.hasECN.Load() }))
	})
}

// Late acks cause spurious retransmissions, and some windows refuse those.
func TestHonestPathKeepsItsECNThroughSpuriousRetransmissions(t *testing.T) {
	forEach(t, plugin.Window, func(t *testing.T, setup simtest.Setup) {
		p, l := connectListener(t, setup, congestion.ECT0, false)
		back := p.Down.Config()
		for i := range 600 {
			p.Client.Send(0, porous.Reliable, padded("paced", 1000))
			back.Delay = simtest.OneWay
			if i%60 >= 50 {
				back.Delay = 500 * time.Millisecond
			}
			require.NoError(t, p.Down.Set(back))
			p.Run(50 * time.Millisecond)
			require.True(t, l.hasECN.Load(), "after %d messages", i)
		}
	})
}

func TestPathThatMistreatsMarksLosesItsECNAndCarriesOn(t *testing.T) {
	turn := func(to netsim.ECN) func(*netsim.Link) {
		return func(l *netsim.Link) { l.RewriteECN(func(netsim.ECN) netsim.ECN { return to }) }
	}
	faults := map[string]func(*netsim.Link){
		"clears": turn(netsim.NotECT), "changes": turn(netsim.ECT0),
		"drops": func(l *netsim.Link) { l.Filter(func(d netsim.Datagram) bool { return d.ECN == netsim.NotECT }) },
	}
	forEach(t, plugin.Window, func(t *testing.T, setup simtest.Setup) {
		for name, fault := range faults {
			for _, after := range []time.Duration{0, time.Second} {
				p, l := connectListener(t, setup, congestion.ECT1, false)
				p.After(after, func() { fault(p.Up) })
				p.Client.Flood(0, porous.Reliable, 3000)
				require.True(t, p.RunUntil(after+4*time.Second, func() bool { return !l.hasECN.Load() }), "it %s after %v", name, after)
				before := l.acked
				p.Run(3 * time.Second)
				require.Greater(t, l.acked-before, 500, "it %s after %v", name, after)
			}
		}
	})
}

func TestArrivalsShowADelayOnTheForwardPathAndNotOneOnTheReversePath(t *testing.T) {
	lengthen := func(t *testing.T, link *netsim.Link, by time.Duration) {
		cfg := link.Config()
		cfg.Delay += by
		require.NoError(t, link.Set(cfg))
	}
	forEachWindowCodecAndHandshake(t, func(t *testing.T, setup simtest.Setup) {
		setup.Link.Rate = 10e6
		p, l := connectListener(t, setup, 0, true)
		stream := func() time.Duration {
			for range 50 {
				p.Client.Send(0, porous.Reliable, padded("timed", 1000))
				p.Run(10 * time.Millisecond)
			}
			return l.delays[len(l.delays)-1]
		}
		first := stream()
		lengthen(t, p.Down, 15*time.Millisecond)
		require.InDelta(t, first, stream(), float64(100*time.Microsecond))
		lengthen(t, p.Up, 7*time.Millisecond)
		require.InDelta(t, first+7*time.Millisecond, stream(), float64(100*time.Microsecond))
		require.Equal(t, l.acked, l.timed)
	})
}

func TestSignalsCostNoBytesUntilAskedForOrOnceNoLongerWanted(t *testing.T) {
	const flagSignals = 0x40
	p, l := connectListener(t, simtest.Setup{}, 0, false)
	withSignals := func() (count int) {
		frames := capture(p.Down)
		for range 50 {
			p.Client.Send(0, porous.Reliable, "data")
			p.Run(50 * time.Millisecond)
		}
		for _, frame := range *frames {
			count += int(frame[0] & flagSignals / flagSignals)
		}
		return count
	}
	require.Zero(t, withSignals())
	l.limits.ECN, l.limits.Arrivals = congestion.ECT0, true
	require.Greater(t, withSignals(), 40)
	l.limits.ECN, l.limits.Arrivals = 0, false
	withSignals()
	require.Zero(t, withSignals())
}
