//go:build !porous_portable

package udp

import (
	"math"
	"net"
	"net/netip"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// refuse makes s fail as the kernel does: a call sends the messages before the
// first one that verdict refuses, and is an error only if there are none.
func refuse(s Socket, verdict func(m *mmsghdr) unix.Errno) {
	s.(*batched).send = func(fd uintptr, messages []mmsghdr) (int, unix.Errno) {
		if errno := verdict(&messages[0]); errno != 0 {
			return -1, errno
		}
		n := 1
		for n < len(messages) && verdict(&messages[n]) == 0 {
			n++
		}
		return sendMessages(fd, messages[:n])
	}
}

func isSegmented(m *mmsghdr) bool { return m.Controllen > 0 }

func offloadingPair(t *testing.T) (a, b Socket) {
	a, b = listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	if !a.Stats().Offload {
		t.Skip("this kernel has no segmentation offload")
	}
	return a, b
}

func mixedBatch(to netip.AddrPort) []Packet {
	return []Packet{
		{Data: []byte("before"), Remote: to},
		{Data: numbered(44 * 3), Segment: 3, Remote: to},
		{Data: []byte("between"), Remote: to},
		{Data: numbered(44*5 - 1), Segment: 5, Remote: to},
	}
}

func requireDelivery(t *testing.T, from, to Socket) {
	batch := mixedBatch(to.Addr())
	from.Write(batch)
	want := texts(split(batch...))
	require.Equal(t, want, texts(receive(t, to, len(want))))
}

func TestSegmentsTravelAsOnePacketOnceAStreamHasBegun(t *testing.T) {
	a, b := offloadingPair(t)
	for _, segment := range []int{100, 1200} {
		require.Same(t, plainInboxes, b.(*batched).inboxes)
		a.Write([]Packet{{Data: numbered(8 * segment), Segment: segment, Remote: b.Addr()}})
		require.Len(t, receive(t, b, 8), 8)
	}
	a.Write([]Packet{{Data: numbered(2500), Segment: 1000, Remote: b.Addr()}})

	require.NoError(t, read(b, func(packets []Packet) {
		require.Equal(t, []Packet{{Data: numbered(2500), Segment: 1000, Remote: a.Addr(), Arrived: packets[0].Arrived}}, packets)
	}))
}

func TestBrokenOffloadIsGivenUpAndNothingIsLost(t *testing.T) {
	for _, errno := range []unix.Errno{unix.EIO, unix.EINVAL, unix.EOPNOTSUPP} {
		a, b := offloadingPair(t)
		refusals := 0
		refuse(a, func(m *mmsghdr) unix.Errno {
			if !isSegmented(m) {
				return 0
			}
			refusals++
			return errno
		})
		requireDelivery(t, a, b)
		require.Positive(t, refusals)

		refusals = 0
		requireDelivery(t, a, b)
		require.Zero(t, refusals)
		require.Equal(t, Stats{Batched: true}, a.Stats())
	}
}

func TestOffloadThatTheKernelRefusesIsGivenUp(t *testing.T) {
	conn := listenUDP(t, "127.0.0.1:0")
	setOption(t, conn, unix.SOL_SOCKET, unix.SO_NO_CHECK, 1) // offload needs checksums
	a := own(t, Wrap(conn, Options{}))

	requireDelivery(t, a, listen(t, "127.0.0.1:0"))
	require.Equal(t, Stats{Batched: true}, a.Stats())
}

func TestSegmentOverTheMTUOfAnOldKernelKeepsOffload(t *testing.T) {
	a, b := offloadingPair(t)
	refuse(a, func(m *mmsghdr) unix.Errno {
		switch {
		case isSegmented(m):
			return unix.EINVAL
		case m.Iov.Len > 1280:
			return unix.EMSGSIZE
		}
		return 0
	})
	a.Write([]Packet{{Data: append(make([]byte, 2800), "tail"...), Segment: 1400, Remote: b.Addr()}})

	require.Equal(t, []string{"tail"}, texts(receive(t, b, 1)))
	require.Equal(t, Stats{WriteErrors: 2, Batched: true, Offload: true}, a.Stats())
}

func TestOutageDropsDatagramsAndKeepsOffload(t *testing.T) {
	for _, errno := range []unix.Errno{unix.EAGAIN, unix.ENOBUFS, unix.ENETUNREACH, unix.EPERM, unix.EINVAL} {
		a, b := offloadingPair(t)
		refuse(a, func(*mmsghdr) unix.Errno { return errno })
		a.Write(mixedBatch(b.Addr()))
		refuse(a, func(*mmsghdr) unix.Errno { return 0 })

		requireDelivery(t, a, b)
		require.Equal(t, Stats{WriteErrors: 90, Batched: true, Offload: true}, a.Stats())
	}
}

func TestSocketAddressesSurviveTheKernelsLayout(t *testing.T) {
	for _, text := range []string{"127.0.0.1:258", "[::1]:65535", "[fe80::1%lo]:1", "[fe80::1%999999]:1"} {
		var s sockaddr
		s.set(netip.MustParseAddrPort(text))
		require.Equal(t, text, s.get().String())
	}
}

func liveHeap() int {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestBlockedSocketHoldsAlmostNoMemory(t *testing.T) {
	const sockets = 200
	var conns [sockets]*net.UDPConn
	var handOver [sockets]chan Socket
	var echoed sync.WaitGroup
	for i := range conns {
		conns[i] = listenUDP(t, "127.0.0.1:0")
		handOver[i] = make(chan Socket)
		echoed.Add(1)
		go func() {
			s := <-handOver[i]
			send(s, s.Addr(), "hello")
			handle := func([]Packet) { echoed.Done() }
			for err := error(nil); err == nil; {
				s.Wait()
				_, err = s.Read(handle)
			}
		}()
		t.Cleanup(func() { require.NoError(t, conns[i].Close()) })
	}
	before := liveHeap()
	for i, conn := range conns {
		handOver[i] <- Wrap(conn, Options{})
	}
	echoed.Wait()

	// A reader that has yet to park may still hold an inbox.
	each := math.MaxInt
	for tries := 0; tries < 50 && each >= 1000; tries++ {
		each = (liveHeap() - before) / sockets
	}
	runtime.KeepAlive(&handOver)
	t.Logf("%d bytes a socket", each)
	require.Less(t, each, 1000)
}

// The socket's owner still has its descriptor, and may close it.
func TestOnlyASocketOfOurOwnLeavesThePoller(t *testing.T) {
	for s, want := range map[Socket]bool{listen(t, "127.0.0.1:0"): false, own(t, Wrap(listenUDP(t, "127.0.0.1:0"), Options{})): true} {
		s.LeavePoller()
		polled := s.(*batched).reader.fd.current.Load().file.SetReadDeadline(time.Time{}) == nil
		require.Equal(t, want, polled)
	}
}

func TestSleepSetsThePreciseTimer(t *testing.T) {
	s := listen(t, "127.0.0.1:0")
	s.Sleep(100 * time.Microsecond)
	timer := s.(*batched).precise.file
	require.NoError(t, timer.SetReadDeadline(time.Now().Add(time.Minute)))
	_, err := timer.Read(make([]byte, 8))
	require.NoError(t, err, "it expires")
}

func TestEmptySocketEndsARunOfFailures(t *testing.T) {
	s := listen(t, "127.0.0.1:0").(*batched)
	s.failuresInARow = 2 * eagerRetries
	_, err := s.Read(ignore)
	require.NoError(t, err)
	require.Zero(t, s.failuresInARow, "or every later Wait, and so every timer, would back off")
}
