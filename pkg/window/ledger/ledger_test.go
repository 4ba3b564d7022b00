package ledger_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/window/ledger"
)

const (
	roundTrip = 80 * time.Millisecond
	maxDelay  = 25 * time.Millisecond
)

var first = ledger.IDs.First(1<<32 - 5)

// sending returns a ledger whose frame first+i is transmission i+1.
func sending(frames int) *ledger.Ledger {
	estimate := rtt.New()
	estimate.Add(roundTrip, 0)
	l := ledger.New(first, &estimate)
	for n := range uint64(frames) {
		l.OnSent(l.Next(), window.Sent{Number: n + 1, At: mono.Start})
	}
	return &l
}

func one(id uint64) seqnum.Range { return seqnum.Range{Start: id, End: id + 1} }

func TestEveryArrivalIsAckedOnceHoweverScatteredAndHoweverSmallTheRoom(t *testing.T) {
	const frames = 1000
	l, receipts := sending(frames), ledger.NewReceipts(maxDelay)
	var want []window.Verdict
	for _, n := range rand.New(rand.NewPCG(1, 1)).Perm(frames)[:frames/2] {
		receipts.OnArrival(mono.Start, first+uint64(n))
		want = append(want, window.Verdict{Fate: window.Acked, Number: uint64(n + 1)})
	}
	var report window.Report
	for receipts.Due() != 0 {
		block := receipts.Append(nil, mono.Start, window.MinAckRoom)
		require.LessOrEqual(t, len(block), window.MinAckRoom)
		_, err := l.OnReceipts(mono.Start, block, maxDelay, &report)
		require.NoError(t, err)
	}
	require.ElementsMatch(t, want, report.Verdicts)
}

func TestAckOfALoneFrameIsDelayedAndReportsItsDelay(t *testing.T) {
	l, receipts, now := sending(6), ledger.NewReceipts(maxDelay), mono.Start
	receipts.OnArrival(now, first)
	receipts.Append(nil, now, 100)
	require.Empty(t, receipts.Append(nil, now, 100), "there is no news")

	receipts.OnArrival(now, first+1)
	require.Equal(t, now.Add(maxDelay), receipts.Due())
	var report window.Report
	_, err := l.OnReceipts(now, receipts.Append(nil, now.Add(16*time.Millisecond), 100), maxDelay, &report)
	require.NoError(t, err)
	require.EqualValues(t, 2, report.Sampled)
	require.Equal(t, 16*time.Millisecond, report.AckDelay)

	for _, ids := range [][]uint64{{first + 2, first + 3}, {first + 5}} {
		for _, id := range ids {
			receipts.OnArrival(now, id)
		}
		require.Equal(t, now, receipts.Due(), "a second frame, or a gap, is acked at once")
		receipts.Append(nil, now, 100)
	}
}

func TestFrameIsLostByPacketOrTimeThreshold(t *testing.T) {
	l := sending(5)
	l.Ack(mono.Start, one(first+3), new(window.Report))
	require.Equal(t, mono.Start, l.OvertakenAt(l.InFlight(first)))
	require.Equal(t, mono.Start.Add(roundTrip*9/8), l.OvertakenAt(l.InFlight(first+1)))
	require.Zero(t, l.OvertakenAt(l.InFlight(first+4)))
	require.Nil(t, l.InFlight(first+3))
}

func TestLateAckShowsThatAFrameWasNotLost(t *testing.T) {
	l := sending(3)
	var report window.Report
	l.Abandon(mono.Start, first, &report)
	l.Resend(first+1, 77, &report)
	require.Equal(t, first+1, l.Oldest())
	id, _ := l.Longest()
	require.Equal(t, first+2, id)

	require.True(t, l.Ack(mono.Start, seqnum.Range{End: first + 2}, &report))
	require.False(t, l.Ack(mono.Start, seqnum.Range{End: first + 2}, &report))
	require.Equal(t, []window.Verdict{
		{Fate: window.Lost, Number: 1}, {Fate: window.Resend, Number: 2, ID: 77},
		{Fate: window.LostInError, Number: 1}, {Fate: window.Acked, Number: 2}, {Fate: window.LostInError, Number: 2},
	}, report.Verdicts)
}

func FuzzReceipts(f *testing.F) {
	f.Add([]byte{0, 0, 0, 0, 2, 3, 8, 2})
	f.Add([]byte{0xff, 0x01, 0xff, 0xff, 0xff, 0xfd, 0xff, 0xff, 0x7f, 3, 1})
	f.Fuzz(func(t *testing.T, block []byte) {
		const frames = 20
		var report window.Report
		l := sending(frames)
		for range 2 {
			if _, err := l.OnReceipts(mono.Start, block, maxDelay, &report); err != nil {
				break
			}
		}
		seen := map[uint64]bool{}
		for _, v := range report.Verdicts {
			require.True(t, v.Fate == window.Acked && v.Number >= 1 && v.Number <= frames && !seen[v.Number])
			seen[v.Number] = true
		}
		require.LessOrEqual(t, report.AckDelay, maxDelay)
	})
}

func TestSuccessorTellsWhenTheNextFrameLeftAndWhetherItArrived(t *testing.T) {
	l := sending(2)
	l.OnSent(l.Next(), window.Sent{Number: 3, At: mono.Start.Add(time.Millisecond)})
	l.OnSent(l.Next(), window.Sent{Number: 4, At: mono.Start.Add(time.Millisecond)})
	l.Ack(mono.Start, one(first+2), new(window.Report))
	type successor struct {
		gap         time.Duration
		arrived, ok bool
	}
	for id, want := range map[uint64]successor{
		first - 1: {}, first: {ok: true}, first + 1: {time.Millisecond, true, true}, first + 3: {},
	} {
		gap, arrived, ok := l.Successor(id)
		require.Equal(t, want, successor{gap, arrived, ok}, "ID %d", id)
	}
}
