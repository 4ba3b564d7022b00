package transport_test

import (
	"fmt"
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

func testReaderStops(t *testing.T, setup simtest.Setup, mode porous.Mode, size int) {
	const receiveBuffer, sendBuffer = 2 << 20, 256 << 10
	setup.Config = transport.Config{MaxMessage: 64 << 10, ReceiveBuffer: receiveBuffer, SendBuffer: sendBuffer}
	// A small window keeps the simulator's own memory out of the measurement.
	setup.Plugins = append(setup.Plugins, withLimits(congestion.Limits{Window: 30_000}))
	p := simtest.Connect(t, setup)
	before := liveHeap()
	p.Server.Deaf = true
	sent := p.Client.Flood(0, mode, size)
	p.Run(30 * time.Second)
	halfway := *sent
	p.Run(30 * time.Second)

	require.Equal(t, halfway, *sent, "the sender is held back")
	require.ErrorIs(t, p.Client.TrySend(0, mode, nil), porous.ErrWouldBlock)
	require.LessOrEqual(t, p.Server.Peer.Stats().Held, receiveBuffer)
	require.Less(t, liveHeap()-before, int64(receiveBuffer+sendBuffer), "both ends together")

	received := 0
	p.Client.OnActivity, p.Server.Deaf, p.Server.OnMessage = nil, false, func(porous.Message) { received++ }
	p.Run(time.Minute)
	require.Equal(t, *sent, received)
	require.NoError(t, p.Client.Err)
}

func TestReaderThatStopsHoldsTheSenderBack(t *testing.T) {
	forEach(t, plugin.Sequencer, func(t *testing.T, setup simtest.Setup) {
		for mode := range porous.Mode(3) {
			t.Run(mode.String(), func(t *testing.T) { testReaderStops(t, setup, mode, 16_000) })
		}
	})
}

func TestBookkeepingCountsAgainstTheReceiveBuffer(t *testing.T) {
	for size := range 2 {
		for mode := range porous.Mode(3) {
			t.Run(fmt.Sprint(size, mode), func(t *testing.T) { testReaderStops(t, simtest.Setup{}, mode, size) })
		}
	}
}

func TestMessageThenCloseSurviveLoss(t *testing.T) {
	for seed := range uint64(200) {
		p := simtest.New(t, simtest.Setup{Seed: seed, Link: netsim.LinkConfig{Loss: 0.2}})
		p.Client.Dial(simtest.ServerAddr)
		p.Client.Send(0, porous.Reliable, "last words")
		p.Client.Close("bye")
		p.RunUntil(time.Minute, func() bool { return p.Server.Err != nil })
		require.Equal(t, []string{"last words"}, p.Server.Received(), "seed %d", seed)
		requireClosed(t, p.Server.Err, porous.CloseError{Reason: "bye", Remote: true})
	}
}

func TestCloseSaysWhenTheFlushCannotFinish(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	p.Up.Filter(dropContaining("stuck"))
	p.Client.Send(0, porous.Reliable, "stuck")
	p.Client.Close("bye")
	p.Run(21 * time.Second)
	require.ErrorIs(t, p.Client.Err, porous.ErrUnflushed)
	require.ErrorIs(t, p.Server.Err, porous.ErrClosed)
}

func TestIdleConnectionsWakeOnlyForKeepAlives(t *testing.T) {
	const peers, seconds = 1000, 10
	p, _ := crowd(t, peers)
	wakes := 0
	p.Server.OnActivity = func() { wakes++ }
	frames := capture(p.Down)
	p.Run(seconds * time.Second)

	// Each second it pings and answers a ping, and hears the same.
	require.Len(t, ofKind(kindControl, *frames), len(*frames))
	require.LessOrEqual(t, len(*frames), 2*peers*seconds)
	require.LessOrEqual(t, wakes, 3*peers*seconds)
	require.Equal(t, peers, p.Server.Host.Stats().Peers)
}
