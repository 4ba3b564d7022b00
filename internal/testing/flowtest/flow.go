// Package flowtest measures what a congestion controller does to a live flow in
// virtual time, for the tests of the controllers.
package flowtest

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
)

const (
	bulkSize = 16 << 10
	gameSize = 100
	gameTick = time.Second / 60
)

// Link returns a bottleneck of so many Mbit/s, with a queue of a time at that rate.
func Link(mbit float64, roundTrip, queue time.Duration) netsim.LinkConfig {
	return netsim.LinkConfig{Rate: int64(mbit * 1e6), Delay: roundTrip / 2, Queue: int(mbit * 1e6 / 8 * queue.Seconds())}
}

// Flow is a connection whose client sends, under the controller being tested.
type Flow struct {
	*simtest.Pair
	t          testing.TB
	crossFlows uint16
	// These cover the current measurement.
	delivered int
	states    []string
	latencies []time.Duration
}

// Start connects over a link. Its loss applies to the data's direction alone, and
// not to the handshake.
func Start(t testing.TB, controller plugin.Plugin, link netsim.LinkConfig) *Flow {
	t.Helper()
	f, clean := &Flow{t: t}, link
	clean.Loss = 0
	clean.Burst = 0
	setup := simtest.Setup{Seed: 1, Link: clean, Plugins: []plugin.Plugin{controller}}
	setup.Config.SendBuffer = 4 * bulkSize // so that a flood stops soon after it is told to
	setup.Client = f.observe
	f.Pair = simtest.Connect(t, setup)
	f.Server.OnMessage = f.onMessage
	require.NoError(t, f.Up.Set(link))
	return f
}

// Stats returns the sender's statistics.
func (f *Flow) Stats() porous.Stats { return f.Client.Peer.Stats() }

// Bulk sends as much as it may for a time.
func (f *Flow) Bulk(d time.Duration) Result {
	return f.measure(func() {
		f.Client.Flood(0, porous.Reliable, bulkSize)
		f.Run(d)
		f.Client.OnActivity = nil
	})
}

// Game sends 100 bytes 60 times a second.
func (f *Flow) Game(d time.Duration, mode porous.Mode) Result {
	return f.measure(func() {
		message := make([]byte, gameSize)
		for range d / gameTick {
			binary.BigEndian.PutUint64(message, uint64(f.Now()))
			require.NoError(f.t, f.Client.TrySend(0, mode, message))
			f.Run(gameTick)
		}
	})
}

// Rival starts cross traffic: a bulk flow through the same bottleneck. It returns a function that
// stops the flow.
func (f *Flow) Rival(controller plugin.Plugin) (stop func()) {
	stack, err := porous.NewStack(controller)
	require.NoError(f.t, err)
	use := func(c *transport.Config) { c.Stack = stack }
	f.crossFlows++
	client := f.AddHost(netip.AddrPortFrom(simtest.ClientAddr.Addr(), simtest.ClientAddr.Port()+f.crossFlows), use)
	addr := netip.AddrPortFrom(simtest.ServerAddr.Addr(), simtest.ServerAddr.Port()+f.crossFlows)
	f.AddHost(addr, use).OnMessage = func(porous.Message) {}
	client.Dial(addr)
	require.True(f.t, f.RunUntil(time.Minute, func() bool { return client.Opened }))
	client.Flood(0, porous.Reliable, bulkSize)
	return func() { client.OnActivity = nil }
}

func (f *Flow) observe(c *transport.Config) {
	c.Observe = func(o transport.Observation) {
		if !slices.Contains(f.states, o.State) {
			f.states = append(f.states, o.State)
		}
	}
}

func (f *Flow) onMessage(m porous.Message) {
	f.delivered += len(m.Data)
	if len(m.Data) == gameSize {
		f.latencies = append(f.latencies, f.Now().Sub(mono.Time(binary.BigEndian.Uint64(m.Data))))
	}
}
