package udp

import (
	"io"
	"net"
	"net/netip"
	"os"
	"strconv"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pkg/errors"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/udp/udptest"
)

var stranger = netip.MustParseAddrPort("[fe80::1%wlan0]:9")

// onForeignConn runs test in virtual time, on a socket around a conn in memory.
func onForeignConn(t *testing.T, test func(t *testing.T, s Socket, conn, peer *udptest.Conn)) {
	synctest.Test(t, func(t *testing.T) {
		conn, peer := udptest.Pair()
		test(t, own(t, Wrap(conn, Options{})), conn, peer)
	})
}

func TestFailuresOfOnePeerCostNoTime(t *testing.T) {
	onForeignConn(t, func(t *testing.T, s Socket, conn, _ *udptest.Conn) {
		for _, err := range []error{
			syscall.ECONNREFUSED, syscall.ECONNRESET, syscall.EHOSTUNREACH, os.ErrDeadlineExceeded,
			syscall.EMSGSIZE, wsaMessageSize,
		} {
			conn.FailNextRead(&net.OpError{Op: "read", Err: err})
		}
		for range 1000 {
			conn.Inject(make([]byte, 2*MaxDatagram), stranger)
		}
		conn.Inject([]byte("alive"), stranger)
		start := time.Now()

		require.Equal(t, []Packet{{Data: []byte("alive"), Remote: stranger}}, receive(t, s, 1))
		require.Zero(t, time.Since(start))
		require.Equal(t, Stats{ReadErrors: 4, Oversized: 1002}, s.Stats())
	})
}

func TestPersistentFailureNeitherSpinsNorEndsTheSocket(t *testing.T) {
	onForeignConn(t, func(t *testing.T, s Socket, conn, _ *udptest.Conn) {
		conn.FailReads(errors.New("unheard of"))
		conn.Inject([]byte("alive"), stranger)
		time.AfterFunc(10*time.Second, func() { conn.FailReads(nil) })
		start := time.Now()

		require.Equal(t, []string{"alive"}, texts(receive(t, s, 1)))
		require.Less(t, time.Since(start), 10100*time.Millisecond)
		require.InDelta(t, 200, s.Stats().ReadErrors, 50)
	})
}

func TestCloseCutsAPauseShort(t *testing.T) {
	onForeignConn(t, func(t *testing.T, s Socket, conn, _ *udptest.Conn) {
		conn.FailReads(errors.New("unheard of"))
		synctest.Wait()
		start := time.Now()

		require.NoError(t, s.Close())
		require.Zero(t, time.Since(start))
	})
}

func TestEveryWayOfSayingClosedEndsReads(t *testing.T) {
	for _, err := range []error{net.ErrClosed, os.ErrClosed, io.EOF, io.ErrClosedPipe, syscall.ENOTCONN} {
		onForeignConn(t, func(t *testing.T, s Socket, conn, _ *udptest.Conn) {
			conn.FailReads(errors.Wrap(err, "read"))
			require.Equal(t, net.ErrClosed, read(s, ignore))
			require.Zero(t, s.Stats().ReadErrors)
		})
	}
}

func TestFailedWritesAreCountedAndLaterOnesGoOut(t *testing.T) {
	onForeignConn(t, func(t *testing.T, s Socket, conn, peer *udptest.Conn) {
		conn.FailWrites(syscall.ENETUNREACH)
		s.Write([]Packet{{Data: []byte("lost"), Segment: 2, Remote: peer.Addr()}})
		synctest.Wait()
		conn.FailWrites(nil)
		conn.Filter(func(data []byte, _ netip.AddrPort) bool { return string(data) != "cd" })
		s.Write([]Packet{{Data: []byte("abcde"), Segment: 2, Remote: peer.Addr()}})

		require.Equal(t, []string{"ab", "e"}, texts(receive(t, own(t, Wrap(peer, Options{})), 2)))
		require.Equal(t, Stats{WriteErrors: 2}, s.Stats())
	})
}

func TestPumpReadsAheadWithinBoundsAndLosesNothing(t *testing.T) {
	for size, bound := range map[int]int{0: queueBytes / packetOverhead, MaxDatagram: queueBytes / (MaxDatagram + packetOverhead)} {
		onForeignConn(t, func(t *testing.T, s Socket, conn, _ *udptest.Conn) {
			flood := func() {
				for port := range uint16(bound + 10) {
					conn.Inject(make([]byte, size), netip.AddrPortFrom(stranger.Addr(), port))
					synctest.Wait()
				}
			}
			flood()

			got := receive(t, s, 1)
			require.Len(t, got, bound)
			for i, p := range append(got, receive(t, s, 10)...) {
				require.EqualValues(t, i, p.Remote.Port())
			}

			flood()
			require.NoError(t, s.Close(), "a pump that waits for room must stop too")
		})
	}
}

func TestLentPacketsStayIntactWhileMoreArrive(t *testing.T) {
	onForeignConn(t, func(t *testing.T, s Socket, conn, _ *udptest.Conn) {
		conn.Inject([]byte("0"), stranger)
		for i := range 5 {
			require.NoError(t, read(s, func(packets []Packet) {
				conn.Inject([]byte(strconv.Itoa(i+1)), stranger)
				synctest.Wait()
				require.Equal(t, []string{strconv.Itoa(i)}, texts(packets))
			}))
		}
	})
}

func TestWhatWasReadAheadOutlivesTheConn(t *testing.T) {
	onForeignConn(t, func(t *testing.T, s Socket, conn, _ *udptest.Conn) {
		conn.Inject([]byte("last"), stranger)
		synctest.Wait()
		require.NoError(t, conn.Close())
		synctest.Wait()

		require.Equal(t, []string{"last"}, texts(receive(t, s, 1)))
		require.ErrorIs(t, read(s, ignore), net.ErrClosed)
	})
}

type printedAddr string

func (printedAddr) Network() string  { return "test" }
func (a printedAddr) String() string { return string(a) }

// selfNamingConn takes each datagram's text for the address of its sender.
type selfNamingConn struct{ net.PacketConn }

func (c selfNamingConn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	n, _, err := c.PacketConn.ReadFrom(buffer)
	return n, printedAddr(buffer[:n]), err
}

func TestForeignAddressesAreReadFromTheirText(t *testing.T) {
	conn, _ := udptest.Pair()
	s := own(t, Wrap(selfNamingConn{conn}, Options{}))
	for _, from := range []string{"nonsense", "[::ffff:10.0.0.9]:1", stranger.String()} {
		conn.Inject([]byte(from), stranger)
	}

	got := receive(t, s, 2)
	require.Equal(t, "10.0.0.9:1", got[0].Remote.String())
	require.Equal(t, stranger, got[1].Remote)
	require.EqualValues(t, 1, s.Stats().ReadErrors)
	require.Equal(t, conn.Addr(), s.Addr())
}
