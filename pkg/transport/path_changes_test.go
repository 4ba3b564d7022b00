package transport_test

import (
	"net/netip"
	"slices"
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

func checked(p *simtest.Pair, stack []plugin.Plugin) *simtest.Traffic {
	s, _ := porous.NewStack(stack...) // the pair was made of it
	traffic := &simtest.Traffic{Ordered: func(int) bool { return s.Sequencer.Ordered }}
	p.Server.OnMessage = traffic.Check
	return traffic
}

func requireAllArrive(t *testing.T, p *simtest.Pair, traffic *simtest.Traffic, within time.Duration) {
	t.Helper()
	p.RunUntil(within, func() bool { return traffic.Awaiting() == 0 })
	require.NoError(t, traffic.Err)
	require.NoError(t, p.Client.Err)
	require.Zero(t, traffic.Awaiting())
}

func TestDefaultsWorkThroughANarrowTunnel(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Link: netsim.LinkConfig{MTU: 1280, Rate: 10e6, Queue: 100_000}})
	traffic := checked(p, nil)
	for range 4 { // each size that fails takes three seconds
		require.NoError(t, traffic.Send(p.Client, 0, porous.Reliable, 4<<20))
		requireAllArrive(t, p, traffic, 10*time.Second)
	}
	require.InDelta(t, 1280-28-8, p.Client.Peer.Stats().MTU, 8, "it finds what the tunnel carries")
}

func TestFramesShrinkWhenTheMTUFalls(t *testing.T) {
	test := func(t *testing.T, setup simtest.Setup) {
		setup.Link = netsim.LinkConfig{Rate: 10e6, Queue: 100_000}
		p := simtest.Connect(t, setup)
		traffic := checked(p, setup.Plugins)
		for _, size := range slices.Repeat([]int{1400, 100, 40_000, 1300}, 18) {
			require.NoError(t, traffic.Send(p.Client, 0, porous.Reliable, size))
		}
		p.Run(400 * time.Millisecond)
		require.Equal(t, 1472, p.Client.Peer.Stats().MTU)
		require.Positive(t, traffic.Awaiting())

		p.SetLinks(func(l *netsim.LinkConfig) { l.MTU = 1280 })
		requireAllArrive(t, p, traffic, 20*time.Second)
		require.LessOrEqual(t, p.Client.Peer.Stats().MTU, 1280-28)
	}
	forEach(t, plugin.Window, test)
	forEach(t, plugin.Sequencer, test)
}

func TestMTURisesAgainAndUsesJumboFramesIfAllowed(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Config: transport.Config{LinkMTU: 9000}, Link: netsim.LinkConfig{MTU: 1500, Rate: 2e6, Queue: 50_000}})
	p.Server.OnMessage = func(porous.Message) {}
	p.Client.Flood(0, porous.Reliable, 100_000)
	p.Run(30 * time.Second)
	require.InDelta(t, 1472-8, p.Client.Peer.Stats().MTU, 8)
	p.SetLinks(func(l *netsim.LinkConfig) { l.MTU = 0 })
	require.True(t, p.RunUntil(5*time.Minute, func() bool { return p.Client.Peer.Stats().MTU == 8972 }))
}

func TestCongestionIsNotTakenForABlackHole(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{
		Link:    netsim.LinkConfig{Rate: 1e6, Queue: 12_500},
		Plugins: []plugin.Plugin{withLimits(congestion.Limits{Window: congestion.Unlimited, Rate: 2e6 / 8})},
	})
	p.Client.Flood(0, porous.Reliable, 16_000)
	require.True(t, p.RunUntil(5*time.Minute, func() bool { return p.Client.Peer.Stats().MTU > 1200 }))
	require.False(t, p.RunUntil(time.Minute, func() bool { return p.Client.Peer.Stats().MTU == 1200 }))
}

func TestEverySizeArrivesWithinTheMTU(t *testing.T) {
	const mtu = 1200
	for name, stack := range everyStack(t) {
		if len(stack) == 1 && stack[0].Slot() == plugin.Congestion {
			continue // it has no say in sizes
		}
		t.Run(name, func(t *testing.T) {
			p := simtest.Connect(t, simtest.Setup{
				Plugins: stack, Link: netsim.LinkConfig{Delay: time.Millisecond},
				Config: transport.Config{LinkMTU: mtu + 28, SendBuffer: 16 << 20},
			})
			largest, got := 0, make([]int, 3*mtu+1)
			p.Up.Filter(func(d netsim.Datagram) bool {
				largest = max(largest, len(d.Data))
				return true
			})
			data, arrived := []byte(incompressible(len(got))), 0
			p.Server.OnMessage = func(m porous.Message) {
				if arrived++; string(m.Data) == string(data[:len(m.Data)]) {
					got[len(m.Data)]++
				}
			}
			for size := range got {
				require.NoError(t, p.Client.TrySend(0, porous.Reliable, data[:size]))
			}
			p.RunUntil(time.Hour, func() bool { return arrived == len(got) })
			require.Equal(t, slices.Repeat([]int{1}, len(got)), got)
			require.InDelta(t, mtu-2, largest, 2)
		})
	}
}

func TestUnreliableMessageThatNoLongerFitsHoldsNothingUp(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{withLimits(congestion.Limits{Window: 1})}})
	p.Client.Send(0, porous.Reliable, padded("raises the MTU", 10_000))
	p.Run(2 * time.Second)
	require.Equal(t, 1472, p.Client.Peer.Stats().MTU)
	p.Server.Received()

	p.SetLinks(func(l *netsim.LinkConfig) { l.MTU = 1280 })
	for range 10 {
		p.Client.Send(0, porous.Unreliable, padded("fitted when it was queued", 1400))
	}
	p.Client.Send(0, porous.Reliable, "behind")
	p.Run(5 * time.Second)
	got := p.Server.Received()
	require.Equal(t, "behind", got[len(got)-1])
	require.Greater(t, len(got), 5, "those that were still queued are cut to fit")
}

func TestConnectionFollowsANATOnlyAfterAChallenge(t *testing.T) {
	forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
		p := simtest.New(t, setup)
		nat := p.NewNAT(netip.MustParseAddr("203.0.113.1"))
		socket, err := nat.Listen(netip.MustParseAddrPort("192.0.2.99:1"))
		require.NoError(t, err)
		p.Client = p.AddHostOn(socket, nil)
		p.Client.Dial(simtest.ServerAddr)
		p.AwaitOpen()
		frames := capture(p.Up)

		for _, idle := range []bool{false, true} {
			before := p.Server.Peer.Addr()
			nat.Rebind()
			if !idle {
				p.Client.Send(0, porous.Reliable, "from a new port")
				p.Run(2 * oneWay)
				require.Equal(t, before, p.Server.Peer.Addr(), "not before the answer")
			}
			p.Run(2 * time.Second)
			require.NotEqual(t, before, p.Server.Peer.Addr())
			require.Equal(t, socket.PublicAddr(), p.Server.Peer.Addr())
		}
		require.Equal(t, []string{"from a new port"}, p.Server.Received())

		replayer, err := p.Listen(strangerAddr)
		require.NoError(t, err)
		var replayed, answered int
		replayer.OnReceive(func(data []byte, _ netip.AddrPort) { answered += len(data) })
		for _, frame := range slices.Clone(*frames) {
			replayer.Send(frame, simtest.ServerAddr)
			replayed += len(frame)
		}
		p.Run(time.Second)
		p.Server.Send(0, porous.Reliable, "still to the client")
		p.Run(oneWay)
		require.Equal(t, []string{"still to the client"}, p.Client.Received())
		require.Empty(t, p.Server.Received())
		require.LessOrEqual(t, answered, replayed)
	})
}
