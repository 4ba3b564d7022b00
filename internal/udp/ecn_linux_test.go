package udp

import (
	"net"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// markedBatch has each codepoint on a lone datagram and on a segmented packet.
func markedBatch(to netip.AddrPort, from netip.Addr) (batch []Packet) {
	for _, ecn := range []byte{1, 0, 2, 3, 0} {
		batch = append(batch,
			Packet{Data: numbered(100), Remote: to, Local: from, ECN: ecn},
			Packet{Data: numbered(300), Segment: 100, Remote: to, Local: from, ECN: ecn})
	}
	return batch
}

func codepoints(datagrams []Packet) (all []byte) {
	for _, p := range datagrams {
		all = append(all, p.ECN)
	}
	return all
}

func TestCodepointsCrossEveryKindOfSocket(t *testing.T) {
	for name, c := range map[string]struct{ a, b, ip string }{
		"IPv4":                 {"127.0.0.1:0", "127.0.0.1:0", "127.0.0.1"},
		"IPv6":                 {"[::1]:0", "[::1]:0", "::1"},
		"IPv4 wildcard":        {"0.0.0.0:0", "127.0.0.1:0", "127.0.0.1"},
		"dual-stack over IPv4": {":0", "127.0.0.1:0", "127.0.0.1"},
		"dual-stack over IPv6": {":0", "[::1]:0", "::1"},
	} {
		t.Run(name, func(t *testing.T) {
			needAddress(t, c.ip)
			ip := netip.MustParseAddr(c.ip)
			a, b := listen(t, c.a), unpolled(t, c.b)
			for _, way := range [][2]Socket{{a, b}, {b, a}} {
				require.True(t, way[0].Limits().CanMark)
				batch := markedBatch(netip.AddrPortFrom(ip, way[1].Addr().Port()), ip)
				way[0].Write(batch)
				want := split(batch...)
				require.Equal(t, codepoints(want), codepoints(receive(t, way[1], len(want))))
			}
		})
	}
}

func TestConnectedSocketMarks(t *testing.T) {
	server := listen(t, "127.0.0.1:0")
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(server.Addr()))
	require.NoError(t, err)
	batch := markedBatch(server.Addr(), netip.Addr{})
	own(t, Wrap(conn, Options{})).Write(batch)
	want := split(batch...)
	require.Equal(t, codepoints(want), codepoints(receive(t, server, len(want))))
}

func TestMarkKeepsTheOwnersDSCP(t *testing.T) {
	const expedited = 46 << 2
	for ip, option := range map[string][2]int{"127.0.0.1": {unix.IPPROTO_IP, unix.IP_TOS}, "::1": {unix.IPPROTO_IPV6, unix.IPV6_TCLASS}} {
		t.Run(ip, func(t *testing.T) {
			needAddress(t, ip)
			from, to := listenUDP(t, net.JoinHostPort(ip, "0")), listenUDP(t, net.JoinHostPort(ip, "0"))
			setOption(t, from, option[0], option[1], expedited)
			receiver := NewECNConn(to)
			defer func() { require.NoError(t, to.Close()) }()
			own(t, Wrap(from, Options{})).Write([]Packet{{Data: []byte("x"), Remote: addrPortOf(to.LocalAddr()), ECN: 1}})

			p, control, err := receiver.single.read(make([]byte, 1))
			require.NoError(t, err)
			require.EqualValues(t, 1, p.ECN)
			if ip == "::1" {
				require.EqualValues(t, expedited|1, *findControl[int32](control, unix.IPPROTO_IPV6, unix.IPV6_TCLASS))
			} else {
				require.EqualValues(t, expedited|1, *findControl[uint8](control, unix.IPPROTO_IP, unix.IP_TOS))
			}
		})
	}
}

func TestWrappedConnectionCannotMark(t *testing.T) {
	a, b := own(t, Wrap(struct{ net.PacketConn }{listenUDP(t, "127.0.0.1:0")}, Options{})), listen(t, "127.0.0.1:0")
	require.False(t, a.Limits().CanMark)
	a.Write([]Packet{{Data: []byte("x"), Remote: b.Addr(), ECN: 1}})
	require.Equal(t, []byte{0}, codepoints(receive(t, b, 1)))
}
