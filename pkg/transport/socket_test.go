package transport_test

import (
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/transport"
)

func socketAt(hub *udptest.Hub, addr string) udp.Socket {
	return udp.Wrap(hub.Listen(addr), udp.Options{})
}

func listenOnSocket(t *testing.T, socket udp.Socket, cfg transport.Config) *porous.Host {
	var err error
	cfg.Stack, err = porous.NewStack()
	require.NoError(t, err)
	host, err := transport.ListenOnSocket(socket, cfg)
	require.NoError(t, err)
	t.Cleanup(func() { _ = host.Close(t.Context()) }) // the context has ended: this aborts
	return host
}

// fragmentingSocket cannot keep the system from fragmenting what it sends.
type fragmentingSocket struct{ udp.Socket }

func (fragmentingSocket) Limits() udp.Limits { return udp.Limits{MayFragment: true} }

func TestSocketThatCannotForbidFragmentsDoesNotProbe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		server := listenOnSocket(t, fragmentingSocket{socketAt(&hub, "192.0.2.1:1")}, transport.Config{})
		client, accepted := join(t, listenWired(t, &hub, "192.0.2.2:1").Host, server)
		for range 5 {
			requireCarries(t, accepted, client, padded("down", 20_000))
			requireCarries(t, client, accepted, padded("up", 20_000))
			time.Sleep(time.Second) // virtual
		}
		require.Equal(t, 1200, accepted.Stats().MTU)
		require.Equal(t, 1472, client.Stats().MTU, "the other side's probes are sound")
	})
}

// wildcardSocket says that all it reads came to one local address, and notes the
// one that it was last asked to send from.
type wildcardSocket struct {
	udp.Socket
	reachedAt, sentFrom atomic.Pointer[netip.Addr]
}

func (s *wildcardSocket) Read(handle func([]udp.Packet)) (bool, error) {
	return s.Socket.Read(func(packets []udp.Packet) {
		for i := range packets {
			packets[i].Local = *s.reachedAt.Load()
		}
		handle(packets)
	})
}

func (s *wildcardSocket) Write(packets []udp.Packet) {
	s.sentFrom.Store(new(packets[len(packets)-1].Local))
	s.Socket.Write(packets)
}

func TestHostAnswersFromTheAddressThatItsPeerNowSendsTo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		first, second := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.9")
		accepting, dialing := &wildcardSocket{Socket: socketAt(&hub, "192.0.2.1:1")}, &wildcardSocket{Socket: socketAt(&hub, "192.0.2.2:1")}
		accepting.reachedAt.Store(&first)
		dialing.reachedAt.Store(new(dialing.Addr().Addr()))
		client, accepted := join(t, listenOnSocket(t, dialing, transport.Config{}), listenOnSocket(t, accepting, transport.Config{}))

		for _, local := range []netip.Addr{first, second} {
			accepting.reachedAt.Store(&local)
			requireCarries(t, client, accepted, "here")
			requireCarries(t, accepted, client, "and back")
			require.Equal(t, local, *accepting.sentFrom.Load())
			require.Zero(t, *dialing.sentFrom.Load(), "a dialer leaves the choice to its system")
		}
	})
}
