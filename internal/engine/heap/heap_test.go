package heap_test

import (
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/heap"
	"github.com/porous-go/porous/pkg/mono"
)

func TestKeyOfZeroIsNone(t *testing.T) {
	var timers heap.Heap[mono.Time, string]
	var handle heap.Handle
	timers.Remove(&handle)
	timers.Set(&handle, "owner", 5)
	require.True(t, handle.IsSet())
	require.Equal(t, "owner", timers.First())

	timers.Set(&handle, "owner", 0)
	require.False(t, handle.IsSet())
	require.Zero(t, timers.MinKey())
	require.Empty(t, timers.First())
}

func TestTimersComeDueInOrderHoweverTheyAreMoved(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var timers heap.Heap[mono.Time, int]
	handles, want := make([]heap.Handle, 200), map[int]mono.Time{}
	for range 20 {
		for range 500 {
			owner, at := random.IntN(len(handles)), mono.Time(random.IntN(1000)*random.IntN(2))
			if want[owner] = at; at == 0 {
				delete(want, owner)
			}
			timers.Set(&handles[owner], owner, at)
		}
		for _, at := range slices.Sorted(maps.Values(want)) {
			owner := timers.First()
			require.Equal(t, at, timers.MinKey())
			require.Equal(t, at, want[owner])
			timers.Remove(&handles[owner])
			delete(want, owner)
		}
		require.Zero(t, timers.MinKey())
	}
}

func TestOwnersThatComeAndGoDoNotGrowTheHeap(t *testing.T) {
	var timers heap.Heap[mono.Time, int]
	var handle heap.Handle
	require.Zero(t, testing.AllocsPerRun(1, func() {
		for owner := range 10_000 {
			timers.Set(&handle, owner, 1)
			timers.Remove(&handle)
		}
	}))
}

func TestRemovedOwnerIsLeftToTheCollector(t *testing.T) {
	var timers heap.Heap[mono.Time, *[64]byte]
	var handle heap.Handle
	timers.Set(&handle, new([64]byte), 1)
	owner := weak.Make(timers.First())
	timers.Remove(&handle)
	runtime.GC()
	require.Nil(t, owner.Value())
	runtime.KeepAlive(&timers)
}
