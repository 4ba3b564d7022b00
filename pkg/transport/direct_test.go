package transport_test

import (
	"context"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/driver"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/transport"
)

// watchedSocket counts the reads of a host's callers, and notes how long datagrams have waited.
type watchedSocket struct {
	udp.Socket
	host                     atomic.Pointer[porous.Host]
	directReads, longestWait atomic.Int64
}

func (s *watchedSocket) Read(handle func([]udp.Packet)) (bool, error) {
	return s.Socket.Read(func(packets []udp.Packet) {
		if host := s.host.Load(); host != nil && host.Mode() == driver.Direct {
			s.directReads.Add(1)
		}
		s.longestWait.Store(max(s.longestWait.Load(), int64(s.Now().Sub(packets[0].Arrived))))
		handle(packets)
	})
}

func echo(ctx context.Context, peer *porous.Peer) {
	for m, err := peer.Receive(ctx); err == nil; m, err = peer.Receive(ctx) {
		_ = peer.Send(ctx, m.Channel, m.Mode, m.Data) // its client notices a failure
	}
}

// asker is a host on a watchedSocket, with two connections to a server. The first is echoed.
type asker struct {
	socket                     *watchedSocket
	server                     wired
	peer, other, otherAtServer *porous.Peer
}

func newAsker(t *testing.T) *asker { return newAskerWith(t, transport.Config{}) }

func newAskerWith(t *testing.T, cfg transport.Config) *asker {
	var hub udptest.Hub
	a := &asker{socket: &watchedSocket{Socket: socketAt(&hub, "192.0.2.1:1")}}
	host := listenOnSocket(t, a.socket, cfg)
	a.socket.host.Store(host)
	a.server = listenWired(t, &hub, "192.0.2.2:1")
	var echoed *porous.Peer
	a.peer, echoed = join(t, host, a.server.Host)
	a.other, a.otherAtServer = join(t, host, a.server.Host)
	go func() {
		for m, err := echoed.Receive(t.Context()); err == nil; m, err = echoed.Receive(t.Context()) {
			time.Sleep(roundTrip)                                    // virtual
			_ = echoed.Send(t.Context(), 0, porous.Reliable, m.Data) // its client notices a failure
		}
	}()
	time.Sleep(100 * time.Millisecond) // virtual
	return a
}

const roundTrip = 30 * time.Microsecond

// ask returns how many reads were direct. No answer may take longer than the round trip.
func (a *asker) ask(t *testing.T, times int, pause time.Duration) (direct int) {
	before := a.socket.directReads.Load()
	for range times {
		time.Sleep(pause) // virtual
		start := time.Now()
		require.NoError(t, a.peer.Send(t.Context(), 0, porous.Reliable, []byte("ping")))
		_, err := a.peer.Receive(t.Context())
		require.NoError(t, err)
		require.Equal(t, roundTrip, time.Since(start))
	}
	return int(a.socket.directReads.Load() - before)
}

func TestOnlyACallerThatKeepsComingBackReadsTheSocketItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAsker(t)
		require.Zero(t, a.ask(t, 100, 5*time.Millisecond))
		require.Greater(t, a.ask(t, 1000, 0), 950)
		require.Zero(t, a.ask(t, 100, 5*time.Millisecond))
		require.Greater(t, a.ask(t, 1000, 100*time.Microsecond), 950)
	})
}

func TestDirectReaderStillObeysItsContextAndAnAbort(t *testing.T) {
	for want, c := range map[error]struct {
		end    func(*porous.Peer, context.CancelFunc)
		within time.Duration
	}{
		context.Canceled: {func(_ *porous.Peer, cancel context.CancelFunc) { cancel() }, 2 * time.Millisecond},
		porous.ErrClosed: {func(p *porous.Peer, _ context.CancelFunc) { p.Abort("enough") }, roundTrip},
	} {
		synctest.Test(t, func(t *testing.T) {
			a := newAsker(t)
			require.Positive(t, a.ask(t, 100, 0))
			a.server.conn.Filter(dropAll)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			start := time.Now()
			time.AfterFunc(roundTrip, func() { c.end(a.peer, cancel) })
			_, err := a.peer.Receive(ctx)
			require.ErrorIs(t, err, want)
			require.LessOrEqual(t, time.Since(start), c.within)
		})
	}
}

// It is a flush that makes room for the next message of a burst, and no ack.
func TestSenderAtTheSocketDoesNotWaitForADatagramOnceItHasRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAskerWith(t, transport.Config{SendBuffer: 1})
		require.Positive(t, a.ask(t, 100, 0))
		a.server.conn.Filter(dropAll)
		start := time.Now()
		for range 5 {
			require.NoError(t, a.other.Send(t.Context(), 0, porous.Reliable, []byte("burst")))
		}
		require.Zero(t, time.Since(start))
	})
}

func TestHostTakesItsSocketBackFromACallerThatHasLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAsker(t)
		require.Positive(t, a.ask(t, 100, 0))
		require.NoError(t, a.otherAtServer.Send(t.Context(), 0, porous.Reliable, []byte("news")))
		time.Sleep(2 * time.Millisecond) // virtual
		synctest.Wait()
		require.Positive(t, a.other.Stats().Held)
	})
}

func TestSecondWaiterNeverWaitsForADirectReader(t *testing.T) {
	for _, comesAfter := range []time.Duration{0, 100 * roundTrip, 100*roundTrip + roundTrip/2} {
		synctest.Test(t, func(t *testing.T) {
			a := newAsker(t)
			received := make(chan time.Time)
			go func() {
				time.Sleep(comesAfter) // virtual
				_, err := a.other.Receive(t.Context())
				assert.NoError(t, err)
				received <- time.Now()
			}()
			require.Equal(t, comesAfter > 0, a.ask(t, 110, 0) > 0)
			sent := time.Now()
			require.NoError(t, a.otherAtServer.Send(t.Context(), 0, porous.Reliable, []byte("news")))
			require.Zero(t, (<-received).Sub(sent))
		})
	}
}

func TestCallerWhoseContextHasEndedDoesNotWaitAtTheSocket(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAsker(t)
		require.Positive(t, a.ask(t, 100, 0))
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		start := time.Now()
		_, err := a.peer.Notice(ended)
		require.ErrorIs(t, err, context.Canceled)
		require.Zero(t, time.Since(start))
	})
}

func TestHostTakesItsSocketBackFromACallerThatFallsBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const messages, gap = 1000, 100 * time.Microsecond
		a := newAsker(t)
		var reader sync.WaitGroup
		reader.Go(func() {
			for n := range messages {
				_, err := a.other.Receive(t.Context())
				if assert.NoError(t, err); n > 100 {
					time.Sleep(3 * gap) // virtual
				}
			}
		})
		for range messages {
			assert.NoError(t, a.otherAtServer.Send(t.Context(), 0, porous.Reliable, []byte("news")))
			time.Sleep(gap) // virtual
		}
		reader.Wait()
		require.Positive(t, a.socket.directReads.Load())
		require.LessOrEqual(t, time.Duration(a.socket.longestWait.Load()), 2*time.Millisecond)
	})
}

func TestDirectReadsGiveWayToBatchesForACrowd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAsker(t)
		crowd := make([]*porous.Peer, 150)
		for i := range crowd {
			_, crowd[i] = join(t, a.peer.Host(), a.otherAtServer.Host())
		}
		require.Positive(t, a.ask(t, 100, 0))
		go func() { _, _ = a.peer.Receive(t.Context()) }() // until the test ends
		play := func(ticks int) (direct int64) {
			before := a.socket.directReads.Load()
			for n := range ticks * len(crowd) {
				require.NoError(t, crowd[n%len(crowd)].Send(t.Context(), 0, porous.Reliable, []byte("input")))
				time.Sleep(time.Second / 30 / time.Duration(len(crowd))) // virtual
			}
			return a.socket.directReads.Load() - before
		}
		require.Positive(t, play(6))
		require.Zero(t, play(3))
	})
}

func TestHostKeepsItsSocketWhileAGoroutineWaitsAtAGate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAsker(t)
		go func() { _, _ = a.other.Receive(t.Context()) }() // until the test ends
		synctest.Wait()
		a.ask(t, 1, 0)
		for range 50 {
			start := time.Now()
			go func() {
				time.Sleep(roundTrip) // virtual
				_, err := a.otherAtServer.Host().Connect(a.peer.Host().Addr())
				assert.NoError(t, err)
			}()
			_, err := a.peer.Host().Accept(t.Context())
			require.NoError(t, err)
			require.Equal(t, roundTrip, time.Since(start))
		}
	})
}

// On a real socket, which it passes back and forth, no message or wake-up may be lost.
func TestDirectReadsBesideOtherCallsOnLoopback(t *testing.T) {
	client, server := listenLoopback(t), listenLoopback(t)
	var askers sync.WaitGroup
	for i, times := range []int{5000, 200} {
		peer, accepted := join(t, client, server)
		go echo(t.Context(), accepted)
		askers.Go(func() {
			random := rand.New(rand.NewPCG(1, uint64(i)))
			for n := range times {
				assert.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, []byte(strconv.Itoa(n))))
				ctx, cancel := context.WithCancel(t.Context())
				if random.IntN(50) == 0 {
					go cancel()
				}
				m, err := peer.Receive(ctx)
				if cancel(); err != nil {
					m, err = peer.Receive(t.Context())
				}
				assert.NoError(t, err)
				assert.Equal(t, strconv.Itoa(n), string(m.Data))
			}
			assert.NoError(t, peer.Close(t.Context(), ""))
		})
	}
	askers.Wait()
}
