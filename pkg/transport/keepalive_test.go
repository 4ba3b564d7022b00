package transport_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/transport"
)

const phoneTimeout, phoneKeepAlive = 5 * time.Minute, 15 * time.Second

// quietPair returns a pair with long timeouts, whose latest keepalive has just been answered.
func quietPair(t *testing.T, setup simtest.Setup) *simtest.Pair {
	setup.Config.Timeout = phoneTimeout
	p := simtest.Connect(t, setup)
	awaitKeepAlive(t, p)
	return p
}

func awaitKeepAlive(t *testing.T, p *simtest.Pair) {
	p.Run(10 * time.Second)
	heard := p.Client.Peer.Stats().BytesReceived
	require.True(t, p.RunUntil(phoneKeepAlive, func() bool { return p.Client.Peer.Stats().BytesReceived > heard }))
	p.Run(4 * oneWay)
}

// silences runs a pair, and returns the gaps of half a second or more between its datagrams.
func silences(p *simtest.Pair, duration time.Duration) (gaps []time.Duration, datagrams int) {
	var last mono.Time
	note := func(netsim.Datagram) bool {
		if gap := p.Now().Sub(last); last != 0 && gap >= 500*time.Millisecond {
			gaps = append(gaps, gap)
		}
		last = p.Now()
		datagrams++
		return true
	}
	p.Up.Filter(note)
	p.Down.Filter(note)
	p.Run(duration)
	return gaps, datagrams
}

func TestIdleConnectionWithALongTimeoutIsQuietOnEveryStack(t *testing.T) {
	for name, stack := range everyStack(t) {
		for _, timeout := range []time.Duration{2 * time.Minute, 24 * time.Hour} {
			t.Run(fmt.Sprint(name, timeout), func(t *testing.T) {
				p := simtest.Connect(t, simtest.Setup{Plugins: stack, Config: transport.Config{Timeout: timeout}})
				p.Client.Send(0, porous.Reliable, incompressible(5000))
				p.Run(1700 * time.Millisecond)
				p.Server.Send(0, porous.Reliable, "out of step")
				p.Run(10 * time.Second)
				gaps, datagrams := silences(p, 10*time.Minute)
				require.GreaterOrEqual(t, slices.Min(gaps), 10*time.Second)
				require.LessOrEqual(t, slices.Max(gaps), phoneKeepAlive+2*oneWay)
				require.LessOrEqual(t, datagrams, 180, "at most a ping and a pong each way, in each keepalive")
				require.NoError(t, p.Client.Err)
			})
		}
	}
}

func TestIdleConnectionSurvivesLossWhateverTheTwoTimeoutsAre(t *testing.T) {
	timeouts := []time.Duration{20 * time.Second, 25 * time.Second, time.Minute, 132 * time.Second, time.Hour}
	for i, ours := range timeouts {
		for _, theirs := range timeouts {
			p := simtest.Connect(t, simtest.Setup{
				Seed: uint64(i), Link: netsim.LinkConfig{Loss: 0.25},
				Client: func(c *transport.Config) { c.Timeout = ours }, Server: func(c *transport.Config) { c.Timeout = theirs },
			})
			p.Run(time.Hour)
			require.NoError(t, p.Client.Err, "%v and %v", ours, theirs)
			require.NoError(t, p.Server.Err, "%v and %v", ours, theirs)
		}
	}
}

func TestPeerWithAShortTimeoutHearsAQuietSideThatItCannotReach(t *testing.T) {
	for _, timeout := range []time.Duration{2 * time.Second, 5 * time.Second, 12 * time.Second} {
		for after := time.Duration(0); after < 35*time.Second; after += 170 * time.Millisecond {
			p := simtest.Connect(t, simtest.Setup{
				Client: func(c *transport.Config) { c.Timeout = phoneTimeout }, Server: func(c *transport.Config) { c.Timeout = timeout },
			})
			p.Run(after)
			p.Down.Filter(func(netsim.Datagram) bool { return false }) // as when a NAT has changed the client's port
			p.Run(2 * timeout)
			require.NoError(t, p.Server.Err, "%v, after %v", timeout, after)
		}
	}
}

func TestOutageDoesNotLengthenAQuietSidesNextSilence(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{
		Client: func(c *transport.Config) { c.Timeout = phoneTimeout }, Server: func(c *transport.Config) { c.Timeout = 5 * time.Second },
	})
	p.Run(10 * time.Second)
	p.Down.Filter(func(netsim.Datagram) bool { return false })
	p.Client.Peer.Ping()
	p.Run(2 * time.Second)
	// One pong gets through, and then a NAT changes the client's port.
	pongs := 0
	p.Down.Filter(func(d netsim.Datagram) bool {
		if format.ControlType(d.Data[format.EnvelopeSize]) != format.Pong {
			return false
		}
		pongs++
		return pongs == 1
	})
	p.Run(10 * time.Second)
	require.NoError(t, p.Server.Err)
}

func TestKeepAliveThatIsLostIsRepeatedInTimeForANAT(t *testing.T) {
	p := quietPair(t, simtest.Setup{})
	p.Up.DropNext(3)
	p.Down.DropNext(3)
	heard := p.Client.Peer.Stats().BytesReceived
	p.Run(phoneKeepAlive + 4*time.Second)
	require.Greater(t, p.Client.Peer.Stats().BytesReceived, heard)
}

func TestSideThatOnlyReceivesPingsEverySecondWhateverItsTimeout(t *testing.T) {
	p := quietPair(t, simtest.Setup{})
	p.Server.Deaf = true // so it has no reads to report
	sendEvery(p, 20*time.Millisecond, 0, porous.Reliable, always(10))
	frames := capture(p.Down)
	p.Run(10 * time.Second)
	require.InDelta(t, 9, pings(*frames), 1)
}

func TestMessageIntoAnOutageOfAQuietConnectionArrivesSoonAfterIt(t *testing.T) {
	p := quietPair(t, simtest.Setup{})
	p.SetLinks(func(l *netsim.LinkConfig) { l.Down = true })
	p.Client.Send(0, porous.Reliable, "hello")
	p.Run(10 * time.Second)
	p.SetLinks(func(l *netsim.LinkConfig) { l.Down = false })
	p.Run(1250 * time.Millisecond)
	require.Equal(t, []string{"hello"}, p.Server.Received())
}

func TestSmallGrantOfAQuietConnectionIsAnnouncedWithinASecond(t *testing.T) {
	p := quietPair(t, simtest.Setup{Config: transport.Config{MaxMessage: 1000, ReceiveBuffer: 64 << 10}})
	p.Server.Deaf = true
	p.Client.Flood(0, porous.Reliable, 1000)
	awaitKeepAlive(t, p)
	sent := p.Client.Peer.Stats().FramesSent
	for range 3 {
		_, err := p.Server.Peer.Receive(t.Context())
		require.NoError(t, err)
	}
	p.Run(time.Second + 2*oneWay)
	require.Greater(t, p.Client.Peer.Stats().FramesSent, sent)
}

func TestFlushTowardsAQuietSlowReaderPingsEverySecond(t *testing.T) {
	p := quietPair(t, simtest.Setup{Config: transport.Config{MaxMessage: 1000, ReceiveBuffer: 8 << 10}})
	p.Server.Deaf = true
	p.Client.Flood(0, porous.Reliable, 1000)
	p.Client.Close("bye")
	p.Run(5 * time.Second)
	frames := capture(p.Up)
	p.Run(10 * time.Second)
	require.InDelta(t, 10, pings(*frames), 1, "each has the reader look for reads to report")
}

func TestQuietPeerThatMissedAnAbortHearsOfItAtItsNextKeepAlive(t *testing.T) {
	p := quietPair(t, simtest.Setup{})
	p.Down.DropNext(1)
	p.Server.Peer.Abort("kicked")
	p.Run(phoneKeepAlive + time.Second)
	require.ErrorIs(t, p.Client.Err, porous.ErrClosed)
}

func TestLossIsForgottenAsFastOnAQuietConnection(t *testing.T) {
	for _, timeout := range []time.Duration{20 * time.Second, phoneTimeout} {
		p := simtest.Connect(t, simtest.Setup{Config: transport.Config{Timeout: timeout}})
		p.SetLinks(func(l *netsim.LinkConfig) { l.Loss = 0.2 })
		for range 500 {
			p.Client.Send(0, porous.Unreliable, "tick")
			p.Run(20 * time.Millisecond)
		}
		p.SetLinks(func(l *netsim.LinkConfig) { l.Loss = 0 })
		require.Greater(t, min(p.Client.Peer.Stats().Loss, p.Server.Peer.Stats().IncomingLoss), 0.1)
		p.Run(2*time.Minute + 10*time.Second)
		require.Less(t, max(p.Client.Peer.Stats().Loss, p.Server.Peer.Stats().IncomingLoss), 0.015, timeout)
	}
}

func TestPingLeavesAtOnceAndIsRepeatedUntilItIsAnswered(t *testing.T) {
	p := quietPair(t, simtest.Setup{})
	heard := p.Client.Peer.Stats().BytesReceived
	p.Up.DropNext(1)
	p.Client.Peer.Ping()
	p.Run(500 * time.Millisecond)
	require.Greater(t, p.Client.Peer.Stats().BytesReceived, heard)

	p.Client.Peer.Abort("")
	p.Run(time.Second)
	frames := capture(p.Up)
	p.Client.Peer.Ping()
	p.Run(time.Second)
	require.Empty(t, *frames)
}
