package ledger_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/window/ledger"
)

var resentAt = mono.Start.Add(2 * roundTrip)

// silence has transmissions 1 to 4 time out, and the first three retransmitted as 5 to 7.
func silence() *ledger.Ledger {
	l := sending(4)
	for i := range uint64(4) {
		l.Resend(first+i, 0, new(window.Report))
	}
	for i := range uint64(3) {
		l.OnSent(first+i, window.Sent{Number: 5 + i, At: resentAt, Resent: true})
	}
	return l
}

// spuriousLosses acks a frame, and returns the transmissions that are then reported as spurious losses.
func spuriousLosses(l *ledger.Ledger, now mono.Time, id uint64) (numbers []uint64) {
	var report window.Report
	l.Ack(now, one(id), &report)
	for _, v := range report.Verdicts {
		if v.Fate == window.LostInError {
			numbers = append(numbers, v.Number)
		}
	}
	return numbers
}

func TestOneSpuriousTimeoutMakesTheOthersSpuriousOnceTheyAreAcked(t *testing.T) {
	l, now := silence(), resentAt.Add(roundTrip)
	require.Empty(t, spuriousLosses(l, now, first), "the retransmission may be what has arrived")
	require.ElementsMatch(t, []uint64{1, 4}, spuriousLosses(l, now, first+3))
	require.Equal(t, []uint64{2}, spuriousLosses(l, now, first+1))
}

func TestAckTooSoonForARetransmissionReportsEachSpuriousLossOnce(t *testing.T) {
	l := silence()
	require.Equal(t, []uint64{1}, spuriousLosses(l, resentAt, first))
	require.Equal(t, []uint64{2}, spuriousLosses(l, resentAt, first+1))
	require.Equal(t, []uint64{3}, spuriousLosses(l, resentAt.Add(roundTrip), first+2))
}

func TestTimeoutsStayLossesOnceALaterFrameIsAcked(t *testing.T) {
	l, now := silence(), resentAt.Add(roundTrip)
	l.OnSent(l.Next(), window.Sent{Number: 8, At: resentAt})
	require.Empty(t, spuriousLosses(l, now, first))
	require.Empty(t, spuriousLosses(l, now, first+4))
	require.Equal(t, []uint64{4}, spuriousLosses(l, now, first+3))
}

func TestFrameThatTimedOutIsRememberedLongerThanTheTimeoutSuggests(t *testing.T) {
	l, now := sending(2), mono.Start.Add(time.Second-1)
	l.Abandon(now, first, new(window.Report))
	l.Abandon(now, first+1, new(window.Report))
	require.Equal(t, []uint64{1}, spuriousLosses(l, now, first))
	require.Equal(t, []uint64{2}, spuriousLosses(l, now.Add(1), first+1))
}

func TestRetransmissionWithANewMinimumRTTIsNotSpurious(t *testing.T) {
	l := silence()
	require.Empty(t, spuriousLosses(l, resentAt.Add(roundTrip*3/4), first))
	require.Empty(t, spuriousLosses(l, resentAt.Add(roundTrip), first+1))
}
