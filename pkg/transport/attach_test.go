package transport_test

import (
	"net"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp/udptest"
)

// attach joins a host to a second network, at the same address that it has in its first.
func attach(t *testing.T, host *porous.Host, hub *udptest.Hub) {
	conn := hub.Listen(host.Addr().String())
	t.Cleanup(func() { require.NoError(t, conn.Close()) })
	receive := host.Attach(func(datagram []byte, to netip.AddrPort) {
		_, _ = conn.WriteTo(datagram, net.UDPAddrFromAddrPort(to)) // its peer notices a failure
	})
	go func() {
		buffer := make([]byte, 2000)
		for n, from, err := conn.ReadFrom(buffer); err == nil; n, from, err = conn.ReadFrom(buffer) {
			receive(buffer[:n], from.(*net.UDPAddr).AddrPort())
		}
	}()
}

func TestPeersWithOneAddressAreAnsweredTheWayThatEachCame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hubs [3]udptest.Hub
		server := listenWired(t, &hubs[0], "192.0.2.1:1").Host
		attach(t, server, &hubs[1])
		attach(t, server, &hubs[2])
		for i, mtu := range []int{1472, 1200, 1200} {
			client, accepted := join(t, listenWired(t, &hubs[i], "192.0.2.2:1").Host, server)
			require.Equal(t, "192.0.2.2:1", accepted.Addr().String())
			for range 3 {
				requireCarries(t, accepted, client, padded("down", 20_000))
				requireCarries(t, client, accepted, padded("up", 20_000))
				time.Sleep(time.Second) // virtual
			}
			require.Equal(t, mtu, accepted.Stats().MTU)
		}
	})
}

func TestHostThatIsBehindDropsAndCountsWhatIsAttached(t *testing.T) {
	var hub udptest.Hub
	host := listenWired(t, &hub, "192.0.2.1:1", porous.Stepped())
	receive := host.Attach(func([]byte, netip.AddrPort) {})
	for range 5000 {
		receive(make([]byte, 1000), strangerAddr)
	}
	require.InDelta(t, 1200, host.Stats().Dropped, 100, "4 MiB may wait")
	host.StepInto(nil, func(porous.Event) {})
	require.EqualValues(t, 5000, host.Stats().Dropped, "the rest is nonsense")
}
