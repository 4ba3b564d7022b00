package threshold_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/plugins/threshold"
)

// connect returns a pair whose MTU has settled, and whose controller holds nothing back.
func connect(t *testing.T, cfg threshold.Config) *simtest.Pair {
	p := simtest.Connect(t, with(cfg, limitedTo(1<<20, 0)))
	p.Client.Send(0, porous.Reliable, frames(30))
	p.Run(2 * time.Second)
	require.Len(t, p.Server.Received(), 1)
	return p
}

func TestFirstPassDecidesWhetherAMessageIsRepaired(t *testing.T) {
	for name, c := range map[string]struct {
		coefficient float64
		mode        porous.Mode
		lost        int // of ten frames
		repaired    bool
	}{
		"0.8 repairs 90%":      {0.8, porous.Passive, 1, true},
		"0.8 drops 50%":        {0.8, porous.Passive, 5, false},
		"0.8 drops nothing in": {0.8, porous.Passive, 10, false},
		"0 repairs nothing in": {0, porous.Passive, 10, true},
		"1 drops 90%":          {1, porous.Passive, 1, false},
		"reliable is 0":        {1, porous.Reliable, 10, true},
		"unreliable is 1":      {0, porous.Unreliable, 1, false},
	} {
		p := connect(t, threshold.Config{Coefficient: &c.coefficient})
		sent := dropData(p.Up, "fragment", between(0, c.lost-1))
		p.Client.Send(0, c.mode, frames(10), porous.Notify(7))
		p.Client.Send(0, porous.Reliable, strings.Repeat("next", 300))
		p.Run(time.Second)

		want, wantFrames := []string{strings.Repeat("next", 300)}, 10
		if c.repaired {
			want, wantFrames = []string{frames(10), want[0]}, 10+c.lost
		}
		require.Equal(t, want, p.Server.Received(), name)
		require.Equal(t, wantFrames, *sent, "%s: only what is missing is retransmitted", name)
		require.Equal(t, []porous.Notice{{Tag: 7, Acked: c.repaired}}, p.Client.Notices, name)
		require.Zero(t, p.Server.Peer.Stats().Held, name)
	}
}

func TestLostTailIsNoticedWithoutANewerMessage(t *testing.T) {
	for name, c := range map[string]struct {
		message string
		lost    func(int) bool
	}{
		"the last fragment":   {frames(3), between(2, 2)},
		"the whole message":   {"fragment", between(0, 0)},
		"and its repairs too": {"fragment", between(0, 3)},
	} {
		p := connect(t, threshold.Config{})
		dropData(p.Up, "fragment", c.lost)
		p.Client.Send(0, porous.Reliable, c.message)
		p.Run(12 * roundTrip)
		require.Equal(t, []string{c.message}, p.Server.Received(), name)
	}
}

func TestMessagesOfAnyLengthArrive(t *testing.T) {
	p := connect(t, threshold.Config{})
	p.SetLinks(func(l *netsim.LinkConfig) { l.Loss = 0.3 })
	for _, size := range []int{0, 0, 0, 0, 1, 1500, 1<<16 + 1, 4 << 20} {
		for _, mode := range []porous.Mode{porous.Reliable, porous.Passive} {
			if mode == porous.Passive && size < 1<<16 {
				continue // it may be lost whole
			}
			message := frames(1 + size/1400)[:size]
			p.Client.Send(0, mode, message)
			require.True(t, p.RunUntil(5*time.Second, func() bool { return len(p.Server.Messages) > 0 }), "size %d", size)
			require.True(t, message == p.Server.Received()[0], "size %d", size)
		}
	}
}

func TestBulkUnderLossSendsLittleTwice(t *testing.T) {
	const loss, size = 0.3, 1000
	p := connect(t, threshold.Config{Window: 500})
	p.SetLinks(func(l *netsim.LinkConfig) { l.Loss = loss })
	received := 0
	p.Server.OnMessage = func(porous.Message) { received++ }
	p.Client.Flood(0, porous.Reliable, size)
	require.True(t, p.RunUntil(30*time.Second, func() bool { return received >= 10_000 }))
	require.Less(t, float64(p.Client.Peer.Stats().BytesSent), 1.15*float64(received*size)/(1-loss))
}

func TestReorderedFragmentsAreAccepted(t *testing.T) {
	p := connect(t, threshold.Config{})
	var held [][]byte
	p.Up.Filter(func(d netsim.Datagram) bool { held = append(held, bytes.Clone(d.Data)); return false })
	p.Client.Send(0, porous.Unreliable, frames(3))
	p.Client.Send(0, porous.Unreliable, strings.Repeat("next", 300))
	p.Run(time.Millisecond)
	p.Up.Filter(nil)
	for i := range held {
		p.Client.Socket.Send(held[len(held)-1-i], simtest.ServerAddr)
	}
	p.Run(oneWay)
	require.Equal(t, []string{frames(3), strings.Repeat("next", 300)}, p.Server.Received())
}

func TestExpiredMessageStallsNothing(t *testing.T) {
	for _, coefficient := range []float64{0, 0.5} {
		p := connect(t, threshold.Config{Coefficient: &coefficient})
		sent := dropData(p.Up, "fragment", between(1, 1))
		p.Client.Send(0, porous.Passive, frames(5), porous.TTL(oneWay), porous.Notify(1))
		p.Client.Send(0, porous.Reliable, "next")
		p.Run(3 * roundTrip)
		require.Equal(t, []string{"next"}, p.Server.Received())
		require.Equal(t, []porous.Notice{{Tag: 1}}, p.Client.Notices)
		require.Equal(t, 5, *sent)
	}
}

func TestWholeWindowsOfLostMessagesStallNothing(t *testing.T) {
	p := connect(t, threshold.Config{Window: 8})
	dropData(p.Up, "doomed", between(0, 1000))
	for range 40 {
		p.Client.Send(0, porous.Unreliable, "doomed")
	}
	p.Client.Send(0, porous.Reliable, "survivor")
	p.Run(3 * time.Second)
	require.Equal(t, []string{"survivor"}, p.Server.Received())
}

func TestGracefulCloseTakesTwoRoundTrips(t *testing.T) {
	p := connect(t, threshold.Config{})
	p.Client.Send(0, porous.Reliable, "last words")
	p.Client.Close("bye")
	p.Run(2 * roundTrip)
	require.Equal(t, []string{"last words"}, p.Server.Received())
	require.ErrorIs(t, p.Client.Err, porous.ErrClosed)
	require.NotErrorIs(t, p.Client.Err, porous.ErrUnflushed)
}

func TestReceiverThatClosesAtOnceStillReports(t *testing.T) {
	p := connect(t, threshold.Config{})
	p.Server.OnMessage = func(porous.Message) { p.Server.Close("got it") }
	p.Client.Send(0, porous.Reliable, "last words")
	p.Run(time.Second)
	require.ErrorIs(t, p.Client.Err, porous.ErrClosed)
	require.NotErrorIs(t, p.Client.Err, porous.ErrUnflushed)
}

func TestSettledChannelFallsSilent(t *testing.T) {
	p := connect(t, threshold.Config{})
	before := p.Client.Peer.Stats().FramesSent + p.Server.Peer.Stats().FramesSent
	p.Run(10 * time.Second)
	require.Equal(t, before, p.Client.Peer.Stats().FramesSent+p.Server.Peer.Stats().FramesSent)
}

func TestReportsDoNotStarveFullFramesWhereFramesAreScarce(t *testing.T) {
	const gap = 30 * time.Millisecond
	setup := with(threshold.Config{}, limitedTo(1<<20, gap))
	setup.Server = func(c *transport.Config) { c.Stack.Congestion = limitedTo(1<<20, gap/4) }
	p := simtest.Connect(t, setup)
	p.Client.Send(0, porous.Reliable, frames(30)) // which settles the MTU
	p.Run(2 * time.Second)
	require.Len(t, p.Server.Received(), 1)
	p.Server.Flood(0, porous.Reliable, 1000)
	p.Run(time.Second)
	full := p.Client.Peer.Stats().MTU - 20 // the envelope and fixedwidth's headers
	p.Client.Send(0, porous.Reliable, frames(2)[:full])
	p.Run(10 * gap)
	require.Len(t, p.Server.Received(), 1)
}

func TestPeersMustShareTheCoefficient(t *testing.T) {
	setup := with(threshold.Config{})
	setup.Server = func(c *transport.Config) { c.Stack.Sequencer = threshold.New(threshold.Config{Coefficient: new(0.0)}) }
	p := simtest.New(t, setup)
	p.Client.Dial(simtest.ServerAddr)
	p.Run(time.Second)
	require.ErrorContains(t, p.Client.Err, "threshold:coefficient=0")
}
