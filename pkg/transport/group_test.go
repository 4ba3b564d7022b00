package transport_test

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/transport"
)

func TestGroupKeepsPeersThroughAChangeOfPort(t *testing.T) {
	withAndWithoutNoise(t, func(t *testing.T, stack porous.Option) {
		group := listenGroup(t, 4, stack)
		var pairs []pair
		var sockets []*movingConn
		for range 100 {
			client, socket := listenMoving(t, "127.0.0.1", stack)
			pairs, sockets = append(pairs, connectPairs(t, client, group, 1)...), append(sockets, socket)
		}
		requireExchange(t, pairs...)
		for _, host := range group.Hosts() {
			require.Positive(t, host.Stats().Peers) // it fails by chance once in 10^12
		}

		var moved []netip.AddrPort
		for _, socket := range sockets {
			moved = append(moved, socket.moveTo(t, "127.0.0.1"))
		}
		requireExchange(t, pairs...)
		for i, p := range pairs {
			require.Equal(t, moved[i], p.accepted.Addr())
		}
	})
}

func TestEveryDialFromAGroupSucceeds(t *testing.T) {
	withAndWithoutNoise(t, func(t *testing.T, stack porous.Option) {
		group := listenGroup(t, 4, stack)
		for range 40 {
			requireExchange(t, connectPairs(t, group, listenLoopback(t, stack), 1)...)
		}
		for _, host := range group.Hosts() {
			require.Equal(t, 10, host.Stats().Peers)
		}
	})
}

func TestGroupDialsAnotherAndItself(t *testing.T) {
	group := listenGroup(t, 3)
	requireExchange(t, connectPairs(t, group, listenGroup(t, 4), 12)...)
	requireExchange(t, connectPairs(t, group, group, 12)...)
}

func TestRepeatedRequestReachesTheHostThatSignedItsCookie(t *testing.T) {
	group := listenGroup(t, 4, porous.Authenticate(func(context.Context, *porous.Peer) error { return nil }))
	requireExchange(t, connectPairs(t, listenLoopback(t), group, 20)...)
	var cookies uint64
	for _, host := range group.Hosts() {
		cookies += host.Stats().Cookies
	}
	require.GreaterOrEqual(t, cookies, uint64(20))
}

// queuePeers leaves this many peers waiting at each host.
// A request goes by its sender's ID, so a host of an equal group reaches its opposite.
func queuePeers(t *testing.T, group *porous.Group, counts ...int) {
	ctx := withTimeout(t, patience)
	for i, client := range listenGroup(t, len(counts)).Hosts() {
		for range counts[i] {
			p, err := client.Dial(ctx, group.Addr().String())
			require.NoError(t, err)
			require.NoError(t, p.Send(ctx, 0, porous.Reliable, []byte("acked once it is open there")))
			require.NoError(t, p.Close(ctx, ""))
		}
	}
}

func TestGroupAcceptTakesTurnsAndObeysItsContext(t *testing.T) {
	group := listenGroup(t, 3)
	queuePeers(t, group, 4, 1, 2)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	var order []int
	for range 7 {
		p, err := group.Accept(ended)
		require.NoError(t, err)
		order = append(order, slices.Index(group.Hosts(), p.Host()))
	}
	require.Equal(t, []int{0, 1, 2, 0, 2, 0, 0}, order)
	_, err := group.Accept(ended)
	require.ErrorIs(t, err, context.Canceled)
}

func TestManyCallersOfGroupAcceptLoseNoPeer(t *testing.T) {
	const peers = 60
	group, ctx := listenGroup(t, 4), withTimeout(t, patience)
	accepted := make(chan *porous.Peer, peers)
	var callers sync.WaitGroup
	for caller := range 6 {
		callers.Go(func() {
			for ctx.Err() == nil {
				wait, cancel := context.WithCancel(ctx)
				if caller == 0 {
					go cancel() // a caller that leaves must not take another's wake-up along
				}
				p, err := group.Accept(wait)
				if cancel(); err == nil {
					accepted <- p
				} else if !errors.Is(err, context.Canceled) {
					assert.ErrorIs(t, err, porous.ErrClosed)
					return
				}
				runtime.Gosched()
			}
		})
	}
	client, distinct := listenLoopback(t), map[*porous.Peer]bool{}
	for range peers {
		_, err := client.Connect(group.Addr())
		require.NoError(t, err)
	}
	for len(distinct) < peers {
		select {
		case p := <-accepted:
			require.False(t, distinct[p])
			distinct[p] = true
		case <-ctx.Done():
			require.Len(t, distinct, peers)
		}
	}
	require.NoError(t, group.Close(ctx))
	callers.Wait()
	require.NoError(t, ctx.Err(), "Close has left a caller waiting")
}

func TestSteppedGroupEchoesWithAGoroutineForEachHost(t *testing.T) {
	group, ctx := listenGroup(t, 3, porous.Stepped()), withTimeout(t, patience)
	_, err := group.Accept(ctx)
	require.ErrorIs(t, err, porous.ErrWouldBlock)
	_, err = group.Dial(ctx, group.Addr().String())
	require.ErrorIs(t, err, porous.ErrWouldBlock)

	running, stop := context.WithCancel(ctx)
	var loops sync.WaitGroup
	defer loops.Wait()
	defer stop()
	for _, host := range group.Hosts() {
		loops.Go(func() {
			for ticks := time.Tick(time.Millisecond); running.Err() == nil; <-ticks {
				for event := range host.Step() {
					if event.Kind == porous.EventMessage {
						assert.NoError(t, event.Peer.Send(ctx, 0, porous.Reliable, event.Message.Data))
					}
				}
			}
		})
	}
	client := listenGroup(t, 3)
	for range 6 {
		p, err := client.Dial(ctx, group.Addr().String())
		require.NoError(t, err)
		requireCarries(t, p, p, "echo")
	}
}

func TestGroupCloseFlushesEveryHostAndFreesThePort(t *testing.T) {
	group, ctx := listenGroup(t, 4), withTimeout(t, patience)
	pairs := connectPairs(t, listenGroup(t, 4), group, 8)
	require.ErrorIs(t, group.CloseWithReason(ctx, strings.Repeat("x", 1001)), porous.ErrTooLarge)
	for i, p := range pairs { // some hosts have far more to flush than others
		require.NoError(t, p.accepted.Send(ctx, 0, porous.Reliable, make([]byte, 1+i%4*200_000)))
	}
	require.NoError(t, group.CloseWithReason(ctx, "back soon"))
	for i, p := range pairs {
		m, err := p.dialed.Receive(ctx)
		require.NoError(t, err)
		require.Len(t, m.Data, 1+i%4*200_000)
		_, err = p.dialed.Receive(ctx)
		requireClosed(t, err, porous.CloseError{Reason: "back soon", Remote: true})
	}
	require.NoError(t, group.Close(ctx))
	_, err := group.Dial(ctx, pairs[0].accepted.Addr().String())
	require.ErrorIs(t, err, porous.ErrClosed)
	listenAt(t, group.Addr().String())
}

func TestGroupCloseReportsWhatOneHostCouldNotFlush(t *testing.T) {
	group := listenGroup(t, 3)
	client, socket := listenMoving(t, "127.0.0.1")
	p := connectPairs(t, client, group, 1)[0]
	require.NoError(t, socket.Close())
	require.NoError(t, p.accepted.Send(t.Context(), 0, porous.Reliable, []byte("never acked")))
	require.ErrorIs(t, group.Close(withTimeout(t, 0)), porous.ErrUnflushed)
}

func TestClosingOneHostLeavesTheRestOfTheGroupWorking(t *testing.T) {
	group, client, ctx := listenGroup(t, 4), listenGroup(t, 4), withTimeout(t, patience)
	var pairs []pair
	for _, host := range client.Hosts() {
		pairs = append(pairs, connectPairs(t, host, group, 1)...)
	}
	require.NoError(t, group.Hosts()[0].Close(ctx))
	_, err := pairs[0].dialed.Receive(ctx)
	require.ErrorIs(t, err, porous.ErrClosed)

	requireExchange(t, pairs[1:]...)
	requireExchange(t, connectPairs(t, client, group, 8)...)
	requireExchange(t, connectPairs(t, group, client, 8)...)

	for _, host := range group.Hosts()[1:] {
		require.NoError(t, host.Close(ctx))
	}
	_, err = group.Accept(ctx)
	require.ErrorIs(t, err, porous.ErrClosed)
	listenAt(t, group.Addr().String())
}

// This one runs everywhere, and so tests the fallback too.
func TestGroupHasAHostForEachCoreOrSaysWhyNot(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	for asked, want := range map[int]int{0: 3, 1: 1, 2: 2} {
		var log bytes.Buffer
		group, err := porous.ListenGroup("127.0.0.1:0", asked, logTo(&log))
		require.NoError(t, err)
		if strings.Contains(log.String(), "the group has only one host") {
			require.NotEqual(t, 1, want)
			// CI's full run is on real Linux, where the other tests of groups must not skip.
			require.False(t, runtime.GOOS == "linux" && os.Getenv("POROUS_FULL") != "", "%s", &log)
			want = 1
		}
		require.Len(t, group.Hosts(), want)
		client := listenLoopback(t)
		requireExchange(t, connectPairs(t, client, group, 2)...)
		requireExchange(t, connectPairs(t, group, client, 2)...)
		require.NoError(t, group.Close(withTimeout(t, patience)))
	}
}

func TestListenGroupNamesBadInputAndKeepsNoSocket(t *testing.T) {
	probe := loopbackConn(t)
	address := probe.LocalAddr().(*net.UDPAddr).String()
	require.NoError(t, probe.Close())
	for cause, c := range map[string]struct {
		hosts  int
		option porous.Option
	}{
		"hosts must be from 0 to 1024, not -1":   {-1, porous.Use()},
		"hosts must be from 0 to 1024, not 1025": {1025, porous.Use()},
		"ReusePort":                              {2, porous.ReusePort()},
		"LinkMTU":                                {2, porous.LinkMTU(1)},
	} {
		_, err := porous.ListenGroup(address, c.hosts, c.option)
		require.ErrorIs(t, err, porous.ErrInvalid)
		require.ErrorContains(t, err, cause)
	}
	_, err := porous.ListenGroup("no port", 2)
	require.ErrorContains(t, err, "no port")
	listenAt(t, address)
}

func TestGroupFallsBackToOneHostWithTheWholeBandwidth(t *testing.T) {
	var log bytes.Buffer
	stack, err := porous.NewStack()
	require.NoError(t, err)
	group, err := transport.ListenGroupWithoutSteering("127.0.0.1:0", 4, transport.Config{Stack: stack, HostBandwidth: 1e6, Logger: warningsTo(&log)})
	require.NoError(t, err)
	require.Len(t, group.Hosts(), 1)
	require.EqualValues(t, 1e6, group.Hosts()[0].HostBandwidth())
	require.Contains(t, log.String(), "the group has only one host")

	p := connectPairs(t, listenLoopback(t), group, 1)[0]
	requireCarries(t, p.dialed, p.accepted, "hello")
	require.NoError(t, group.Close(t.Context()))
	listenAt(t, group.Addr().String())
}
