package transport_test

import (
	"context"
	"encoding/binary"
	"net/netip"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp/udptest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func listenLoopback(t *testing.T, options ...porous.Option) *porous.Host {
	return listenAt(t, "127.0.0.1:0", options...)
}

func TestManyGoroutinesSendReceiveAndClose(t *testing.T) {
	const senders, each = 8, 2000
	for _, coalesce := range []time.Duration{0, time.Millisecond} {
		options := []porous.Option{porous.Channels(senders), porous.SendBuffer(8 << 10), porous.Coalesce(coalesce)}
		server := listenLoopback(t, options...)
		client, err := porous.Dial(t.Context(), server.Addr().String(), options...)
		require.NoError(t, err)
		accepted, err := server.Accept(t.Context())
		require.NoError(t, err)

		var sending, rest sync.WaitGroup
		var sent, received atomic.Int64
		for channel := range senders {
			sending.Go(func() {
				for n := range uint64(each) {
					assert.NoError(t, client.Send(t.Context(), channel, porous.Reliable, binary.AppendUvarint(nil, n)))
					sent.Add(int64(n))
				}
			})
			rest.Go(func() { // these race with the close, and whatever they get in must arrive
				for client.Send(t.Context(), channel, porous.Reliable, []byte{1}) == nil {
					sent.Add(1)
					client.Stats()
				}
			})
			rest.Go(func() {
				for {
					// Contexts that end while they wait must lose neither a message nor a wake-up.
					ctx, cancel := context.WithCancel(t.Context())
					go cancel()
					m, err := accepted.Receive(ctx)
					if err != nil && accepted.Err() != nil {
						m, err = accepted.Receive(t.Context())
						if err != nil {
							return
						}
					}
					n, _ := binary.Uvarint(m.Data)
					received.Add(int64(n))
					runtime.Gosched()
				}
			})
		}
		sending.Wait()
		for range 4 {
			rest.Go(func() { assert.NoError(t, client.Close(t.Context(), "done")) })
		}
		rest.Wait()
		require.Equal(t, sent.Load(), received.Load())
	}
}

// blocked starts every kind of call that can wait, and returns their errors.
func blocked(ctx context.Context, t *testing.T) (host wired, peer, remote *porous.Peer, wait func() []error) {
	var hub udptest.Hub
	small := []porous.Option{porous.MaxMessage(1000), porous.ReceiveBuffer(8 << 10), porous.SendBuffer(1)}
	host = listenWired(t, &hub, "192.0.2.1:1", small...)
	peer, remote = join(t, host.Host, listenWired(t, &hub, "192.0.2.2:1", small...).Host)
	errs := make([]error, 5)
	var calls sync.WaitGroup
	calls.Go(func() { _, errs[0] = peer.Receive(ctx) })
	calls.Go(func() { _, errs[1] = peer.Notice(ctx) })
	calls.Go(func() {
		for errs[2] == nil {
			errs[2] = peer.Send(ctx, 0, porous.Reliable, make([]byte, 1000))
		}
	})
	calls.Go(func() { _, errs[3] = host.Accept(ctx) })
	calls.Go(func() { _, errs[4] = host.Dial(ctx, "192.0.2.3:1") })
	time.Sleep(time.Second) // virtual
	require.ErrorIs(t, peer.Send(ctx, 0, porous.Reliable, nil, porous.NoWait()), porous.ErrWouldBlock)
	return host, peer, remote, func() []error {
		calls.Wait()
		return errs
	}
}

func TestBlockedCallsReturnWhenTheirContextEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		_, peer, remote, wait := blocked(ctx, t)
		cancel()
		for _, err := range wait() {
			require.ErrorIs(t, err, context.Canceled)
		}
		requireCarries(t, remote, peer, "still usable")

		ctx, cancel = context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		err := peer.Close(ctx, "")
		require.ErrorIs(t, err, context.DeadlineExceeded)
		require.ErrorIs(t, err, porous.ErrUnflushed)
	})
}

func TestBlockedCallsReturnWhenTheHostCloses(t *testing.T) {
	for name, end := range map[string]func(*testing.T, wired){
		"by Close":        func(t *testing.T, h wired) { require.ErrorIs(t, h.Close(t.Context()), porous.ErrUnflushed) },
		"behind its back": func(t *testing.T, h wired) { require.NoError(t, h.conn.Close()) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				host, _, _, wait := blocked(t.Context(), t)
				end(t, host)
				for _, err := range wait() {
					require.ErrorIs(t, err, porous.ErrClosed)
				}
			})
		})
	}
}

func TestBackgroundSendLeavesAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		client, accepted := join(t, listenWired(t, &hub, "192.0.2.1:1").Host, listenWired(t, &hub, "192.0.2.2:1").Host)
		start := time.Now()
		for range 3 {
			require.NoError(t, client.Send(t.Context(), 0, porous.Reliable, nil, porous.Notify(9)))
		}
		for range 3 {
			_, err := accepted.Receive(t.Context())
			require.NoError(t, err)
		}
		require.Zero(t, time.Since(start))
		notice, err := client.Notice(t.Context())
		require.NoError(t, err)
		require.Equal(t, porous.Notice{Tag: 9, Acked: true}, notice)
	})
}

func TestCoalescingHostWaitsOneRoundAtMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const round = 5 * time.Millisecond
		var hub udptest.Hub
		server := listenWired(t, &hub, "192.0.2.2:1", porous.Coalesce(round))
		client, accepted := join(t, listenWired(t, &hub, "192.0.2.1:1").Host, server.Host)
		var longest time.Duration
		for n := range 50 {
			for _, way := range [][2]*porous.Peer{{client, accepted}, {accepted, client}} {
				start := time.Now()
				requireCarries(t, way[0], way[1], "timed")
				longest = max(longest, time.Since(start))
			}
			time.Sleep(time.Duration(n) * time.Millisecond) // virtual
		}
		require.Equal(t, round, longest)
	})
}

func TestSteppedHostWorksOnlyInStepsAndFlushesOnClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		game, server := listenWired(t, &hub, "192.0.2.1:1", porous.Stepped()), listenWired(t, &hub, "192.0.2.2:1")
		peer, err := game.Connect(server.Addr())
		require.NoError(t, err)
		require.Same(t, peer, stepUntil(game.Host, porous.EventConnected).Peer)
		accepted, err := server.Accept(t.Context())
		require.NoError(t, err)

		require.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, []byte("parting")))
		time.Sleep(time.Second) // virtual
		require.Zero(t, accepted.Stats().FramesReceived)
		require.NoError(t, game.Close(t.Context()))
		m, err := accepted.Receive(t.Context())
		require.NoError(t, err)
		require.Equal(t, "parting", string(m.Data))
	})
}

func TestLoopThatBreaksOffLosesNoEvent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		server := listenWired(t, &hub, "192.0.2.2:1")
		client, err := listenWired(t, &hub, "192.0.2.1:1").Dial(t.Context(), server.Addr().String())
		require.NoError(t, err)
		for _, text := range []string{"one", "two"} {
			require.NoError(t, client.Send(t.Context(), 0, porous.Reliable, []byte(text)))
		}
		require.NoError(t, client.Close(t.Context(), ""))

		var kinds []porous.EventKind
		var kept [][]byte
		for range 6 {
			for event := range server.Step() {
				kinds, kept = append(kinds, event.Kind), append(kept, event.Message.Data)
				break
			}
		}
		require.Equal(t, []porous.EventKind{porous.EventConnected, porous.EventMessage, porous.EventMessage, porous.EventDisconnected}, kinds)
		require.Equal(t, [][]byte{nil, []byte("one"), []byte("two"), nil}, kept)
	})
}

func TestLoopWithABudgetServesEveryPeer(t *testing.T) {
	p, peers := crowd(t, 2)
	p.Client.Deaf = true
	for range 100 {
		_, err := p.Server.Host.Broadcast(peers, 0, porous.Reliable, nil)
		require.NoError(t, err)
	}
	p.Run(time.Second)
	served := map[*porous.Peer]bool{}
	for range 2 {
		for event := range p.Client.Host.Step() {
			served[event.Peer] = true
			break
		}
	}
	require.Len(t, served, 2)
}

func TestHostWhoseSocketIsGoneTakesAnyCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		game := listenWired(t, &hub, "192.0.2.1:1", porous.Stepped())
		peer, err := game.Connect(strangerAddr)
		require.NoError(t, err)
		require.NoError(t, game.conn.Close())
		require.ErrorContains(t, stepUntil(game.Host, porous.EventDisconnected).Err, "its socket has been closed")
		var calls sync.WaitGroup
		for range 3 {
			calls.Go(func() { _ = game.Close(t.Context()) }) // the socket may complain
			calls.Go(func() { assert.NoError(t, peer.Close(t.Context(), "")) })
			calls.Go(func() {
				_, err := game.Dial(t.Context(), strangerAddr.String())
				assert.Error(t, err)
			})
		}
		calls.Wait()
	})
}

func TestDialResolvesNamesAndRejectsNonsense(t *testing.T) {
	server := listenLoopback(t)
	port := netip.AddrPortFrom(netip.IPv4Unspecified(), server.Addr().Port()).String()[len("0.0.0.0"):]
	for _, name := range []string{"localhost", ""} {
		peer, err := porous.Dial(t.Context(), name+port)
		require.NoError(t, err)
		require.Equal(t, server.Addr(), peer.Addr())
		require.True(t, peer.Host().Addr().Addr().IsLoopback())
		peer.Abort("")
	}
	for _, address := range []string{"no port", "127.0.0.1:99999", "127.0.0.1:0"} {
		_, err := porous.Dial(t.Context(), address)
		require.ErrorIs(t, err, porous.ErrInvalid, address)
	}
	_, err := porous.Dial(t.Context(), server.Addr().String(), porous.Channels(2))
	require.ErrorIs(t, err, porous.ErrIncompatible)
}

func TestHostsShareAPort(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux is known to share peers out")
	}
	first := listenLoopback(t, porous.ReusePort())
	second, err := porous.Listen(first.Addr().String(), porous.ReusePort())
	require.NoError(t, err)
	const peers = 48 // all on one host would be a chance of one in 2^47
	for range peers {
		peer, err := porous.Dial(t.Context(), first.Addr().String())
		require.NoError(t, err)
		t.Cleanup(func() { peer.Abort("") })
	}
	a, b := first.Stats(), second.Stats()
	require.Positive(t, a.Peers+a.HalfOpen)
	require.Positive(t, b.Peers+b.HalfOpen)
	require.NoError(t, second.Close(t.Context()))
}
