package udp

import (
	"net/netip"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/udp/udptest"
)

func TestBlockedConnKeepsABoundedBacklogInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, peer := udptest.Pair()
		var causes []error
		s := own(t, Wrap(conn, Options{OnWriteError: func(_ netip.AddrPort, _ int, err error) { causes = append(causes, err) }}))
		conn.BlockWrites(true)
		const size, held = 8000, 1 + queueBytes/(8000+packetOverhead) // one is in the write that blocks
		data := make([]byte, size)
		for i := range held + 2 {
			data[0] = byte(i)
			s.Write([]Packet{{Data: data, Remote: peer.Addr()}})
			synctest.Wait()
		}
		require.Equal(t, []error{syscall.ENOBUFS, syscall.ENOBUFS}, causes)
		require.Equal(t, Stats{WriteErrors: 2}, s.Stats())

		conn.BlockWrites(false)
		for i, p := range receive(t, own(t, Wrap(peer, Options{})), held) {
			require.EqualValues(t, i, p.Data[0])
		}
	})
}

func TestCloseWaitsBrieflyForWhatIsLeftToWrite(t *testing.T) {
	for blockedFor, want := range map[time.Duration]Stats{drainTimeout / 2: {}, time.Hour: {WriteErrors: 1}} {
		onForeignConn(t, func(t *testing.T, s Socket, conn, peer *udptest.Conn) {
			conn.BlockWrites(true)
			defer time.AfterFunc(blockedFor, func() { conn.BlockWrites(false) }).Stop()
			send(s, peer.Addr(), "goodbye")
			start := time.Now()

			require.NoError(t, s.Close())
			require.Equal(t, min(blockedFor, drainTimeout), time.Since(start))
			synctest.Wait()
			require.Equal(t, want, s.Stats())
		})
	}
}
