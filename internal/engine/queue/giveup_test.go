package queue_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/wire"
)

func TestMessageCancelledBeforeItStartsIsNoPartOfTheDeliveredCount(t *testing.T) {
	f := newFixture(plain)
	f.sendEach(wire.Reliable)
	f.push(0, wire.Reliable, "cancelled", 2)
	require.True(t, f.Cancel(f.now, 0, 2, true))
	f.OnDeliveredCount(1)
	require.False(t, f.Abandon())
	require.Equal(t, []queue.Notice{{Tag: 2}, {Tag: 1, Acked: true}}, f.notices())
}

func TestExpiredCopySettlesItsMessageOnlyIfItIsTheLastPiece(t *testing.T) {
	for _, originalLost := range []bool{true, false} {
		f := newFixture(plain)
		f.pushWithTTL(10, time.Second, 1)
		original := f.take(100)
		original.Copy()
		if originalLost {
			original.OnLost(f.now) // its copy stands in for it
		}
		f.now = f.now.Add(time.Second)
		require.Empty(t, f.takeAll())
		require.Equal(t, originalLost, f.Flushed())
		if !originalLost {
			original.OnAcked()
		}
		require.Equal(t, []queue.Notice{{Tag: 1, Acked: !originalLost}}, f.notices())
	}
}
