package udp

import (
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/mono"
)

func TestKernelTimestampsEachPacket(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows gives no timestamps")
	}
	from := listen(t, "127.0.0.1:0")
	for name, s := range map[string]Socket{
		"plain":    listen(t, "127.0.0.1:0"),
		"wildcard": listen(t, ":0"),
		"unpolled": unpolled(t, "127.0.0.1:0"),
		"wrapped":  own(t, Wrap(listenUDP(t, "127.0.0.1:0"), Options{})),
	} {
		to := netip.AddrPortFrom(from.Addr().Addr(), s.Addr().Port())
		for _, segment := range []int{0, 100} {
			// The kernel turns timestamps on a moment after it is asked to, and until then gives
			// the time of the read.
			require.Eventually(t, func() bool {
				before := s.Now()
				from.Write([]Packet{{Data: numbered(300), Segment: segment, Remote: to}})
				sent := s.Now()
				time.Sleep(time.Millisecond)
				stamped := true
				for size := 0; size < 300; {
					if read(s, func(packets []Packet) {
						for _, p := range packets {
							size += len(p.Data)
							stamped = stamped && before <= p.Arrived && p.Arrived <= sent
						}
					}) != nil {
						return false
					}
				}
				return stamped
			}, 10*time.Second, time.Millisecond, name)
		}
	}
}

func TestWallClockCannotMakeADatagramEarlierThanItWas(t *testing.T) {
	const ms = time.Millisecond
	// The socket is empty at 0, a datagram comes at 7 ms, and it is read at 50 ms.
	for name, c := range map[string]struct{ stamp, clockSetBy, want time.Duration }{
		"a steady clock":           {stamp: 7 * ms, want: 7 * ms},
		"a clock that is slewed":   {stamp: 7 * ms, clockSetBy: -ms / 40, want: 7*ms + ms/40},
		"a stamp from before":      {stamp: -time.Hour, want: 0},
		"a stamp from the future":  {stamp: time.Hour, want: 50 * ms},
		"a clock that is put on":   {stamp: 7 * ms, clockSetBy: 5 * ms, want: 50 * ms},
		"a clock that is put back": {stamp: 7 * ms, clockSetBy: -time.Hour, want: 50 * ms},
		"a suspended machine":      {stamp: 7 * ms, clockSetBy: 8 * time.Hour, want: 50 * ms},
	} {
		a := arrivals{now: mono.Start, earliest: mono.Start}
		wall := 50*ms + c.clockSetBy
		a.advance(mono.Start.Add(50*ms), int64(wall))
		require.Equal(t, c.want, a.ago(wall-c.stamp).Sub(mono.Start), name)

		// Timestamps are used again at once, although a flood keeps the socket from being empty.
		a.advance(mono.Start.Add(60*ms), int64(wall+10*ms))
		require.Equal(t, 56*ms, a.ago(4*ms).Sub(mono.Start), name)
		require.Equal(t, 56*ms, a.ago(5*ms).Sub(mono.Start), "arrivals keep their order")
	}
}
