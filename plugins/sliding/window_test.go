package sliding_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/sliding"
)

func TestModDifferenceTable(t *testing.T) {
	const fourNumbers seqnum.Space = 2
	for _, row := range []struct{ leading, trailing, difference uint32 }{{1, 1, 0}, {2, 1, 1}, {3, 1, 2}, {0, 1, 3}} {
		require.Equal(t, row.difference, fourNumbers.Distance(row.leading, row.trailing))
	}
}

func TestMRShiftsRightUntilBitZeroIsClear(t *testing.T) {
	l := newLink(t, sliding.Config{Window: 8}, 0)
	l.send(8)
	for _, step := range []struct {
		frame   int
		lnR, mr byte
	}{{1, 0, 0b10}, {2, 0, 0b110}, {5, 0, 0b100110}, {0, 3, 0b100}, {3, 4, 0b10}, {7, 4, 0b1010}, {4, 6, 0b10}, {6, 8, 0}} {
		require.True(t, l.arrive(step.frame))
		require.False(t, l.arrive(step.frame), "a duplicate")
		want := []byte{0, 0, 0, step.lnR}
		if step.mr != 0 {
			want = append(want, 0, 0, 0, 0, step.mr)
		}
		require.Equal(t, want, l.write()[1:], "after frame %d", step.frame)
	}
}

func TestLnSStaysWithinWOfLnA(t *testing.T) {
	l := newLink(t, sliding.Config{Window: 3}, nearWrap)
	require.Equal(t, 3, l.send(9))
	l.arrive(1)
	l.ackAll()
	require.Zero(t, l.send(9))
	l.arrive(0)
	l.ackAll()
	require.Equal(t, 2, l.send(9))
}

func TestSelectiveRetransmitsOnlyWhatIsNotInMA(t *testing.T) {
	l := newLink(t, sliding.Config{}, nearWrap)
	l.send(8)
	require.True(t, l.arrive(0, 2, 3, 4, 5, 6))
	l.wait(roundTrip)
	l.ackAll()
	require.Equal(t, []int{1}, l.retransmit(), "it has been overtaken")
	require.Equal(t, timeout, l.expire())
	require.Equal(t, []int{7, 1}, l.retransmit())
}

func TestGoBackNDiscardsAndRetransmitsEverythingAfterALoss(t *testing.T) {
	l := newLink(t, sliding.Config{GoBackN: true}, nearWrap)
	l.send(3)
	l.wait(20 * ms)
	l.send(3)
	require.True(t, l.arrive(0))
	for _, frame := range span(2, 5) {
		require.False(t, l.arrive(frame))
	}
	l.ackAll()
	require.Equal(t, []int{0}, l.take(window.Acked))
	require.Equal(t, timeout, l.expire(), "from the last progress")
	require.Equal(t, span(1, 5), l.retransmit())
	require.True(t, l.arrive(span(1, 5)...))
}

func TestTimeoutDoublesOnceARoundWhileThePeerIsSilent(t *testing.T) {
	l := newLink(t, sliding.Config{}, nearWrap)
	l.send(1)
	l.wait(ms)
	l.send(1)
	for _, want := range []time.Duration{timeout, 2 * timeout, 4 * timeout, time.Second, time.Second} {
		require.Equal(t, want-ms, l.expire())
		require.Equal(t, []int{0}, l.retransmit())
		require.Equal(t, ms, l.expire())
		require.Equal(t, []int{1}, l.retransmit())
	}
	l.arrive(0)
	l.ackAll()
	require.Equal(t, timeout, l.expire())
}

func TestOnlyALoneFrameInOrderWaitsForItsAck(t *testing.T) {
	l := newLink(t, sliding.Config{}, nearWrap)
	l.send(9)
	require.Empty(t, l.write())
	for _, step := range []struct {
		frames []int
		wait   time.Duration
	}{{[]int{0}, 25 * ms}, {[]int{1, 2}, 0}, {[]int{4}, 0}, {[]int{5}, 25 * ms}, {[]int{3}, 0}, {[]int{3}, 0}} {
		l.arrive(step.frames...)
		require.Equal(t, l.now.Add(step.wait), l.receiver.AckDue(), "frames %v", step.frames)
		l.write()
	}
}

func TestOnlyTheFirstReportOfAFrameSentOnceGivesAnRTTSample(t *testing.T) {
	l := newLink(t, sliding.Config{}, nearWrap)
	l.send(3)
	l.arrive(1)
	l.wait(ms)
	l.ackAll()
	require.EqualValues(t, 2, l.report.Sampled)
	require.Equal(t, 960*time.Microsecond, l.report.AckDelay)

	l.report.Sampled = 0
	l.arrive(2)
	l.write()
	l.arrive(0)
	l.ackAll()
	l.send(1)
	l.expire()
	l.arrive(l.retransmit()...)
	l.ackAll()
	require.ElementsMatch(t, span(0, 3), l.take(window.Acked))
	require.Zero(t, l.report.Sampled)
}

func TestWindowIsAtMostHalfOfTheIDs(t *testing.T) {
	err := sliding.New(sliding.Config{Bits: 8, Window: 129}).Err
	require.ErrorIs(t, err, plugin.ErrInvalid)
	require.ErrorContains(t, err, "window must be at most 128")
	require.ErrorContains(t, sliding.New(sliding.Config{Bits: -1}).Err, "bits must be")

	// At that limit, the retransmissions of a whole window still pass for old.
	l := newLink(t, sliding.Config{Bits: 8}, nearWrap)
	require.Equal(t, 128, l.send(256))
	require.True(t, l.arrive(span(0, 127)...))
	for _, frame := range span(0, 127) {
		require.False(t, l.arrive(frame))
	}
}

func TestDuplicateAfterAWraparoundFoolsEightBitsAndNotTheDefault(t *testing.T) {
	for bits, fooled := range map[int]bool{8: true, 0: false} {
		l := newLink(t, sliding.Config{Bits: bits}, nearWrap)
		for frame := range 256 {
			l.send(1)
			l.arrive(frame)
			l.ackAll()
		}
		require.Equal(t, fooled, l.arrive(0))
	}
}

func TestAckThatComesAWindowLateAcksNothing(t *testing.T) {
	l := newLink(t, sliding.Config{Bits: 2}, 0)
	l.send(2)
	l.arrive(1)
	late := slices.Clone(l.write())
	l.arrive(0)
	l.ackAll()
	l.take(window.Acked)
	require.Equal(t, 2, l.send(2))
	l.read(late)
	require.Empty(t, l.report.Verdicts)
}

func TestFlagsHaveAnyLengthAndBlocksStaySmall(t *testing.T) {
	const frames = 30_000
	l := newLink(t, sliding.Config{}, nearWrap)
	l.send(frames)
	var lost []int
	for frame := range frames {
		if frame%1000 == 0 {
			lost = append(lost, frame)
		} else {
			l.arrive(frame)
		}
	}
	for l.receiver.AckDue() != 0 {
		require.LessOrEqual(t, len(l.write()), window.MinAckRoom)
		l.read(l.block)
	}
	require.Len(t, l.take(window.Acked), frames-len(lost))
	require.Equal(t, lost, l.retransmit())
	require.True(t, l.arrive(lost...))
	require.Len(t, l.write(), 5, "LnR has passed all the flags")
	l.read(l.block)
	require.Equal(t, lost, l.take(window.Acked))
}

func TestFlagSurvivesFiveLostBlocksAndReturnsWithADuplicate(t *testing.T) {
	for lostBlocks, heard := range map[int]bool{5: true, 6: false} {
		l := newLink(t, sliding.Config{}, 0)
		l.send(100)
		l.arrive(1)
		for n := range lostBlocks {
			l.arrive(50 + n)
			l.write()
		}
		l.arrive(99)
		l.ackAll()
		require.Equal(t, heard, slices.Contains(l.take(window.Acked), 1))
		l.arrive(1)
		l.ackAll()
		require.Equal(t, !heard, slices.Contains(l.take(window.Acked), 1))
	}
}

func TestFalseAndMalformedBlocksAckNothing(t *testing.T) {
	l := newLink(t, sliding.Config{Window: 100}, 0)
	l.send(10)
	l.read([]byte{1, 0, 0, 0, 11})
	l.read([]byte{1, 0x7f, 0, 0, 0})
	l.read([]byte{1, 0, 0, 0, 5, 5, 0, 0, 0, 1})
	for name, block := range map[string][]byte{
		"empty":             {},
		"short LnR":         {1, 0, 0, 0},
		"absurd delay":      {0xff, 0xff, 0x7f, 0, 0, 0, 1},
		"short piece":       {1, 0, 0, 0, 1, 0, 0, 0, 2},
		"no flags":          {1, 0, 0, 0, 1, 0, 0, 0, 0, 0},
		"beyond the window": {1, 0, 0, 0, 1, 100, 0, 0, 0, 1},
	} {
		require.ErrorIs(t, l.sender.OnAck(l.now, block, &l.report), wire.ErrMalformed, name)
	}
	require.Zero(t, l.report)
	require.False(t, l.receiver.OnArrival(l.now, 100), "beyond the window")

	l = newLink(t, sliding.Config{GoBackN: true}, 0)
	l.send(10)
	require.ErrorIs(t, l.sender.OnAck(l.now, []byte{1, 0, 0, 0, 0, 0, 0, 0, 0, 2}, &l.report), wire.ErrMalformed)
}

func TestPeersMustAgreeOnTheForm(t *testing.T) {
	catalog := plugin.Catalog{Plugins: []plugin.Plugin{sliding.New(sliding.Config{})}}
	plugins, err := catalog.Parse("sliding:gobackn,bits=8,window=100")
	require.NoError(t, err)
	require.Equal(t, "sliding:bits=8,gobackn=true,window=100", plugins[0].Describe().Terms())
}
