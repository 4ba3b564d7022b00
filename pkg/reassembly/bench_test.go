package reassembly_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/wire"
)

// scratch lends one buffer to every message and discards what is delivered, so
// that only the queue's own work is measured.
type scratch [1]byte

func (s *scratch) Get(n int) []byte                { return s[:n] }
func (*scratch) Put([]byte)                        {}
func (*scratch) Deliver(uint16, wire.Mode, []byte) {}

// cycler returns a function that adds messages in the given order, and then
// delivers them all, lowest first, as an ordered channel does when a gap is filled.
func cycler(tb testing.TB, ids []uint64) func() {
	memory := new(scratch)
	store := reassembly.NewStore(1<<30, memory, memory)
	q, chunk := store.NewQueue(0), fragment(wire.Reliable, 1, 0, 1)
	return func() {
		for _, id := range ids {
			if _, err := q.Add(id, chunk); err != nil {
				tb.Fatal(err)
			}
		}
		for q.Len() > 0 {
			q.Deliver(q.At(0))
			store.Release(wire.Reliable, 1)
		}
	}
}

func ascending(n int) []uint64 {
	ids := make([]uint64, n)
	for i := range ids {
		ids[i] = uint64(i)
	}
	return ids
}

// inward takes IDs from the two ends in turn, so each lands in the queue's middle.
func inward(n int) []uint64 {
	ids := make([]uint64, n)
	for i := range ids {
		ids[i] = uint64(i / 2)
		if i%2 == 1 {
			ids[i] = uint64(n - 1 - i/2)
		}
	}
	return ids
}

func shuffled(n int) []uint64 {
	ids := ascending(n)
	rand.New(rand.NewPCG(1, 0)).Shuffle(n, func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
	return ids
}

// BenchmarkQueue shows how the cost of a message grows with the queue's length, and
// how much a peer can add to it by its choice of order.
func BenchmarkQueue(b *testing.B) {
	run := func(order string, ids []uint64) {
		b.Run(fmt.Sprintf("%s/%d", order, len(ids)), func(b *testing.B) {
			cycle := cycler(b, ids)
			cycle()
			b.ReportAllocs()
			for b.Loop() {
				cycle()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(ids)), "ns/message")
		})
	}
	for _, n := range []int{1, 2, 3, 32, 1 << 10, 1 << 16} {
		run("ascending", ascending(n))
	}
	for _, n := range []int{1 << 10, 1 << 16} {
		run("inward", inward(n))
		run("shuffled", shuffled(n))
	}
}
