package driver

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/mono"
)

// Batches do not sleep while there is a backlog.
func TestBacklogEndsWhileTheTimersAreHeld(t *testing.T) {
	var hold timerHold
	require.False(t, hold.mayRun(mono.Start, true))
	hold.heldUntil = mono.Start.Add(maxHold)
	require.False(t, hold.mayRun(mono.Start.Add(time.Millisecond), false))
	require.Zero(t, hold.unreadSince)
}
