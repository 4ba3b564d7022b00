package udp

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// own closes s when the test ends, or sooner if a read hangs.
func own(t testing.TB, s Socket) Socket {
	watchdog := time.AfterFunc(time.Minute, func() { _ = s.Close() })
	t.Cleanup(func() {
		watchdog.Stop()
		require.NoError(t, s.Close())
	})
	return s
}

func listen(t testing.TB, addr string) Socket { return listenWith(t, addr, Options{}) }

func listenWith(t testing.TB, addr string, o Options) Socket {
	s, err := Listen(addr, o)
	require.NoError(t, err)
	return own(t, s)
}

func listenUDP(t testing.TB, addr string) *net.UDPConn {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort(addr)))
	require.NoError(t, err)
	return conn
}

// needAddress skips the test on a machine that lacks a loopback address.
func needAddress(t testing.TB, ip string) {
	conn, err := net.ListenPacket("udp", net.JoinHostPort(ip, "0"))
	if err != nil {
		t.Skipf("no %s here: %v", ip, err)
	}
	require.NoError(t, conn.Close())
}

func send(from Socket, to netip.AddrPort, text string) {
	from.Write([]Packet{{Data: []byte(text), Remote: to}})
}

// split copies packets into one for each datagram.
func split(packets ...Packet) (datagrams []Packet) {
	for _, p := range packets {
		for rest, first := p.Data, true; first || len(rest) > 0; first = false {
			size := len(rest)
			if p.Segment > 0 {
				size = min(size, p.Segment)
			}
			datagrams = append(datagrams, Packet{Data: append([]byte{}, rest[:size]...), Remote: p.Remote, Local: p.Local, ECN: p.ECN})
			rest = rest[size:]
		}
	}
	return datagrams
}

// receive reads until it has n datagrams or more.
func receive(t testing.TB, s Socket, n int) (datagrams []Packet) {
	for len(datagrams) < n {
		require.NoError(t, read(s, func(packets []Packet) { datagrams = append(datagrams, split(packets...)...) }))
	}
	return datagrams
}

func texts(datagrams []Packet) (all []string) {
	for _, p := range datagrams {
		all = append(all, string(p.Data))
	}
	return all
}

// numbered returns bytes in which any mix-up of segments shows.
func numbered(size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(i % 251)
	}
	return data
}

func ignore([]Packet) {}

// read waits until it has called handle once, or s is closed.
func read(s Socket, handle func([]Packet)) (err error) {
	for handled := false; !handled && err == nil; {
		s.Wait()
		_, err = s.Read(func(packets []Packet) {
			handled = true
			handle(packets)
		})
	}
	return err
}

// serve returns a channel that is closed when s has been.
func serve(s Socket, handle func([]Packet)) <-chan struct{} {
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		for err := error(nil); err == nil; {
			s.Wait()
			_, err = s.Read(handle)
		}
	}()
	return ended
}

// unpolled returns a socket that has left the netpoller.
func unpolled(t testing.TB, addr string) Socket {
	s := listen(t, addr)
	s.LeavePoller()
	return s
}
