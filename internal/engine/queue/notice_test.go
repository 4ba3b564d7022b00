package queue_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/wire"
)

func TestFirstNoticeOfASeparateChannelWakesItsReader(t *testing.T) {
	f := newFixture(plain)
	notices := f.SeparateNotices(0)
	sent := f.sendEach(wire.Reliable)
	require.Zero(t, f.PollEvents()&queue.Noticed)
	sent[0].OnAcked()
	require.Equal(t, 1, notices.Len())
	require.NotZero(t, f.PollEvents()&queue.Noticed)
}
