package udp

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/mono"
)

func TestTicksOfALongRunDoNotOverflow(t *testing.T) {
	const year = 365 * 24 * time.Hour
	for _, frequency := range []int64{3_579_546, 10_000_000, 3_000_000_000} {
		ticks := int64(10*year/time.Second)*frequency + frequency/2
		require.Equal(t, 10*year+time.Second/2, ticksToDuration(ticks, frequency))
	}
}

func TestPumpSaysWhenEachDatagramArrived(t *testing.T) {
	onForeignConn(t, func(t *testing.T, s Socket, conn, _ *udptest.Conn) {
		for range 2 {
			time.Sleep(3 * time.Millisecond) // virtual
			conn.Inject(nil, stranger)
			synctest.Wait()
		}
		time.Sleep(50 * time.Millisecond) // virtual

		require.Equal(t, mono.Start.Add(56*time.Millisecond), s.Now())
		require.NoError(t, read(s, func(packets []Packet) {
			require.Equal(t, mono.Start.Add(3*time.Millisecond), packets[0].Arrived)
			require.Equal(t, mono.Start.Add(6*time.Millisecond), packets[1].Arrived)
		}))
	})
}

func TestPumpTimesWhatComesBeforeItsFirstRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, _ := udptest.Pair()
		s := own(t, Wrap(conn, Options{}))
		conn.Inject(nil, stranger)
		time.Sleep(time.Second) // virtual

		require.NoError(t, read(s, func(packets []Packet) { require.Equal(t, mono.Start, packets[0].Arrived) }))
	})
}
