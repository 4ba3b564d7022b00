package ledger_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/window/ledger"
)

// timeOut has a frame time out, and be retransmitted at once as this transmission.
func timeOut(l *ledger.Ledger, now mono.Time, id, number uint64) {
	l.Resend(id, 0, new(window.Report))
	l.OnSent(id, window.Sent{Number: number, At: now, Resent: true})
}

func TestSpuriousTimeoutUndoesNoLossOfALaterEpisode(t *testing.T) {
	l := sending(1)
	timeOut(l, resentAt, first, 2)
	require.Equal(t, []uint64{1}, spuriousLosses(l, resentAt, first))

	l.OnSent(first+1, window.Sent{Number: 3, At: resentAt.Add(roundTrip)})
	timeOut(l, resentAt.Add(3*roundTrip), first+1, 4)
	require.Empty(t, spuriousLosses(l, resentAt.Add(4*roundTrip), first+1))
}

func TestSpuriousTimeoutUndoesNoLossOfAnEarlierEpisode(t *testing.T) {
	l := sending(1)
	timeOut(l, resentAt, first, 2)
	require.Empty(t, spuriousLosses(l, resentAt.Add(roundTrip), first))

	l.OnSent(first+1, window.Sent{Number: 3, At: resentAt.Add(2 * roundTrip)})
	l.Abandon(resentAt.Add(4*roundTrip), first+1, new(window.Report))
	require.Equal(t, []uint64{3}, spuriousLosses(l, resentAt.Add(5*roundTrip), first+1))
}

func TestLaterFrameOfTheEpisodeAlsoProvesItSpurious(t *testing.T) {
	l, now := silence(), resentAt.Add(2*roundTrip)
	l.OnSent(first+4, window.Sent{Number: 8, At: resentAt})
	l.Abandon(now, first+4, new(window.Report))
	require.Empty(t, spuriousLosses(l, now, first))
	require.ElementsMatch(t, []uint64{1, 8}, spuriousLosses(l, now, first+4))
}

func TestEndlessEpisodeHasBoundedMemory(t *testing.T) {
	const most = 1 << 16
	l := sending(2)
	for n := range uint64(most + 10) {
		timeOut(l, resentAt, first, 3+n)
	}
	l.Abandon(resentAt, first+1, new(window.Report))
	require.Equal(t, []uint64{2}, spuriousLosses(l, resentAt, first+1))
	require.LessOrEqual(t, len(spuriousLosses(l, resentAt, first)), most)
}

func TestSpuriousTimeoutIsNoSignOfReordering(t *testing.T) {
	l := sending(20)
	l.Abandon(resentAt, first, new(window.Report))
	spuriousLosses(l, resentAt, first+9)
	require.Equal(t, []uint64{1}, spuriousLosses(l, resentAt, first))
	require.Equal(t, mono.Start, l.OvertakenAt(l.InFlight(first+6)), "three later frames still make a loss")
}

func TestFrameThatWasOvertakenIsForgottenAfterAFewTimeouts(t *testing.T) {
	l, now := sending(2), mono.Start.Add(10*roundTrip)
	spuriousLosses(l, mono.Start.Add(roundTrip), first+1)
	l.Abandon(now, first, new(window.Report))
	require.Empty(t, spuriousLosses(l, now, first))
}
