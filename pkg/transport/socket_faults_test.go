package transport_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp/udptest"
)

// The field cases are failures that users of other UDP transports have met. Case
// 4, a kernel whose segmented sends fail, is in package udp, which can fake one.

// wired is a background or stepped host on a socket that can misbehave, for a
// test that runs in a synctest bubble.
type wired struct {
	*porous.Host
	conn *udptest.Conn
}

func listenWired(t *testing.T, hub *udptest.Hub, addr string, options ...porous.Option) wired {
	conn := hub.Listen(addr)
	host, err := porous.ListenOn(conn, options...)
	require.NoError(t, err)
	t.Cleanup(func() { _ = host.Close(t.Context()) }) // the context has ended: this aborts
	return wired{host, conn}
}

func join(t testing.TB, client, server *porous.Host) (dialed, accepted *porous.Peer) {
	dialed, err := client.Dial(t.Context(), server.Addr().String())
	require.NoError(t, err)
	accepted, err = server.Accept(t.Context())
	require.NoError(t, err)
	return dialed, accepted
}

func requireCarries(t *testing.T, from, to *porous.Peer, text string) {
	t.Helper()
	require.NoError(t, from.Send(t.Context(), 0, porous.Reliable, []byte(text)))
	m, err := to.Receive(t.Context())
	require.NoError(t, err)
	require.Equal(t, text, string(m.Data))
}

func TestConnectionResetOnReadHarmsNoOtherPeer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		server, vanishing := listenWired(t, &hub, "192.0.2.1:1"), listenWired(t, &hub, "192.0.2.2:1")
		_, gone := join(t, vanishing.Host, server.Host)
		client, accepted := join(t, listenWired(t, &hub, "192.0.2.3:1").Host, server.Host)

		vanishing.conn.Filter(dropAll)
		for _, err := range []error{syscall.ECONNRESET, syscall.ECONNREFUSED} {
			server.conn.FailNextRead(&net.OpError{Op: "read", Err: err})
			requireCarries(t, client, accepted, "still here")
		}
		_, err := gone.Receive(t.Context())
		require.ErrorIs(t, err, porous.ErrTimeout)
		requireCarries(t, accepted, client, "and still")
		require.EqualValues(t, 2, server.Stats().ReadErrors)
	})
}

func TestOversizedDatagramIsDroppedAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		server := listenWired(t, &hub, "192.0.2.1:1")
		client, accepted := join(t, listenWired(t, &hub, "192.0.2.2:1").Host, server.Host)
		synctest.Wait()
		before := server.Stats().Dropped
		server.conn.Inject(make([]byte, 60_000), strangerAddr)
		requireCarries(t, client, accepted, "alive")
		require.Equal(t, before+1, server.Stats().Dropped)
	})
}

func TestFailingSendsCountAsLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		host, other := listenWired(t, &hub, "192.0.2.2:1"), listenWired(t, &hub, "192.0.2.1:1")
		// An ack that took no time would seem to answer the copy that was lost, and not its retransmission.
		other.conn.Filter(func([]byte, netip.AddrPort) bool {
			time.Sleep(time.Millisecond) // virtual
			return true
		})
		client, accepted := join(t, host.Host, other.Host)
		time.Sleep(3 * time.Second) // virtual: pings find the shortest round trip
		host.conn.FailWrites(syscall.ENETUNREACH)
		for n := range 30 {
			require.NoError(t, client.Send(t.Context(), 0, porous.Reliable, fmt.Append(nil, n)))
			time.Sleep(100 * time.Millisecond) // virtual
		}
		host.conn.FailWrites(nil)
		for n := range 30 {
			m, err := accepted.Receive(t.Context())
			require.NoError(t, err)
			require.Equal(t, fmt.Sprint(n), string(m.Data))
		}
		time.Sleep(time.Second) // virtual: for the last acks
		require.Positive(t, client.Stats().FramesLost)
		require.Positive(t, host.Stats().WriteErrors)
	})
}

func TestRepliesComeFromTheAddressThatWasDialed(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("127.0.0.2 is a loopback address only on Linux")
	}
	for listen, dials := range map[string][]string{"0.0.0.0:0": {"127.0.0.2"}, ":0": {"127.0.0.2", "::1"}, "[::1]:0": {"::1"}} {
		t.Run(listen, func(t *testing.T) {
			if probe, err := net.ListenPacket("udp6", "[::1]:0"); err == nil {
				require.NoError(t, probe.Close())
			} else if listen != "0.0.0.0:0" {
				t.Skip("no IPv6 here")
			}
			server, err := porous.Listen(listen)
			require.NoError(t, err)
			for _, ip := range dials {
				// A client ignores answers from any other address.
				addr := netip.AddrPortFrom(netip.MustParseAddr(ip), server.Addr().Port())
				client, err := porous.Dial(t.Context(), addr.String())
				require.NoError(t, err)
				accepted, err := server.Accept(t.Context())
				require.NoError(t, err)
				requireCarries(t, accepted, client, padded("reply", 100_000))
				require.Equal(t, addr, client.Addr())
				require.NoError(t, client.Close(t.Context(), ""))
			}
			require.NoError(t, server.Close(context.Background()))
		})
	}
}

// stepUntil runs a 60 Hz loop until an event of this kind.
func stepUntil(host *porous.Host, kind porous.EventKind) porous.Event {
	for range 60 * 60 {
		for event := range host.Step() {
			if event.Kind == kind {
				return event
			}
		}
		time.Sleep(time.Second / 60) // virtual
	}
	return porous.Event{}
}

func TestBusyGameThreadStaysConnected(t *testing.T) {
	short := porous.Timeout(5 * time.Second)
	for name, c := range map[string]struct{ game, other []porous.Option }{
		"background":                       {[]porous.Option{short}, []porous.Option{short}},
		"stepped, by default":              {[]porous.Option{porous.Stepped()}, nil},
		"stepped, past its own time limit": {[]porous.Option{porous.Stepped(), short}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var hub udptest.Hub
				game, other := listenWired(t, &hub, "192.0.2.1:1", c.game...), listenWired(t, &hub, "192.0.2.2:1", c.other...)
				remote, err := other.Connect(game.Addr())
				require.NoError(t, err)
				peer := stepUntil(game.Host, porous.EventConnected).Peer

				require.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, []byte("loading")))
				game.Flush()
				_, err = remote.Receive(t.Context())
				require.NoError(t, err)
				time.Sleep(15 * time.Second) // virtual
				require.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, []byte("loaded")))
				game.Flush()
				require.NoError(t, remote.Send(t.Context(), 0, porous.Reliable, []byte("welcome")))
				require.Equal(t, "welcome", string(stepUntil(game.Host, porous.EventMessage).Message.Data))
				m, err := remote.Receive(t.Context())
				require.NoError(t, err)
				require.Equal(t, "loaded", string(m.Data))
				require.Less(t, peer.Stats().RTT, 50*time.Millisecond, "the pause is not taken for the path's")
			})
		})
	}
}

// dropAll is a filter that lets no datagram through.
func dropAll([]byte, netip.AddrPort) bool { return false }
