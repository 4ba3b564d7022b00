package transport_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/transport"
)

var newPort = netip.AddrPortFrom(simtest.ClientAddr.Addr(), 5001)

func fullServer(t *testing.T, timeout time.Duration) *simtest.Pair {
	p := simtest.Connect(t, simtest.Setup{Config: transport.Config{Timeout: timeout}, Server: func(c *transport.Config) { c.MaxPeers = 1 }})
	p.Run(time.Minute)
	return p
}

// redialUntilOpen dials four times a second, and reports whether that has succeeded within the limit.
func redialUntilOpen(p *simtest.Pair, e *simtest.End, limit time.Duration) bool {
	for end := p.Now().Add(limit); !e.Opened && p.Now() < end; p.Run(250 * time.Millisecond) {
		if e.Peer == nil || e.Err != nil {
			e.Dial(simtest.ServerAddr)
		}
	}
	return e.Opened
}

func TestClientThatCrashedGetsBackIntoAFullServer(t *testing.T) {
	for _, timeout := range []time.Duration{20 * time.Second, 5 * time.Minute} {
		for _, addr := range []netip.AddrPort{simtest.ClientAddr, newPort} {
			p := fullServer(t, timeout)
			old := p.Server.Peer
			p.Client.Socket.Close()
			require.True(t, redialUntilOpen(p, p.AddHost(addr, nil), 2*time.Second), "%v, %v", timeout, addr)
			require.ErrorIs(t, old.Err(), porous.ErrTimeout)
			require.Equal(t, 1, p.Server.Host.Stats().Peers)
		}
	}
}

func TestPeerThatAnswersKeepsItsPlaceInAFullServer(t *testing.T) {
	p := fullServer(t, 5*time.Minute)
	p.SetLinks(func(c *netsim.LinkConfig) { c.Loss = 0.05 })
	old := p.Server.Peer
	require.False(t, redialUntilOpen(p, p.AddHost(newPort, nil), time.Minute))
	require.NoError(t, old.Err())
}

func TestSilentPeerKeepsItsPlaceAgainstAnotherAddress(t *testing.T) {
	p := fullServer(t, 20*time.Second)
	p.Client.Socket.Close()
	require.False(t, redialUntilOpen(p, p.AddHost(netip.MustParseAddrPort("192.0.2.9:5000"), nil), 10*time.Second))
}

func TestSilentPeerKeepsItsPlaceAgainstAForgedAddress(t *testing.T) {
	p := fullServer(t, 20*time.Second)
	old := p.Server.Peer
	p.Client.Socket.Close()
	p.Down.Filter(func(d netsim.Datagram) bool { return format.Kind(d.Data[0]) != format.KindCookie })
	require.False(t, redialUntilOpen(p, p.AddHost(newPort, nil), 10*time.Second))
	require.NoError(t, old.Err())
}

func TestClientThatCrashedGetsBackIntoAFullServerWhileOthersDial(t *testing.T) {
	var waits []time.Duration
	for phase := range time.Duration(8) {
		p := fullServer(t, 5*time.Minute)
		for i := range byte(20) {
			other := p.AddHost(netip.AddrPortFrom(netip.AddrFrom4([4]byte{203, 0, 113, 1 + i}), 5000), nil)
			every(p, (240+time.Duration(i))*time.Millisecond, func() { other.Dial(simtest.ServerAddr) })
			p.Run(12 * time.Millisecond)
		}
		p.Run(time.Second + phase*31*time.Millisecond)
		p.Client.Socket.Close()
		start := p.Now()
		redialUntilOpen(p, p.AddHost(newPort, nil), time.Minute)
		waits = append(waits, p.Now().Sub(start))
	}
	require.LessOrEqual(t, slices.Max(waits), 2*time.Second, "%v", waits)
}
