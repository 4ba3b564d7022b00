package ring

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestQueueBehavesAsASlice(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var q Queue[int]
	model := []int{}
	for n := range 5000 {
		switch i := random.IntN(len(model) + 1); random.IntN(4) {
		case 0:
			q.Push(n)
			model = append(model, n)
		case 1:
			q.Insert(i, n)
			model = slices.Insert(model, i, n)
		case 2:
			if len(model) > 0 {
				require.Equal(t, model[0], q.Pop())
				model = model[1:]
			}
		default:
			if i < len(model) {
				q.Remove(i)
				model = slices.Delete(model, i, i+1)
			}
		}
		got := make([]int, q.Len())
		for i := range got {
			got[i] = *q.At(i)
		}
		require.Equal(t, model, got)
	}
}

func TestQueueShrinksAfterABurstButNotBetweenBursts(t *testing.T) {
	var q Queue[int]
	burst := func(n int) {
		for i := range n {
			q.Push(i)
		}
		for i := range n {
			if q.Pop() != i {
				t.Fatal("out of order")
			}
		}
	}
	require.Zero(t, testing.AllocsPerRun(100, func() { burst(1000) }))
	for range 20_000 {
		burst(1)
	}
	require.LessOrEqual(t, len(q.items), minToShrink)
}
