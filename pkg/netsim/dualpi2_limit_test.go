package netsim_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/netsim"
)

func TestFullDualPI2DropsSmallAndLargePacketsAlike(t *testing.T) {
	w := newWire(t, netsim.LinkConfig{Rate: rate, Queue: 10_000, DualPI2: true})
	random := w.NewRand()
	for range 10_000 { // a fifth more than the link carries
		w.pace(1, []int{100, 1500}[random.Uint64()%2], 2*ms/3)
	}
	overflowed := map[int]int{}
	for _, p := range w.passages {
		if p.Fate == netsim.Overflowed {
			overflowed[p.Size()]++
		}
	}
	require.Greater(t, overflowed[1500], 500)
	require.InEpsilon(t, overflowed[1500], overflowed[100], 0.15)
}

func TestDualPI2KeepsRoomForTheLinksMTU(t *testing.T) {
	for waiting, config := range map[int]netsim.LinkConfig{
		16: {Queue: 3000},
		21: {Queue: 3000, MTU: 1000},
		1:  {Queue: 3000, MTU: 9000},
	} {
		config.Rate = rate
		config.DualPI2 = true
		w := newWire(t, config)
		w.send(50, 100)
		w.Run(time.Second)
		require.Len(t, w.numbers, 1+waiting)
	}
}
