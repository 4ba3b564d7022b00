package reassembly_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/wire"
)

// heldSink adds up what it is told is held.
type heldSink struct {
	rig
	held map[heldKind]int64
}

type heldKind struct {
	channel uint16
	mode    wire.Mode
}

func (s *heldSink) OnHeld(channel uint16, mode wire.Mode, cost int64) {
	s.held[heldKind{channel, mode}] += cost
}

func TestHeldMessageIsNeverEvicted(t *testing.T) {
	r := newRig(2 * reassembly.Cost(100))
	q := r.NewQueue(0)
	for id := range uint64(4) {
		mustAdd(t, &q, id, fragment(wire.Passive, 100, 0, 100))
		q.Hold(q.Find(0))
	}
	require.Equal(t, []uint64{0, 3}, []uint64{q.At(0).ID(), q.At(1).ID()})
}

func TestSinkHearsOfMessagesWhileTheyAreHeld(t *testing.T) {
	sink := &heldSink{held: map[heldKind]int64{}}
	each := func(cost int64) map[heldKind]int64 {
		return map[heldKind]int64{{3, wire.Reliable}: cost, {3, wire.Unreliable}: cost, {3, wire.Passive}: cost}
	}
	store := reassembly.NewStore(1<<20, sink, sink)
	q := store.NewQueue(3)
	for id, mode := range []wire.Mode{wire.Reliable, wire.Unreliable, wire.Passive} {
		mustAdd(t, &q, uint64(id), fragment(mode, 100, 0, 100))
		q.Hold(q.At(id))
		q.Hold(q.At(id))
	}
	require.Equal(t, each(reassembly.Cost(100)), sink.held)
	q.Deliver(q.At(0))
	q.Deliver(q.At(0))
	q.Drop(q.At(0))
	require.Equal(t, each(0), sink.held)
}

func TestIncompleteMessageCannotBeHeld(t *testing.T) {
	q := newRig(1 << 20).NewQueue(0)
	mustAdd(t, &q, 1, fragment(wire.Passive, 100, 0, 50))
	require.Panics(t, func() { q.Hold(q.Find(1)) })
}
