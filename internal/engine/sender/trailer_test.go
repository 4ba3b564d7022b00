package sender_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

// greedyWindow fills all the room that an ack is given.
type greedyWindow struct{ window.Window }

func (greedyWindow) AppendAck(dst []byte, _ mono.Time, room int) []byte {
	return append(dst, make([]byte, room)...)
}

func TestFrameWithATimingFitsTheMTUAndCountsWholeInFlight(t *testing.T) {
	timed := 0
	for size := 900; size < 1300; size++ {
		r := newRig(t, unlimited, sealed)
		r.window.Window = greedyWindow{r.window.Window}
		r.Acker.Enabled, r.shared.Host.MinGranularity = true, 20*ms
		r.push(wire.Reliable, size, 2000)
		r.Transmit(r.now)

		sent := 0
		for _, d := range r.out.Take() {
			require.LessOrEqual(t, len(d.Bytes), format.BaseMTU, size)
			if kind, _ := format.ParseEnvelope(d.Bytes); kind != kind.Plain() {
				timed++
			}
			sent += len(d.Bytes)
		}
		require.Equal(t, sent, r.Stats().InFlight, size)
	}
	require.Positive(t, timed)
}

// talkativeWindow has one ack due, which fills its room.
type talkativeWindow struct {
	greedyWindow
	due mono.Time
}

func (w *talkativeWindow) AckDue() mono.Time { return w.due }

func (w *talkativeWindow) AppendAck(dst []byte, now mono.Time, room int) []byte {
	w.due = 0
	return w.greedyWindow.AppendAck(dst, now, room)
}

func TestTimingComesOutOfTheRoomOfABareAck(t *testing.T) {
	size := func(timed bool) int {
		r := newRig(t, unlimited)
		r.window.Window = &talkativeWindow{greedyWindow{r.window.Window}, r.now}
		r.Acker.Enabled, r.shared.Host.MinGranularity = timed, 20*ms
		r.Transmit(r.now)
		acks := r.out.Take()
		require.Len(t, acks, 1)
		return len(acks[0].Bytes)
	}
	require.Equal(t, size(false), size(true))
}
