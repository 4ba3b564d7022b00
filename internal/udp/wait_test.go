package udp

import (
	"math/rand/v2"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/mono"
)

// Each burst is sent only once the last has been handled, so one missed wake-up
// stops the test. It lands while the server is handling, parking or parked.
func TestWaitMissesNoArrival(t *testing.T) {
	client, server := listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	handled := make(chan struct{}, 100)
	ended := serve(server, func(packets []Packet) {
		for _, p := range packets {
			if string(p.Data) == "relay" {
				send(server, server.Addr(), "count")
			} else {
				handled <- struct{}{}
			}
		}
	})
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 2000 {
		burst := []int{1, 1, 2, 20}[random.IntN(4)]
		for range burst {
			send(client, server.Addr(), []string{"relay", "count"}[random.IntN(2)])
		}
		for range burst {
			select {
			case <-handled:
			case <-ended:
				require.FailNow(t, "a datagram was never handled", "round %d", round)
			}
		}
	}
	require.NoError(t, server.Close())
	<-ended
	require.Empty(t, handled)
}

func TestReadsOutliveAStaleDeadlineAndEndWithTheConnUnderLoad(t *testing.T) {
	conn := listenUDP(t, "127.0.0.1:0")
	require.NoError(t, conn.SetReadDeadline(time.Unix(1, 0)))
	s := own(t, Wrap(conn, Options{}))
	for range 20 {
		send(s, s.Addr(), "round and round")
	}
	busy := make(chan struct{})
	ended := serve(s, func(packets []Packet) {
		s.Write(packets)
		select {
		case busy <- struct{}{}:
		default:
		}
	})
	select {
	case <-busy:
	case <-ended:
		require.FailNow(t, "nothing was handled")
	}

	require.NoError(t, conn.Close())
	<-ended
	require.LessOrEqual(t, s.Stats().ReadErrors, uint64(1))
}

func eachKindOfSocket(t *testing.T, test func(*testing.T, Socket)) {
	t.Run("own", func(t *testing.T) { test(t, listen(t, "127.0.0.1:0")) })
	t.Run("unpolled", func(t *testing.T) { test(t, unpolled(t, "127.0.0.1:0")) })
	t.Run("wrapped", func(t *testing.T) { test(t, own(t, Wrap(listenUDP(t, "127.0.0.1:0"), Options{}))) })
}

// A Wait that missed its time would last until own's watchdog closes the socket.
func TestWakeAtEndsAWaitAndLosesNothing(t *testing.T) {
	eachKindOfSocket(t, func(t *testing.T, s Socket) {
		for round := range 60 {
			var waiting sync.WaitGroup
			waiting.Go(s.Wait)
			s.WakeAt([]mono.Time{Immediately, s.Now(), s.Now().Add(time.Millisecond)}[round%3])
			if round%3 == 0 {
				s.WakeAt(0)
			}
			waiting.Wait()
			_, err := s.Read(ignore)
			require.NoError(t, err)

			send(s, s.Addr(), "after")
			require.Equal(t, []string{"after"}, texts(receive(t, s, 1)))
		}
		require.Zero(t, s.Stats().ReadErrors)
	})
}

func TestOnlyImmediatelyCannotBePutOff(t *testing.T) {
	onForeignConn(t, func(t *testing.T, s Socket, _, _ *udptest.Conn) {
		for first, want := range map[mono.Time]time.Duration{Immediately: 0, s.Now().Add(time.Millisecond): time.Second} {
			start := s.Now()
			s.WakeAt(first)
			s.WakeAt(start.Add(time.Second))
			s.Wait()
			require.Equal(t, want, s.Now().Sub(start))
		}
	})
}

func TestSocketLeavesAndRejoinsThePollerBesideWrites(t *testing.T) {
	s, peer := listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	for range 100 {
		send(peer, s.Addr(), "waiting")
		var writer sync.WaitGroup
		writer.Go(func() { send(s, peer.Addr(), "meanwhile") })
		s.LeavePoller()
		s.Sleep(time.Microsecond)
		require.Equal(t, []string{"waiting"}, texts(receive(t, s, 1)))
		writer.Wait()
		require.Equal(t, []Packet{{Data: []byte("meanwhile"), Remote: s.Addr()}}, receive(t, peer, 1))
	}
}

func TestClosingEndsAWaitAndFreesThePort(t *testing.T) {
	eachKindOfSocket(t, func(t *testing.T, s Socket) {
		ended := serve(s, ignore)
		require.NoError(t, s.Close())
		<-ended
		s.LeavePoller()
		s.Sleep(time.Microsecond)
		require.ErrorIs(t, read(s, ignore), net.ErrClosed)
		listen(t, s.Addr().String())
	})
}
