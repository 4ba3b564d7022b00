package uplink

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/recording"
)

const limit = 500_000

func TestTheWireCarriesTheLimitAndNoMore(t *testing.T) {
	for name, setup := range map[string]setup{"prompt": {}, "60 Hz": {step: tick}, "20 Hz": {step: 50 * ms}, "coarse clock": {clock: 15 * ms}} {
		setup.limit = limit
		setup.uplink = 10 * limit
		s := newServer(t, setup)
		s.downloads(4)
		used := s.measure(time.Second, 2*time.Second) / limit
		t.Logf("%s: %.3f of the limit", name, used)
		assert.InDelta(t, 1, used, 0.02, name)
		assert.Equal(t, recording.ByPacer, s.clients[0].peer.Stats().Blocker, name)
	}
}

func TestSteppedHostSendsOneStepsWorthAfterAPause(t *testing.T) {
	const step = 20 * ms
	s := newServer(t, setup{limit: limit, step: step})
	s.downloads(4)
	require.InEpsilon(t, limit, s.measure(0, 2*step), 0.25)
}

func TestAcksCountAgainstTheLimit(t *testing.T) {
	s := newServer(t, setup{limit: 50_000, uplink: limit})
	download, upload := s.downloads(1)[0], s.connect(netsim.LinkConfig{Delay: 5 * ms})
	s.Server.OnMessage = func(porous.Message) {}
	s.every(2*ms, func() { upload.Send(bulkChannel, porous.Unreliable, "input") })
	require.InEpsilon(t, 50_000, s.measure(time.Second, 2*time.Second), 0.02)
	require.Less(t, download.downloaded, 2*40_000, "the acks are too few to tell")
}

func TestAFloodOfRequestsLeavesDataAShare(t *testing.T) {
	const limit = 20_000
	s := newServer(t, setup{limit: limit, uplink: 100 * limit})
	var request []byte
	s.Up.Filter(func(d netsim.Datagram) bool {
		request = append(request[:0], d.Data...)
		return false
	})
	s.Client.Dial(simtest.ServerAddr)
	s.Run(ms)
	s.Up.Filter(nil)
	download := s.downloads(1)[0]

	flooding, port := true, uint16(0)
	s.every(ms, func() {
		if flooding {
			port++
			socket, err := s.Listen(netip.AddrPortFrom(netip.MustParseAddr("203.0.113.1"), port))
			require.NoError(t, err)
			socket.Send(request, simtest.ServerAddr)
		}
	})
	require.Greater(t, s.measure(time.Second, 2*time.Second), 2.0*limit, "the answers alone must exceed the limit")
	require.Greater(t, download.downloaded, 2*limit/5)

	flooding = false
	s.measure(200*ms, time.Second)
	require.Greater(t, download.downloaded, limit*2/3)
}

func TestWindowsDoNotGrowWhileTheLimitHolds(t *testing.T) {
	for _, stack := range []string{"aimd", "cubic", "bbr", "bbr3", "lull"} {
		s := newServer(t, setup{limit: limit / 4, uplink: 100 * limit, stack: stack})
		c := s.downloads(3)[2]
		s.Run(3 * time.Second)
		early := c.peer.Stats().Window
		s.Run(6 * time.Second)
		late := c.peer.Stats().Window
		t.Logf("%s: a window of %d, and then %d", stack, early, late)
		assert.LessOrEqual(t, late, early*5/4, stack)
		assert.Less(t, late, 50_000, stack)
	}
}

func TestSendRateIsWhatTheLimitLeaves(t *testing.T) {
	const limit = 100_000
	s := newServer(t, setup{limit: limit, uplink: 10 * limit})
	near := s.connect(netsim.LinkConfig{Delay: ms}) // its window would allow many times the limit
	near.gameSize = 600
	s.Run(time.Second)
	require.InDelta(t, 0.8*limit, near.peer.Stats().SendRate, 0.2*limit)

	near.gameSize = 200
	downloads := s.downloads(4)
	s.measure(time.Second, time.Second)
	require.InDelta(t, 0.8*limit/5, near.peer.Stats().SendRate, 0.2*limit/5)
	for _, c := range downloads {
		require.InDelta(t, 0.8, c.peer.Stats().SendRate/float64(c.downloaded), 0.2)
	}
}

func TestPeersThatCloseWhileWaitingLeaveTheirShare(t *testing.T) {
	s := newServer(t, setup{limit: limit})
	clients := s.downloads(5)
	s.Run(time.Second)
	for _, c := range clients[1:] {
		require.Equal(t, recording.ByPacer, c.peer.Stats().Blocker)
	}
	clients[1].peer.Abort("kicked")
	clients[2].peer.Abort("kicked")
	clients[3].Peer.Abort("left")
	clients[4].Close("left")
	s.measure(500*ms, time.Second)
	require.Greater(t, clients[0].downloaded, limit*9/10)
}

func TestGracefulCloseFlushesThroughTheLimit(t *testing.T) {
	s := newServer(t, setup{limit: limit})
	s.downloads(4)
	c := s.connect(netsim.LinkConfig{Delay: 10 * ms})
	sent := 0
	for c.peer.Send(t.Context(), bulkChannel, porous.Reliable, make([]byte, bulkSize)) == nil {
		sent += bulkSize
	}
	start := s.Now()
	require.NoError(t, c.peer.Close(t.Context(), "done"))
	require.True(t, s.RunUntil(time.Second, func() bool { return c.Err != nil }))
	require.ErrorContains(t, c.Err, "done")
	require.Greater(t, sent, 10*bulkSize)
	require.Equal(t, sent, c.downloaded)
	require.Greater(t, s.Now().Sub(start).Seconds(), 0.9*float64(sent)/(limit/5), "it has a fifth of the limit")
}
