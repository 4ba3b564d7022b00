package reassembly_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/wire"
)

func mustAdd(t *testing.T, q *reassembly.Queue, id uint64, c *wire.Chunk) {
	_, err := q.Add(id, c)
	require.NoError(t, err)
}

func TestMessageThatFindsTheStoreFullOfUnreadOnesDrops(t *testing.T) {
	r := newRig(reassembly.Cost(100))
	q, whole := r.NewQueue(0), fragment(wire.Unreliable, 100, 0, 100)
	require.NoError(t, q.DeliverChunk(whole))
	require.Zero(t, r.Drops())

	require.NoError(t, q.DeliverChunk(whole))
	mustAdd(t, &q, 1, whole)
	require.Equal(t, uint32(2), r.Drops())

	r.Release(wire.Unreliable, 100)
	require.NoError(t, q.DeliverChunk(whole))
	require.Equal(t, uint32(2), r.Drops())
}

func TestCompleteMessageThatIsEvictedDrops(t *testing.T) {
	r := newRig(reassembly.Cost(100))
	q := r.NewQueue(0)
	mustAdd(t, &q, 1, fragment(wire.Passive, 100, 0, 100))
	mustAdd(t, &q, 2, fragment(wire.Passive, 100, 0, 100))
	require.Equal(t, uint32(1), r.Drops())
}

func TestPartialMessageThatIsEvictedDropsOnlyIfMoreOfItComes(t *testing.T) {
	for _, mode := range []wire.Mode{wire.Unreliable, wire.Passive} {
		r := newRig(reassembly.Cost(100))
		q := r.NewQueue(0)
		for _, id := range []uint64{2, 3, 4} {
			mustAdd(t, &q, id, fragment(mode, 100, 0, 50))
		}
		require.Zero(t, r.Drops())
		mustAdd(t, &q, 3, fragment(mode, 100, 50, 50))
		require.Equal(t, uint32(1), r.Drops())
	}
}

func TestMessagesEvictedInAnyOrderAreAllRemembered(t *testing.T) {
	r := newRig(2 * reassembly.Cost(100))
	q := r.NewQueue(0)
	for _, id := range []uint64{5, 2, 6, 7} {
		mustAdd(t, &q, id, fragment(wire.Unreliable, 100, 0, 50))
	}
	mustAdd(t, &q, 5, fragment(wire.Unreliable, 100, 50, 50))
	require.Equal(t, uint32(1), r.Drops())
}

func TestEvictionIsNotHeldAgainstAnotherMessage(t *testing.T) {
	for name, next := range map[string]struct {
		id   uint64
		mode wire.Mode
	}{"the next": {10, wire.Unreliable}, "a passive one": {2, wire.Passive}, "a reliable one": {2, wire.Reliable}} {
		r := newRig(reassembly.Cost(100))
		q, other := r.NewQueue(0), r.NewQueue(1)
		mustAdd(t, &q, 9, fragment(wire.Unreliable, 100, 0, 50))
		mustAdd(t, &other, 1, fragment(wire.Unreliable, 100, 0, 50)) // a lower ID, on another channel
		mustAdd(t, &q, next.id, fragment(next.mode, 100, 0, 50))
		require.Zero(t, r.Drops(), name)
	}
}

func TestOverrunAndASequencersOwnDropAreNotCounted(t *testing.T) {
	r := newRig(reassembly.Cost(100))
	q := r.NewQueue(0)
	require.ErrorIs(t, q.DeliverChunk(fragment(wire.Reliable, 101, 0, 101)), reassembly.ErrOverrun)
	mustAdd(t, &q, 1, fragment(wire.Unreliable, 100, 0, 100))
	q.DropBefore(2)
	require.Zero(t, r.Drops())
}
