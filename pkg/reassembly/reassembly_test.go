package reassembly_test

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/wire"
)

// rig is a store's memory and its sink.
type rig struct {
	reassembly.Store
	lent      int
	delivered [][]byte
}

func newRig(allowance int64) *rig {
	r := new(rig)
	r.Store = reassembly.NewStore(allowance, r, r)
	return r
}

func (r *rig) Get(n int) []byte {
	r.lent += n
	return make([]byte, n)
}

func (r *rig) Put(b []byte) { r.lent -= cap(b) }

func (r *rig) Deliver(_ uint16, _ wire.Mode, data []byte) { r.delivered = append(r.delivered, data) }

func fragment(mode wire.Mode, size, offset, length int) *wire.Chunk {
	return &wire.Chunk{Mode: mode, Size: uint32(size), Offset: uint32(offset), Data: make([]byte, length)}
}

func TestOverlappingFragmentsInAnyOrderMakeTheMessage(t *testing.T) {
	for seed := range uint64(30) {
		random, r := rand.New(rand.NewPCG(seed, 0)), newRig(1<<20)
		q, want := r.NewQueue(0), make([]byte, random.IntN(100_000))
		for i := range want {
			want[i] = byte(random.Uint32())
		}
		for received := 0; len(r.delivered) == 0; {
			offset := max(0, random.IntN(len(want)+1000)-1000)
			data := want[offset:min(offset+300+random.IntN(1000), len(want))]
			m, err := q.Add(7, &wire.Chunk{Size: uint32(len(want)), Offset: uint32(offset), Data: data})
			require.NoError(t, err)
			received += len(data) + 8
			require.LessOrEqual(t, r.lent, 16*received, "memory follows the bytes that came")

			missing := 0
			for at, n := m.Missing(0); n > 0; at, n = m.Missing(at + n) {
				missing += n
			}
			require.Equal(t, m.Size()-m.Received(), missing)
			if m.Complete() {
				q.Deliver(m)
			}
		}
		require.Equal(t, want, r.delivered[0])
		require.Equal(t, len(want), r.lent)
		r.Release(wire.Reliable, len(want))
		require.Zero(t, r.Held())
	}
}

func TestQueueIsSortedAndDropsInOrder(t *testing.T) {
	r := newRig(1 << 20)
	q := r.NewQueue(0)
	for _, id := range []uint64{5, 1, 9, 3, 7, 5} {
		_, err := q.Add(id, fragment(wire.Unreliable, 20, 0, 10))
		require.NoError(t, err)
	}
	q.DropBefore(5)
	q.Drop(q.Find(7))
	require.Nil(t, q.Find(7))
	require.Equal(t, []uint64{2, 5, 9}, []uint64{uint64(q.Len()), q.At(0).ID(), q.At(1).ID()})
	require.Equal(t, 2*reassembly.Cost(20), r.Held())
	require.Equal(t, 40, r.lent)
	require.Panics(t, func() { q.Deliver(q.At(0)) })
	require.Panics(t, func() { _ = q.DeliverChunk(fragment(wire.Reliable, 20, 0, 10)) })
}

func TestEmptiedQueuesKeepLittle(t *testing.T) {
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	r, queues, before := newRig(1<<30), make([]reassembly.Queue, 8), heap()
	for i := range queues {
		queues[i] = r.NewQueue(uint16(i))
		for id := range uint64(20_000) {
			_, err := queues[i].Add(id, fragment(wire.Unreliable, 2, 0, 1))
			require.NoError(t, err)
		}
		queues[i].DropBefore(19_999)
	}
	require.Less(t, heap()-before, int64(len(queues)*16<<10))
	require.Equal(t, 1, queues[0].Len())
}

func TestOldestExpendableMessageMakesRoomAcrossChannels(t *testing.T) {
	r := newRig(2 * reassembly.Cost(100))
	a, b := r.NewQueue(0), r.NewQueue(1)
	for _, add := range []struct {
		queue *reassembly.Queue
		id    uint64
		mode  wire.Mode
	}{{&a, 1, wire.Reliable}, {&a, 2, wire.Passive}, {&b, 1, wire.Unreliable}, {&b, 2, wire.Unreliable}} {
		_, err := add.queue.Add(add.id, fragment(add.mode, 100, 0, 50))
		require.NoError(t, err)
	}
	require.Equal(t, []int{1, 2}, []int{a.Len(), b.Len()})
	require.Equal(t, wire.Reliable, a.At(0).Mode())

	for range 3 {
		require.NoError(t, a.DeliverChunk(fragment(wire.Unreliable, 100, 0, 100)))
	}
	require.Zero(t, b.Len())
	require.Len(t, r.delivered, 2, "unread messages are never pushed out")
}

func TestProtocolViolationsAreErrors(t *testing.T) {
	for want, lie := range map[error]*wire.Chunk{
		reassembly.ErrInconsistent: fragment(wire.Reliable, 101, 50, 10),
		reassembly.ErrShredded:     fragment(wire.Reliable, 100, 90, 1),
	} {
		q := newRig(1 << 20).NewQueue(0)
		for offset := 0; offset < 8; offset += 2 {
			_, err := q.Add(1, fragment(wire.Reliable, 100, offset, 1))
			require.NoError(t, err)
		}
		_, err := q.Add(1, lie)
		require.ErrorIs(t, err, want)
	}
	q := newRig(1000).NewQueue(0)
	_, err := q.Add(1, fragment(wire.Reliable, 1000, 0, 1))
	require.ErrorIs(t, err, reassembly.ErrOverrun)
}
