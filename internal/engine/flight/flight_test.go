package flight_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/parttest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

func TestAckTakesAFrameOutOfFlightAndSettlesItsMessages(t *testing.T) {
	r := newRig(t)
	first := r.send(100)
	r.advance(time.Millisecond)
	second := r.send(200, wire.Reliable)
	require.Equal(t, 300, r.Bytes())

	require.Equal(t, []congestion.Transmission{{Number: 2, At: r.now, Bytes: 200}}, r.judge(window.Acked, second).Acked)
	require.Equal(t, 100, r.Bytes())
	require.Equal(t, []bool{true}, parttest.Notices(r.queue))
	_, ok := r.SentAt(second)
	require.False(t, ok)
	sentAt, _ := r.SentAt(first)
	require.Equal(t, mono.Start, sentAt)

	r.judge(window.Acked, first)
	require.Equal(t, uint64(3), r.send(100), "numbers are never reused")
}

func TestLostFrameQueuesItsReliableMessagesAgainAndGivesUpTheRest(t *testing.T) {
	r := newRig(t)
	lost := r.judge(window.Lost, r.send(100, wire.Reliable, wire.Unreliable)).Lost
	require.Equal(t, []congestion.Transmission{{Number: 1, At: r.now, Bytes: 100}}, lost)
	require.Zero(t, r.Bytes())
	require.False(t, r.HasRetransmission())
	require.Len(t, r.queued(), 1)
	require.Equal(t, []bool{false}, parttest.Notices(r.queue))
}

func TestRetransmissionsKeepTheirIDsTheirOrderAndOnlyReliablePieces(t *testing.T) {
	r := newRig(t)
	first, second := r.send(100, wire.Unreliable, wire.Reliable), r.send(200, wire.Unreliable)
	require.Len(t, r.judge(window.Resend, second, first).Lost, 2)
	require.Zero(t, r.Bytes())
	require.Empty(t, r.queued())
	require.Equal(t, []bool{false, false}, parttest.Notices(r.queue))

	for _, want := range []struct{ id, bytes, pieces int }{{102, 200, 0}, {101, 100, 1}} {
		id, bytes, ok := r.PollRetransmission()
		require.True(t, ok)
		require.Equal(t, uint32(want.id), id)
		require.Equal(t, want.bytes, bytes)
		require.Len(t, r.TakeRetransmission(), want.pieces)
	}
	require.False(t, r.HasRetransmission())
	_, ok := r.SentAt(first)
	require.False(t, ok, "a resend is a new transmission")
}

func TestLateAckCancelsARetransmission(t *testing.T) {
	r := newRig(t)
	number := r.send(100, wire.Reliable)
	r.judge(window.Resend, number)
	require.Empty(t, r.judge(window.Acked, number).Acked, "the controller hears of each frame once")
	require.Zero(t, r.Bytes())
	require.Equal(t, []bool{true}, parttest.Notices(r.queue))

	_, _, ok := r.PollRetransmission()
	require.False(t, ok)
	require.False(t, r.HasRetransmission())
}

func TestCopyRepeatsReliableMessagesAndLeavesTheFrameInFlight(t *testing.T) {
	r := newRig(t)
	number := r.send(100, wire.Reliable, wire.Unreliable)
	r.judge(window.Copy, number)
	require.True(t, r.feedback.Empty())
	require.Equal(t, 100, r.Bytes())
	require.Len(t, r.queued(), 1)

	r.judge(window.Acked, number)
	r.judge(window.Copy, number)
	require.Empty(t, r.queued())
}

func TestVerdictOnWhatIsNotInFlightIsReturned(t *testing.T) {
	r := newRig(t)
	retired, retransmitted, acked, flying := r.send(1), r.send(1), r.send(1), r.send(1)
	r.judge(window.Acked, retired, acked)
	r.judge(window.Resend, retransmitted)
	for _, wrong := range []window.Verdict{
		{Fate: window.Acked}, {Fate: window.Acked, Number: retired}, {Fate: window.Acked, Number: acked},
		{Fate: window.Acked, Number: flying + 1}, {Fate: window.Lost, Number: retransmitted}, {Fate: window.Resend, Number: retransmitted},
		{Number: flying},
	} {
		require.Equal(t, &wrong, r.Apply(r.now, []window.Verdict{wrong, {Fate: window.Acked, Number: flying}}, &r.feedback))
	}
	require.Equal(t, 1, r.Bytes())
}

func TestResetFeedbackIsEmptyUntilItHasEvenASample(t *testing.T) {
	r := newRig(t)
	r.judge(window.Acked, r.send(100))
	r.feedback.Reset()
	require.True(t, r.feedback.Empty())
	require.Zero(t, r.feedback.NewestAcked)
	r.feedback.Event.Sample = time.Millisecond
	require.False(t, r.feedback.Empty())
}

func TestAbandonKeepsOnlyTheStatistics(t *testing.T) {
	r := newRig(t)
	r.send(100)
	r.judge(window.Resend, r.send(100))
	r.Abandon()
	_, lost := r.Loss()
	require.Equal(t, uint64(1), lost)
	require.Equal(t, uint64(2), r.Newest())
	require.Zero(t, r.Bytes())
	require.False(t, r.HasRetransmission())
}

func TestSteadyFlightKeepsNoMemoryForFinishedFrames(t *testing.T) {
	r, verdicts := newRig(t), []window.Verdict{{Fate: window.Acked}}
	require.Zero(t, testing.AllocsPerRun(1, func() {
		for range 10_000 {
			verdicts[0].Number = r.send(100)
			r.feedback.Reset()
			r.Apply(r.now, verdicts, &r.feedback)
		}
	}))
}
