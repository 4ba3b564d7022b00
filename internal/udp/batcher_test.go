package udp

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestBatcherCoalescesOnlyWhatTheKernelCanSegment(t *testing.T) {
	a, b := netip.MustParseAddrPort("192.0.2.1:1"), netip.MustParseAddrPort("192.0.2.2:1")
	var runs [][]int
	out := Batcher{Write: func(packets []Packet) {
		for i := range packets {
			var sizes []int
			for datagram := range packets[i].Datagrams {
				sizes = append(sizes, len(datagram))
			}
			runs = append(runs, sizes)
		}
	}}
	send := func(to netip.AddrPort, sizes ...int) {
		for _, size := range sizes {
			out.Commit(out.Begin()[:size], to, netip.Addr{}, 0)
		}
	}
	send(a, 10, 20, 20, 15, 15)
	send(b, slices.Repeat([]int{15}, maxSegments+1)...)
	out.Flush()
	require.Equal(t, [][]int{{10}, {20, 20, 15}, {15}, slices.Repeat([]int{15}, maxSegments), {15}}, runs)
}

func TestGaugeTakesLargeBuffersOnlyAroundHeavyUse(t *testing.T) {
	tiers := tiered[bool]{create: func(large bool) *bool { return &large }}
	var g gauge
	large := 0
	for use := range 100 {
		v := tiers.get(&g)
		if *v {
			large++
			require.Greater(t, use, 10)
		}
		tiers.put(&g, v, use == 10)
	}
	require.Equal(t, 32, large)
}
