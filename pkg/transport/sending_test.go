package transport_test

import (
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

func TestLostReliableMessageStallsOnlyItsChannel(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Config: simtest.Channels(2)})
	p.Up.DropNext(1)
	p.Client.Send(0, porous.Reliable, "first")
	p.Run(time.Millisecond)
	p.Client.Send(0, porous.Reliable, "second")
	p.Client.Send(1, porous.Reliable, "other")

	p.Run(oneWay)
	require.Equal(t, []string{"other"}, p.Server.Received())
	p.Run(time.Second)
	require.Equal(t, []string{"first", "second"}, p.Server.Received())
}

func TestFigure5HighPriorityFillsWhatTheCongestionWindowAllows(t *testing.T) {
	setup := simtest.Setup{Config: simtest.Channels(2), Plugins: []plugin.Plugin{withLimits(congestion.Limits{Window: 1900})}}
	setup.Config.Channels[1].HighPriority = true
	p := simtest.Connect(t, setup)
	frames := capture(p.Up)
	for n, channel := range []int{1, 0, 1, 1, 0} {
		p.Client.Send(channel, porous.Reliable, padded(string(rune('0'+n)), 500))
	}
	p.Run(oneWay)

	var content []string
	for _, frame := range *frames {
		var names string
		for _, chunk := range decode(t, frame).Chunks {
			names += string(chunk.Data[:1])
		}
		content = append(content, names)
	}
	require.Equal(t, []string{"02", "3"}, content, "frame b stays part empty, and 1 and 4 wait")
	p.Run(time.Second)
	require.Len(t, p.Server.Received(), 5)
}

func TestRetransmissionLeavesUnreliableChunksOut(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	p.Up.DropNext(1)
	p.Client.Send(0, porous.Unreliable, "position", porous.Notify(1))
	p.Client.Send(0, porous.Passive, "picture", porous.Notify(2))
	p.Client.Send(0, porous.Reliable, "event", porous.Notify(3))
	p.Run(time.Second)

	require.Equal(t, []string{"picture", "event"}, p.Server.Received())
	require.Equal(t, []porous.Notice{{Tag: 1}, {Tag: 2, Acked: true}, {Tag: 3, Acked: true}}, p.Client.Notices)
}

func TestChannelDoesNotWaitForAPassiveMessage(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	p.Up.DropNext(1)
	p.Client.Send(0, porous.Passive, "old")
	p.Run(time.Millisecond)
	p.Client.Send(0, porous.Passive, "new")
	p.Run(oneWay)
	require.Equal(t, []string{"new"}, p.Server.Received())
	p.Run(time.Second)
	require.Empty(t, p.Server.Received())
}

func TestMessageIsNotSentOnceItsTimeIsOver(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{withLimits(congestion.Limits{Window: 1})}})
	frames := capture(p.Up)
	p.Client.Send(0, porous.Reliable, padded("fills the window", 1170))
	p.Client.Send(0, porous.Unreliable, "stale", porous.TTL(oneWay), porous.Notify(1))
	p.Client.Send(0, porous.Unreliable, "patient", porous.TTL(time.Second))
	p.Run(time.Second)

	require.Equal(t, "patient", p.Server.Received()[1])
	require.Equal(t, []porous.Notice{{Tag: 1}}, p.Client.Notices)
	for _, frame := range *frames {
		require.NotContains(t, string(frame), "stale")
	}
}

func TestPassiveMessageIsNotRetransmittedAfterItsTTL(t *testing.T) {
	forEach(t, plugin.Window, func(t *testing.T, setup simtest.Setup) {
		p := simtest.Connect(t, setup)
		p.Client.Send(0, porous.Passive, "stale", porous.TTL(10*time.Millisecond), porous.Notify(1))
		p.Up.Filter(dropContaining("stale"))
		p.Run(10 * time.Millisecond)
		p.Up.Filter(nil)
		p.Run(5 * time.Second)
		require.Empty(t, p.Server.Received())
		require.Equal(t, []porous.Notice{{Tag: 1}}, p.Client.Notices)
	})
}

func TestExpiredMessagesMakeRoomInAFullBuffer(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{withLimits(congestion.Limits{})}})
	for err := error(nil); err == nil; {
		err = p.Client.TrySend(0, porous.Unreliable, make([]byte, 1000), porous.TTL(time.Second))
	}
	p.Run(time.Second)
	require.NoError(t, p.Client.TrySend(0, porous.Unreliable, nil))
	require.Zero(t, p.Client.Peer.Stats().Queued)
}

// shares floods every channel for a while, and returns the bytes that each got through.
func shares(t *testing.T, sizes []int, channels ...porous.ChannelConfig) []float64 {
	p := simtest.Connect(t, simtest.Setup{
		Config: transport.Config{Channels: channels}, Link: netsim.LinkConfig{Rate: 10e6, Queue: 100_000},
	})
	got := make([]float64, len(channels))
	p.Server.OnMessage = func(m porous.Message) { got[m.Channel] += float64(len(m.Data)) }
	for channel, size := range sizes {
		p.Client.Flood(channel, porous.Reliable, size)
	}
	p.Run(10 * time.Second)
	return got
}

func TestWeightsShareBytesNotMessages(t *testing.T) {
	got := shares(t, []int{16000, 500, 3000}, porous.ChannelConfig{}, porous.ChannelConfig{Weight: 3}, porous.ChannelConfig{Weight: 6})
	require.InEpsilon(t, 3, got[1]/got[0], 0.05)
	require.InEpsilon(t, 6, got[2]/got[0], 0.05)
}

func TestHighPriorityStarvesLow(t *testing.T) {
	got := shares(t, []int{1000, 1000}, porous.ChannelConfig{Weight: 1000}, porous.ChannelConfig{HighPriority: true})
	require.Zero(t, got[0])
	require.Greater(t, got[1], 10e6)
}

func TestTrickleOfHighPriorityDoesNotKeepAFullFrameOut(t *testing.T) {
	const gap = 10 * time.Millisecond
	setup := simtest.Setup{Config: simtest.Channels(2), Plugins: []plugin.Plugin{withLimits(congestion.Limits{Window: congestion.Unlimited, Gap: gap})}}
	setup.Config.Channels[0].HighPriority = true
	p := simtest.Connect(t, setup)
	p.Client.Send(1, porous.Reliable, padded("large", 1170))
	for range 10 {
		p.Client.Send(0, porous.Reliable, padded("small", 50))
		p.Run(gap)
	}
	require.Contains(t, p.Server.Received(), padded("large", 1170))
}

func TestLowerBandwidthLimitHoldsBothWaysEvenOnALAN(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{
		Link:   netsim.LinkConfig{Delay: 50 * time.Microsecond},
		Client: func(c *transport.Config) { c.Bandwidth = 500_000 },
		Server: func(c *transport.Config) { c.Bandwidth = 100_000 },
	})
	p.Client.Flood(0, porous.Reliable, 16000)
	p.Server.Flood(0, porous.Reliable, 16000)
	p.Run(10 * time.Second)
	require.InEpsilon(t, 1e6, p.Client.Peer.Stats().BytesSent, 0.02)
	require.InEpsilon(t, 1e6, p.Server.Peer.Stats().BytesSent, 0.02)
}

func TestControllerLimitsAreEnforced(t *testing.T) {
	for name, c := range map[string]struct {
		limits congestion.Limits
		frames int
	}{
		"a gap":    {congestion.Limits{Window: congestion.Unlimited, Gap: 10 * time.Millisecond}, 1000},
		"a rate":   {congestion.Limits{Window: congestion.Unlimited, Rate: 60_000}, 500},
		"a window": {congestion.Limits{Window: 4 * 1200}, 800},
	} {
		p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{withLimits(c.limits)}, Config: transport.Config{LinkMTU: 1228}})
		p.Client.Flood(0, porous.Reliable, 1<<20)
		p.Run(10 * time.Second)
		require.InEpsilon(t, c.frames, p.Client.Peer.Stats().FramesSent, 0.01, name)
	}
}

func TestWrongSendLeavesTheConnectionUsable(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{
		Config: simtest.Channels(2), Server: func(c *transport.Config) { c.MaxMessage = 1000 },
	})
	for text, err := range map[string]error{
		"there is no channel 2; the channels are 0 to 1": p.Client.TrySend(2, porous.Reliable, nil),
		"there is no channel -1":                         p.Client.TrySend(-1, porous.Reliable, nil),
		"mode 3 is not":                                  p.Client.TrySend(0, 3, nil),
		"reliable message cannot have a time to live":    p.Client.TrySend(0, porous.Reliable, nil, porous.TTL(time.Second)),
		"must be positive":                               p.Client.TrySend(0, porous.Passive, nil, porous.TTL(0)),
	} {
		require.ErrorIs(t, err, porous.ErrInvalid)
		require.ErrorContains(t, err, text)
	}
	err := p.Client.TrySend(0, porous.Reliable, make([]byte, 1001))
	require.ErrorIs(t, err, porous.ErrTooLarge)
	require.ErrorContains(t, err, "the limit is 1000")

	p.Client.Send(1, porous.Reliable, padded("fits", 1000))
	p.Run(oneWay)
	require.Equal(t, []string{padded("fits", 1000)}, p.Server.Received())
}

func TestSendDoesNotKeepTheCallersSlice(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	data := []byte("before")
	require.NoError(t, p.Client.TrySend(0, porous.Reliable, data))
	_, err := p.Client.Host.Broadcast([]*porous.Peer{p.Client.Peer}, 0, porous.Reliable, data)
	require.NoError(t, err)
	copy(data, "after!")
	p.Run(oneWay)
	require.Equal(t, []string{"before", "before"}, p.Server.Received())
}

func TestLargestMessagesArrive(t *testing.T) {
	for limit, size := range map[int]int{0: 4 << 20, 64 << 20: 64 << 20} {
		p := simtest.Connect(t, simtest.Setup{Config: transport.Config{MaxMessage: limit}, Link: netsim.LinkConfig{Delay: time.Millisecond}})
		traffic := &simtest.Traffic{Ordered: alwaysOrdered}
		p.Server.OnMessage = traffic.Check
		require.NoError(t, traffic.Send(p.Client, 0, porous.Reliable, size))
		require.ErrorIs(t, p.Client.TrySend(0, porous.Reliable, make([]byte, size+1)), porous.ErrTooLarge)
		require.True(t, p.RunUntil(time.Minute, func() bool { return traffic.Awaiting() == 0 }))
		require.NoError(t, traffic.Err)
	}
}

func TestBroadcastSkipsOnlyTheSlowPeer(t *testing.T) {
	cfg := transport.Config{MaxMessage: 4000, ReceiveBuffer: 64 << 10, SendBuffer: 16 << 10}
	p := simtest.Connect(t, simtest.Setup{Config: cfg})
	quick, slowClient := p.Server.Peer, p.AddHost(strangerAddr, nil)
	slowClient.Dial(simtest.ServerAddr)
	p.Run(time.Second)
	slow := p.Server.Peer
	slowClient.Deaf = true

	var skips int
	for range 200 {
		skipped, err := p.Server.Host.Broadcast([]*porous.Peer{slow, quick}, 0, porous.Reliable, make([]byte, 2000))
		require.NoError(t, err)
		require.NotContains(t, skipped, quick)
		skips += len(skipped)
		p.Run(20 * time.Millisecond)
	}
	slowClient.Deaf = false
	p.Run(5 * time.Second)
	require.Len(t, p.Client.Messages, 200)
	require.Greater(t, skips, 100)
	require.Len(t, slowClient.Messages, 200-skips)

	_, err := p.Server.Host.Broadcast([]*porous.Peer{p.Client.Peer}, 0, porous.Reliable, nil)
	require.ErrorIs(t, err, porous.ErrInvalid)
	_, err = p.Server.Host.Broadcast([]*porous.Peer{quick}, 0, porous.Reliable, make([]byte, 4001))
	require.ErrorIs(t, err, porous.ErrTooLarge)
}

func TestBroadcastKeepsOneCopyOfThePayload(t *testing.T) {
	const peers, size = 50, 1 << 20
	p, all := crowd(t, peers)
	data := make([]byte, size)
	before := liveHeap()
	_, err := p.Server.Host.Broadcast(all, 0, porous.Reliable, data)
	require.NoError(t, err)
	require.Less(t, liveHeap()-before, int64(2*size))
	require.Equal(t, size, all[peers-1].Stats().Queued)
}

func TestStatsAndObserverShowTheLink(t *testing.T) {
	var observed []porous.Observation
	p := simtest.Connect(t, simtest.Setup{
		Client: func(c *transport.Config) { c.Observe = func(o porous.Observation) { observed = append(observed, o) } },
	})
	require.NoError(t, p.Up.Set(netsim.LinkConfig{Delay: oneWay, Loss: 0.1}))
	p.Client.Flood(0, porous.Reliable, 16000)
	p.Run(time.Minute)

	stats, last := p.Client.Peer.Stats(), observed[len(observed)-1]
	require.InEpsilon(t, 2*oneWay, stats.RTT, 0.02)
	require.InDelta(t, 0.1, stats.Loss, 0.05)
	require.InEpsilon(t, 0.1, float64(stats.FramesLost)/float64(stats.FramesSent), 0.2)
	require.InEpsilon(t, stats.FramesSent-stats.FramesLost, p.Server.Peer.Stats().FramesReceived, 0.01)
	require.Equal(t, 1472, stats.MTU)
	require.Greater(t, stats.Queued, 500_000)
	require.Positive(t, stats.InFlight)
	require.Same(t, p.Client.Peer, last.Peer)
	require.Equal(t, stats.Window, last.Window)
}
