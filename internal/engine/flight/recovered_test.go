package flight_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/parttest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

func TestRecoveredFrameIsALossWhoseMessagesAreAcked(t *testing.T) {
	r := newRig(t)
	event := r.judge(window.Recovered, r.send(100, wire.Reliable, wire.Unreliable))
	require.Equal(t, []congestion.Transmission{{Number: 1, At: r.now, Bytes: 100}}, event.Lost)
	require.Empty(t, event.Acked)
	require.Zero(t, r.feedback.NewestAcked, "it is no sample of the delivery rate")
	_, lost := r.Loss()
	require.Equal(t, uint64(1), lost)

	require.Zero(t, r.Bytes())
	require.Empty(t, r.queued())
	require.False(t, r.HasRetransmission())
	require.Equal(t, []bool{true, true}, parttest.Notices(r.queue))
}

func TestOnlyAFrameInFlightCanBeRecovered(t *testing.T) {
	for _, earlier := range []window.Fate{window.Acked, window.Lost, window.Resend, window.Recovered} {
		r := newRig(t)
		number := r.send(100, wire.Reliable)
		r.judge(earlier, number)
		wrong := window.Verdict{Fate: window.Recovered, Number: number}
		require.Equal(t, &wrong, r.Apply(r.now, []window.Verdict{wrong}, &r.feedback), "after the fate %d", earlier)
		require.Zero(t, r.Bytes())
	}
}

func TestOnlyFramesOfCopiesOrParityAreRepair(t *testing.T) {
	r := newRig(t)
	original, empty, parity := r.send(100, wire.Reliable), r.send(100), r.send(100)
	r.OnRepairSent()
	r.judge(window.Copy, original)
	copies := r.send(100)
	require.True(t, r.JustSent().Trailing)
	r.judge(window.Copy, original)
	mixed := r.send(100, wire.Reliable)

	for number, want := range map[uint64]bool{original: false, empty: false, parity: true, copies: true, mixed: false} {
		require.Equal(t, want, r.judge(window.Acked, number).Acked[0].Trailing, "frame %d", number)
	}
}
