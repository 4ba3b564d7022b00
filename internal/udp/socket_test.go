package udp

import (
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestPacketsOfEveryShapeArriveInOrder(t *testing.T) {
	for _, ip := range []string{"127.0.0.1", "::1"} {
		t.Run(ip, func(t *testing.T) {
			needAddress(t, ip)
			a, b := listen(t, net.JoinHostPort(ip, "0")), listen(t, net.JoinHostPort(ip, "0"))
			for _, shape := range []struct{ size, segment int }{
				{0, 0}, {0, 100}, {1, 0}, {MaxDatagram, 0}, {50, 100}, {100, 100}, {101, 100}, {44, 1}, {44 * 1472, 1472},
			} {
				p := Packet{Data: numbered(shape.size), Segment: shape.segment, Remote: b.Addr()}
				a.Write([]Packet{p})

				p.Remote = a.Addr()
				want := split(p)
				require.Equal(t, want, receive(t, b, len(want)), "%+v", shape)
			}
			require.Zero(t, a.Stats().WriteErrors)
		})
	}
}

func TestLongBatchReachesEachOfItsPeers(t *testing.T) {
	a := listen(t, "127.0.0.1:0")
	peers := []Socket{listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")}
	var batch []Packet
	var want [2][]string
	for i := range 150 {
		batch = append(batch, Packet{Data: []byte(strconv.Itoa(i)), Remote: peers[i%2].Addr()})
		want[i%2] = append(want[i%2], strconv.Itoa(i))
	}
	a.Write(batch)

	for i, peer := range peers {
		require.Equal(t, want[i], texts(receive(t, peer, 75)))
	}
}

func TestFailingPacketsDoNotHoldUpOthers(t *testing.T) {
	a, b := listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	a.Write([]Packet{
		{Data: []byte("nowhere")},
		{Data: []byte("first"), Remote: b.Addr()},
		{Data: []byte("abc"), Segment: 1, Remote: netip.MustParseAddrPort("[::1]:0")},
		{Data: make([]byte, 70_000), Remote: b.Addr()},
		{Data: []byte("second"), Remote: b.Addr()},
	})

	require.Equal(t, []string{"first", "second"}, texts(receive(t, b, 2)))
	require.EqualValues(t, 5, a.Stats().WriteErrors)
}

func TestFailedWriteIsReportedWithItsCause(t *testing.T) {
	var reports []string
	s := listenWith(t, "127.0.0.1:0", Options{OnWriteError: func(to netip.AddrPort, size int, err error) {
		var errno syscall.Errno
		require.ErrorAs(t, err, &errno)
		reports = append(reports, fmt.Sprint(to, " ", size))
	}})
	s.Write([]Packet{{Data: []byte("fine"), Remote: s.Addr()}, {Data: make([]byte, 70_000), Remote: s.Addr()}})
	require.Equal(t, []string{fmt.Sprint(s.Addr(), " 70000")}, reports)
}

func TestExpiredDeadlineDoesNotStopWriting(t *testing.T) {
	conn := listenUDP(t, "127.0.0.1:0")
	require.NoError(t, conn.SetWriteDeadline(time.Unix(1, 0)))
	s := own(t, Wrap(conn, Options{}))
	send(s, s.Addr(), "may be lost")
	send(s, s.Addr(), "hello")
	require.LessOrEqual(t, s.Stats().WriteErrors, uint64(1))
}

func TestOversizedDatagramsAreDroppedAndCounted(t *testing.T) {
	a, b := listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	const tooLarge = MaxDatagram + 1
	a.Write([]Packet{
		{Data: make([]byte, tooLarge), Remote: b.Addr()},
		{Data: make([]byte, 2*tooLarge), Segment: tooLarge, Remote: b.Addr()},
		{Data: append(make([]byte, 2*tooLarge), "tail"...), Segment: tooLarge, Remote: b.Addr()},
	})

	require.Equal(t, []string{"tail"}, texts(receive(t, b, 1)))
	require.EqualValues(t, 5, b.Stats().Oversized)
}

func TestRepliesComeFromTheDialledAddress(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows chooses the source itself")
	}
	for _, c := range []struct{ bound, client, dialled string }{
		{"0.0.0.0:0", "127.0.0.1", "127.0.0.2"},
		{":0", "127.0.0.1", "127.0.0.2"},
		{"[::]:0", "127.0.0.1", "127.0.0.3"},
		{":0", "::1", "::1"},
	} {
		t.Run(c.bound+" as "+c.dialled, func(t *testing.T) {
			needAddress(t, c.dialled)
			server, client := listen(t, c.bound), listen(t, net.JoinHostPort(c.client, "0"))
			dialled := netip.AddrPortFrom(netip.MustParseAddr(c.dialled), server.Addr().Port())
			send(client, dialled, "hello")
			request := receive(t, server, 1)[0]
			require.Equal(t, Packet{Data: []byte("hello"), Remote: client.Addr(), Local: dialled.Addr()}, request)

			segmented := request
			segmented.Segment = 2
			server.Write([]Packet{request, segmented})
			for _, reply := range receive(t, client, 4) {
				require.Equal(t, dialled, reply.Remote)
			}
		})
	}
}

func TestMappedDestinationIsReached(t *testing.T) {
	a, b := listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	send(a, netip.AddrPortFrom(netip.MustParseAddr("::ffff:127.0.0.1"), b.Addr().Port()), "hello")
	require.Equal(t, []string{"hello"}, texts(receive(t, b, 1)))
}

func TestReadWithoutAWaitAndThenWithOne(t *testing.T) {
	a, b := listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	var got []Packet
	try := func() bool {
		_, err := b.Read(func(packets []Packet) { got = split(packets...) })
		require.NoError(t, err)
		return got != nil
	}
	require.False(t, try())

	send(a, b.Addr(), "stepped")
	for !try() {
		runtime.Gosched()
	}
	require.Equal(t, []string{"stepped"}, texts(got))

	send(a, b.Addr(), "background")
	require.Equal(t, []string{"background"}, texts(receive(t, b, 1)))
}

func TestClosingEndsReadsAndWrites(t *testing.T) {
	for _, closed := range []string{"socket", "conn"} {
		for _, stepped := range []bool{false, true} {
			conn := listenUDP(t, "127.0.0.1:0")
			s := own(t, Wrap(conn, Options{}))
			if stepped {
				_, err := s.Read(ignore)
				require.NoError(t, err)
			}
			result := make(chan error)
			go func() { result <- read(s, ignore) }()
			runtime.Gosched()
			require.NoError(t, map[string]func() error{"socket": s.Close, "conn": conn.Close}[closed]())

			require.ErrorIs(t, <-result, net.ErrClosed)
			_, err := s.Read(ignore)
			require.ErrorIs(t, err, net.ErrClosed)
			s.Write([]Packet{{Data: []byte("ab"), Segment: 1, Remote: s.Addr()}})
			require.EqualValues(t, 2, s.Stats().WriteErrors)
			require.Zero(t, s.Stats().ReadErrors)
		}
	}
}

func TestHandlerMayCloseTheSocket(t *testing.T) {
	s := listen(t, "127.0.0.1:0")
	send(s, s.Addr(), "goodbye")
	require.NoError(t, read(s, func([]Packet) { require.NoError(t, s.Close()) }))
	require.ErrorIs(t, read(s, ignore), net.ErrClosed)
}

func TestExpiredDeadlineDoesNotStopReading(t *testing.T) {
	conn := listenUDP(t, "127.0.0.1:0")
	require.NoError(t, conn.SetReadDeadline(time.Unix(1, 0)))
	s := own(t, Wrap(conn, Options{}))
	send(s, s.Addr(), "hello")

	require.Equal(t, []string{"hello"}, texts(receive(t, s, 1)))
	require.LessOrEqual(t, s.Stats().ReadErrors, uint64(1))
}

func TestListenNamesWhatIsWrong(t *testing.T) {
	_, err := Listen("127.0.0.1", Options{})
	require.ErrorContains(t, err, "missing port")

	taken := listen(t, "127.0.0.1:0").Addr().String()
	_, err = Listen(taken, Options{})
	require.ErrorContains(t, err, taken)
}

func TestReusePort(t *testing.T) {
	first, err := Listen("127.0.0.1:0", Options{ReusePort: true})
	if runtime.GOOS != "linux" && runtime.GOOS != "freebsd" {
		require.ErrorContains(t, err, runtime.GOOS)
		return
	}
	require.NoError(t, err)
	second, err := Listen(own(t, first).Addr().String(), Options{ReusePort: true})
	require.NoError(t, err)
	require.Equal(t, first.Addr(), own(t, second).Addr())
}

// limited is a socket with other limits than its system's.
type limited struct {
	Socket
	limits Limits
}

func (s limited) Limits() Limits { return s.limits }

func TestDialerGivesUpIPv4OnlyWhereThatLetsItProbeTheMTU(t *testing.T) {
	for _, dualStackFragments := range []bool{false, true} {
		var ipv6Only bool
		s, err := listenFor(netip.MustParseAddr("2001:db8::1"), Options{}, func(addr string, o Options) (Socket, error) {
			require.Equal(t, "[::]:0", addr)
			ipv6Only = o.IPv6Only
			return limited{listen(t, "127.0.0.1:0"), Limits{MayFragment: dualStackFragments && !o.IPv6Only}}, nil
		})
		require.NoError(t, err)
		require.False(t, s.Limits().MayFragment)
		require.Equal(t, dualStackFragments, ipv6Only)
	}
}

func TestIPv6OnlySocketLeavesThePortOfIPv4Free(t *testing.T) {
	needAddress(t, "::1")
	taken := listen(t, "127.0.0.1:0").Addr().Port()
	listenWith(t, fmt.Sprint("[::]:", taken), Options{IPv6Only: true})
}

func TestListenDoesNotQuoteAKeyThatIsGivenAsItsAddress(t *testing.T) {
	key := strings.Repeat("5ec2e7", 11)
	for _, address := range []string{key, "realtime+noise:key=private-" + key} {
		_, err := Listen(address, Options{})
		require.ErrorContains(t, err, "may be a key")
		require.NotContains(t, err.Error(), key)
	}
}
