package prefetch_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/prefetch"
)

// A plugin may be a value of any kind.
func TestAnyValueCanBePrefetchedWithoutAnAllocation(t *testing.T) {
	plugins := []any{nil, (*int)(nil), new(struct{}), struct{ a, b int }{}, new([1 << 20]byte), func() {}, map[int]int{}}
	require.Zero(t, testing.AllocsPerRun(10, func() {
		for _, plugin := range plugins {
			prefetch.Plugin(plugin)
		}
		var onStack [200]byte
		prefetch.Value(&onStack)
		prefetch.Value[int](nil)
	}))
}
