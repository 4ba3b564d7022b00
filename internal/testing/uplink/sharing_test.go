package uplink

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/transport"
)

// inTurn gives each new connection the next of some controllers.
func inTurn(t *testing.T, controllers ...string) func(*transport.Config) {
	return func(c *transport.Config) {
		made := 0
		c.Stack.Congestion.New = func(p congestion.Params) congestion.Controller {
			stack, err := porous.NewStack(parseStack(t, controllers[made%len(controllers)])...)
			require.NoError(t, err)
			made++
			return stack.Congestion.New(p)
		}
	}
}

func TestDownloadsShareEquallyWhateverTheirRoundTripAndController(t *testing.T) {
	for _, step := range []time.Duration{0, tick} {
		s := newServer(t, setup{limit: limit, step: step, change: inTurn(t, "aimd", "cubic", "bbr", "lull")})
		downloads := s.downloads(8)
		s.measure(2*time.Second, 3*time.Second)
		t.Logf("step %v: Jain's index is %.4f", step, fairness(downloads))
		assert.Greater(t, fairness(downloads), 0.99)
	}
}

func TestGamesBesideDownloadsKeepTheirLatency(t *testing.T) {
	for name, c := range map[string]struct {
		setup setup
		// A round of the downloads takes 24 ms. A stepped host's burst takes a step to leave the uplink.
		maxDelay time.Duration
	}{
		"default":               {setup{limit: limit}, 6 * ms},
		"realtime":              {setup{limit: limit, stack: "realtime"}, 8 * ms},
		"stepped":               {setup{limit: limit, step: tick}, tick + 6*ms},
		"stepped, fast network": {setup{limit: limit, step: tick, uplink: 100 * limit}, ms},
	} {
		s := newServer(t, c.setup)
		high, sparse := s.game(highChannel, 200), s.game(bulkChannel, 200)
		s.downloads(8)
		s.measure(2*time.Second, 3*time.Second)
		t.Logf("%s: p99 over the path's delay is %v with high priority, and %v without", name, high.p99(t), sparse.p99(t))
		assert.Less(t, high.p99(t), c.maxDelay, name)
		assert.Less(t, sparse.p99(t), c.maxDelay, name)
	}
}

func TestWithoutTheLimitDownloadsDelayAGame(t *testing.T) {
	s := newServer(t, setup{uplink: limit * 105 / 100})
	game := s.game(highChannel, 200)
	s.downloads(8)
	s.measure(2*time.Second, 3*time.Second)
	t.Logf("p99 over the path's delay is %v", game.p99(t))
	require.Greater(t, game.p99(t), 100*ms)
}

func TestHighPriorityGetsMoreThanAnEqualShare(t *testing.T) {
	s := newServer(t, setup{limit: limit / 4})
	game := s.game(highChannel, 900) // 54 kB/s, where an equal share is 14
	s.downloads(8)
	s.measure(time.Second, 2*time.Second)
	require.Less(t, game.p99(t), 25*ms)
}

func TestHighPriorityTrickleTakesNoBulkPastTheLine(t *testing.T) {
	s := newServer(t, setup{limit: limit / 4})
	downloads := s.downloads(8)
	both := downloads[0]
	both.gameChannel = highChannel
	both.gameSize = 20
	s.measure(time.Second, 3*time.Second)
	require.InEpsilon(t, downloads[1].downloaded, both.downloaded, 0.1)
	require.Less(t, both.p99(t), 25*ms)
}

func TestCancelledHighPriorityMessagesTakeNoBulkPastTheLine(t *testing.T) {
	s := newServer(t, setup{limit: limit / 4})
	downloads := s.downloads(8)
	s.every(tick, func() {
		require.NoError(t, downloads[0].peer.Send(t.Context(), highChannel, porous.Reliable, nil, porous.Notify(1)))
		require.True(t, downloads[0].peer.Cancel(highChannel, 1))
	})
	s.measure(time.Second, 3*time.Second)
	require.InEpsilon(t, downloads[1].downloaded, downloads[0].downloaded, 0.1)
}

func TestLostHighPriorityMessagesAreRetransmittedFirst(t *testing.T) {
	for _, stack := range []string{"sentinel", "sliding", "redundant"} { // in a new frame, under the old ID, after a probe
		s := newServer(t, setup{limit: limit / 4, stack: stack})
		game := s.game(highChannel, 950)                // too large to be copied
		s.downloads(1)[0].downloadChannel = highChannel // so nothing of low priority can leave
		s.Run(1500 * ms)
		game.down.Filter(func(netsim.Datagram) bool { return false })
		s.Run(tick)
		game.gameSize = 0 // the lost message is the last
		s.Run(100 * ms)
		game.down.Filter(nil)
		s.Run(300 * ms)
		stats := game.peer.Stats()
		require.Positive(t, stats.BytesResent, stack)
		require.Len(t, game.delays, int(stats.MessagesQueued), stack)
	}
}

func TestWaitingInLineDoesNotLowerAPacedRate(t *testing.T) {
	const rate = 100_000 // 800 kbit/s, which is less than an equal share
	s := newServer(t, setup{limit: limit, change: inTurn(t, "constant:rate=800kbit", "aimd", "aimd")})
	paced := s.downloads(3)[0]
	s.Run(time.Second)
	before := paced.peer.Stats().BytesSent
	s.Run(2 * time.Second)
	require.InEpsilon(t, 2*rate, paced.peer.Stats().BytesSent-before, 0.02)
}
