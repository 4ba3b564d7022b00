package bitfield_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

// In the article's example the ack is 100, the first bit is 99, and the last 68.
func TestBitNAcksTheAckMinusN(t *testing.T) {
	l := newLink(t, 1)
	l.send(120)
	l.arrive(68, 98, 99, 100)
	l.wait(ms)
	block := l.write()
	require.Equal(t, []byte{1 + 1000/64, 0, 0, 0, 100, 0b1000_0000, 0, 0, 0b11}, block)

	l.read(block)
	require.Equal(t, []uint64{68, 98, 99, 100}, l.fates(window.Acked))
	require.EqualValues(t, 100, l.report.Sampled)
	require.Equal(t, 960*time.Microsecond, l.report.AckDelay)
}

func TestThereIsNoAckBeforeTheFirstFrame(t *testing.T) {
	l := newLink(t, 0)
	require.Empty(t, l.write())
	l.arrive(1)
	require.Equal(t, []byte{1, 0, 0, 0, 0, 0, 0, 0, 0}, l.write())
}

func TestEveryFrameRepeatsTheAckWhichGivesOneRTTSample(t *testing.T) {
	l := newLink(t, nearWrap)
	l.send(1)
	l.arrive(1)
	for range 100 {
		l.write()
	}
	l.ack()
	require.Equal(t, []uint64{1}, l.fates(window.Acked))
	require.Zero(t, l.report.Sampled)
}

func TestAckIsDelayedForALoneFrameButNotForASecond(t *testing.T) {
	l := newLink(t, nearWrap)
	l.arrive(1)
	require.Equal(t, l.now.Add(25*ms), l.receiver.AckDue())
	l.arrive(2)
	require.Equal(t, l.now, l.receiver.AckDue())
	l.write()
	require.Zero(t, l.receiver.AckDue())

	require.False(t, l.arrive(2), "a duplicate")
	require.True(t, l.arrive(4, 3))
}

func TestFrameIsLostAfterASecondAndItsIDIsNotReused(t *testing.T) {
	l := newLink(t, 7)
	l.send(33)
	l.arrive(span(2, 33)...)
	l.ack()
	require.Equal(t, l.now.Add(time.Second), l.sender.Deadline())
	l.wait(time.Second)
	l.review()
	require.Equal(t, []uint64{1}, l.fates(window.Lost))
	require.Zero(t, l.sender.Deadline())
	id, _ := l.sender.NextID()
	require.EqualValues(t, 7+33, id)
}

func TestFrameThatTheFieldHasPassedIsLostAtOnce(t *testing.T) {
	l := newLink(t, nearWrap)
	l.send(34)
	l.arrive(span(3, 34)...)
	l.ack()
	require.Equal(t, []uint64{1}, l.fates(window.Lost), "the second is still in the field")
}

func TestBatchFarLongerThanTheFieldIsAckedWhole(t *testing.T) {
	for _, batch := range []uint64{34, 11 * 33, 11*33 + 1, 30_000} {
		l := newLink(t, nearWrap)
		l.send(int(batch))
		l.arrive(span(1, batch)...)
		for l.receiver.AckDue().Due(l.now) {
			l.ack()
			require.LessOrEqual(t, len(l.block), window.MinAckRoom)
		}
		require.Empty(t, l.fates(window.Lost))
		require.Equal(t, span(1, batch), slices.Sorted(slices.Values(l.fates(window.Acked))))
	}
}

func TestThreeLostBlocksInARowLoseNoFrameAtAHighRate(t *testing.T) {
	const batch = 20
	l := newLink(t, nearWrap)
	for n := range uint64(40) {
		l.send(batch)
		l.arrive(span(n*batch+1, n*batch+batch)...)
		if block := l.write(); n%4 == 3 {
			l.read(block)
		}
	}
	require.Empty(t, l.fates(window.Lost))
	require.Len(t, l.fates(window.Acked), 40*batch)
}

func TestLateFramesAreAckedAndRaiseTheReorderingThreshold(t *testing.T) {
	l := newLink(t, nearWrap)
	for _, first := range []uint64{1, 101} {
		l.send(100)
		l.arrive(span(first+3, first+99)...)
		l.wait(roundTrip)
		l.ack()
		l.wait(5 * ms)
		require.True(t, l.arrive(first+1, first, first+2))
		require.Equal(t, l.now, l.receiver.AckDue())
		l.ack()
	}
	require.Equal(t, span(1, 3), l.fates(window.Lost))
	require.Equal(t, span(1, 3), l.fates(window.LostInError))
	require.Subset(t, l.fates(window.Acked), span(101, 103))
}

func TestIDsInUseAreBounded(t *testing.T) {
	l := newLink(t, nearWrap)
	l.send(1<<16 - 1)
	_, ok := l.sender.NextID()
	require.True(t, ok)
	l.send(1)
	_, ok = l.sender.NextID()
	require.False(t, ok)
}

func TestFloodOfScatteredIDsIsRefusedUntilAnAckLeaves(t *testing.T) {
	l := newLink(t, nearWrap)
	used := 0
	for n := range uint64(10_000) {
		if l.arrive(100 * n) {
			used++
		}
	}
	require.Equal(t, 2048+1, used)
	l.write()
	require.True(t, l.arrive(2_000_000, 3_000_000))
}

func TestFalseAndMalformedBlocksAckNothing(t *testing.T) {
	l := newLink(t, 1)
	l.send(40)
	l.read([]byte{1, 0, 0, 0, 41, 0xff, 0xff, 0xff, 0xff})
	l.read([]byte{1, 0x90, 0, 0, 0, 0xff, 0xff, 0xff, 0xff})
	for _, block := range [][]byte{{}, {1}, {1, 0, 0, 0, 1, 0, 0, 0}, {0xff, 0xff, 0x7f, 0, 0, 0, 1, 0, 0, 0, 0}} {
		require.ErrorIs(t, l.sender.OnAck(l.now, block, &l.report), wire.ErrMalformed)
	}
	require.Zero(t, l.report)
}

// cycle sends 50 frames, while 49 of the 50 that were sent long before are acked.
func (l *link) cycle(inFlight uint64) {
	l.send(50)
	for n := l.sent - inFlight - 48; n <= l.sent-inFlight; n++ {
		l.arrive(n)
	}
	l.report.Verdicts = l.report.Verdicts[:0]
	l.wait(roundTrip * 50 / time.Duration(inFlight))
	l.ack()
}

func warmLink(t testing.TB, inFlight uint64) *link {
	l := newLink(t, nearWrap)
	l.send(int(inFlight))
	for range inFlight {
		l.cycle(inFlight)
	}
	return l
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	l := warmLink(t, 300)
	require.Zero(t, testing.AllocsPerRun(100, func() { l.cycle(300) }))
	require.Len(t, l.fates(window.Lost), 1)
}

func BenchmarkFiftyFramesWithOneLost(b *testing.B) {
	for _, c := range []struct {
		name     string
		inFlight uint64
	}{{"300 in flight", 300}, {"30000 in flight", 30_000}} {
		b.Run(c.name, func(b *testing.B) {
			l := warmLink(b, c.inFlight)
			for b.Loop() {
				l.cycle(c.inFlight)
			}
		})
	}
}

func FuzzAck(f *testing.F) {
	f.Add([]byte{1, 0, 0, 0, 30, 0xf0, 0x0f, 0xaa, 0x55}, []byte{0, 0xff, 0xff, 0xff, 0xf0, 0xff, 0xff, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		l := newLink(t, nearWrap)
		l.send(100)
		for _, block := range [][]byte{first, second} {
			_ = l.sender.OnAck(l.now, block, &l.report)
			l.review()
			require.False(t, l.sender.Deadline().Due(l.now))
		}
		l.wait(time.Second)
		l.review()
		settled := append(l.fates(window.Acked), l.fates(window.Lost)...)
		require.Equal(t, span(1, 100), slices.Sorted(slices.Values(settled)), "one verdict each")
	})
}

func FuzzArrivals(f *testing.F) {
	f.Add([]byte{1, 2, 40, 3, 200, 0, 7, 40, 41, 255, 90})
	f.Fuzz(func(t *testing.T, steps []byte) {
		l, arrived := newLink(t, nearWrap), map[uint64]bool{}
		l.send(255)
		for _, step := range steps {
			if step == 0 && len(arrived) > 0 {
				l.ack()
			} else if step > 0 && l.arrive(uint64(step)) {
				arrived[uint64(step)] = true
			}
		}
		for l.receiver.AckDue() != 0 {
			l.ack()
		}
		acked := map[uint64]bool{}
		for _, n := range append(l.fates(window.Acked), l.fates(window.LostInError)...) {
			acked[n] = true
		}
		require.Equal(t, arrived, acked)
	})
}
