package transport_test

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/transport"
)

// pausedSocket is that of a process that can be stopped. To the process, the clock
// jumps, and its timers are due before its reader has had a turn.
type pausedSocket struct {
	udp.Socket
	paused atomic.Int64
}

func (s *pausedSocket) Now() mono.Time { return s.Socket.Now().Add(time.Duration(s.paused.Load())) }

func (s *pausedSocket) WakeAt(at mono.Time) {
	if at > udp.Immediately {
		at = at.Add(-time.Duration(s.paused.Load()))
	}
	s.Socket.WakeAt(at)
}

func TestPausedHostReadsBeforeItBlamesItsPeers(t *testing.T) {
	const timeout = 2 * time.Second
	var socket *pausedSocket
	for name, c := range map[string]struct {
		cfg transport.Config
		// first is what the process does first when it goes on.
		first func(*porous.Peer)
	}{
		"a timer": {first: func(*porous.Peer) {}},
		"a send":  {first: func(p *porous.Peer) { _ = p.Send(t.Context(), 0, porous.Unreliable, nil) }},
		"another pause": {first: func(p *porous.Peer) {
			time.Sleep(timeout / 4) // virtual
			socket.paused.Add(int64(15 * timeout))
			_ = p.Send(t.Context(), 0, porous.Unreliable, nil)
		}},
		"in batches": {transport.Config{Coalesce: 50 * time.Millisecond}, func(*porous.Peer) {}},
		"a step": {transport.Config{Stepped: true}, func(p *porous.Peer) {
			p.Host().StepInto(nil, func(porous.Event) {})
			p.Host().Start()
		}},
		"a start": {transport.Config{Stepped: true}, func(p *porous.Peer) { p.Host().Start() }},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var hub udptest.Hub
				socket = &pausedSocket{Socket: socketAt(&hub, "192.0.2.1:1")}
				c.cfg.Timeout = timeout
				host := listenOnSocket(t, socket, c.cfg)
				var remotes []wired
				var peers []*porous.Peer
				for _, addr := range []string{"192.0.2.2:1", "192.0.2.3:1", "192.0.2.4:1"} {
					remote := listenWired(t, &hub, addr)
					_, err := remote.Connect(host.Addr())
					require.NoError(t, err)
					remotes, peers = append(remotes, remote), append(peers, stepUntil(host, porous.EventConnected).Peer)
				}
				// The first is read at once, the second a little later, and the third is gone.
				time.Sleep(100 * time.Millisecond) // virtual
				remotes[0].conn.BlockWrites(true)
				remotes[1].conn.BlockWrites(true)
				remotes[2].conn.Filter(dropAll)
				for range 2 {
					time.Sleep(timeout / 4) // virtual
					host.StepInto(nil, func(porous.Event) {})
				}

				socket.paused.Store(int64(15 * timeout))
				c.first(peers[0])
				for _, remote := range remotes[:2] {
					time.Sleep(300 * time.Millisecond) // virtual
					remote.conn.BlockWrites(false)
				}
				time.Sleep(timeout / 2) // virtual
				require.NoError(t, peers[0].Err())
				require.NoError(t, peers[1].Err())
				require.ErrorIs(t, peers[2].Err(), porous.ErrTimeout)
			})
		})
	}
}

func TestHostWhoseEveryStepIsLateStillTimesItsPeersOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		game := listenWired(t, &hub, "192.0.2.1:1", porous.Stepped(), porous.Timeout(time.Second))
		remote := listenWired(t, &hub, "192.0.2.2:1")
		peer, err := game.Connect(remote.Addr())
		require.NoError(t, err)
		stepUntil(game.Host, porous.EventConnected)
		remote.conn.Filter(dropAll)
		for range 4 {
			time.Sleep(time.Minute) // virtual
			game.StepInto(nil, func(porous.Event) {})
		}
		require.ErrorIs(t, peer.Err(), porous.ErrTimeout)
	})
}

// starvedSocket is that of a process whose reader gets its turn late.
type starvedSocket struct {
	udp.Socket
	lag atomic.Int64
}

func (s *starvedSocket) Wait() {
	s.Socket.Wait()
	time.Sleep(time.Duration(s.lag.Load())) // virtual
}

func TestLateReaderCausesNoRetransmission(t *testing.T) {
	for name, meanwhile := range map[string]func(*porous.Peer){
		"a timer": func(*porous.Peer) {},
		"a send":  func(p *porous.Peer) { _ = p.Send(t.Context(), 0, porous.Unreliable, nil) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var hub udptest.Hub
				socket := &starvedSocket{Socket: socketAt(&hub, "192.0.2.1:1")}
				peer, err := listenOnSocket(t, socket, transport.Config{}).Dial(t.Context(), listenWired(t, &hub, "192.0.2.2:1").Addr().String())
				require.NoError(t, err)
				time.Sleep(100 * time.Millisecond) // virtual
				// A lone frame is acked after 25 ms, and times out a millisecond later.
				socket.lag.Store(int64(4 * time.Millisecond))
				for range 3 {
					require.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, []byte("lone")))
					time.Sleep(28 * time.Millisecond) // virtual
					meanwhile(peer)
					time.Sleep(100 * time.Millisecond) // virtual
				}
				require.Zero(t, peer.Stats().BytesResent)
				socket.lag.Store(0)
			})
		})
	}
}
