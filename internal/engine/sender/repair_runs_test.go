package sender_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/parttest"
)

func TestShortRunsOfRepairsNeverAddUpToABreach(t *testing.T) {
	repairer := steeredRepairer{}
	r := newRig(t, unlimited, repairer.install)
	for range 10_000 {
		repairer.due = []int{0, 0, 0}
		require.NoError(t, parttest.Fault(func() { r.Transmit(r.now) }))
		require.Empty(t, repairer.due)
	}
}
