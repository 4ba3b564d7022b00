//go:build !race

// The race detector makes pools forget at random.

package udp

import (
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestSteadyStateAllocatesNothing(t *testing.T) {
	for _, bound := range []string{"127.0.0.1:0", ":0"} {
		for _, stepped := range []bool{false, true} {
			s := listen(t, bound)
			if stepped {
				s.LeavePoller()
			}
			self := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), s.Addr().Port())
			batch := []Packet{
				{Data: make([]byte, 64), Remote: self},
				{Data: make([]byte, 300), Segment: 100, Remote: self, Local: self.Addr(), ECN: 1},
			}
			var (
				awaited int
				err     error
			)
			handle := func(packets []Packet) {
				for i := range packets {
					awaited -= packets[i].count()
				}
			}
			allocations := testing.AllocsPerRun(20, func() {
				s.Write(batch[:1])
				s.Write(batch)
				for awaited = 5; awaited > 0 && err == nil; {
					if stepped {
						runtime.Gosched()
					} else {
						s.Wait()
					}
					_, err = s.Read(handle)
				}
			})
			require.NoError(t, err)
			require.Zero(t, allocations, "bound to %s, stepped: %v", bound, stepped)
		}
	}
}

func TestWaitWithATimerAllocatesNothing(t *testing.T) {
	client, server := listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	serve(server, server.Write)
	ping := []Packet{{Data: make([]byte, 64), Remote: server.Addr()}}
	var (
		err    error
		echoed bool
	)
	handle := func([]Packet) { echoed = true }
	allocations := testing.AllocsPerRun(100, func() {
		client.Write(ping)
		for echoed = false; !echoed && err == nil; {
			client.WakeAt(client.Now().Add(time.Minute))
			client.Wait()
			_, err = client.Read(handle)
		}
	})
	require.NoError(t, err)
	require.Zero(t, allocations)
}

func TestTimersAllocateNothing(t *testing.T) {
	s := listen(t, "127.0.0.1:0")
	require.Zero(t, testing.AllocsPerRun(20, func() {
		s.WakeAt(Immediately)
		s.Wait()
		s.Sleep(time.Microsecond)
	}))
}
