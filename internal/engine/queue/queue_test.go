package queue_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/wire"
)

var plain queue.ChannelConfig

func TestCopiesGoFirstThenHighPriorityThenRetransmissionsThenNewMessages(t *testing.T) {
	f := newFixture(plain, queue.ChannelConfig{HighPriority: true})
	f.push(0, wire.Reliable, "lost", 0)
	f.push(0, wire.Reliable, "copied", 0)
	sent := f.takeAll()
	f.push(0, wire.Reliable, "new", 0)
	sent[0].OnLost(f.now)
	f.push(1, wire.Reliable, "high", 0)
	sent[1].Copy()
	require.Equal(t, []string{"copied", "high", "lost", "new"}, texts(f.takeAll()))
	require.False(t, f.Busy())
}

func TestChannelsShareBytesByWeight(t *testing.T) {
	f := newFixture(plain, queue.ChannelConfig{Weight: 3})
	f.push(0, wire.Reliable, sized(200_000), 0)
	f.push(1, wire.Reliable, sized(200_000), 0)
	var pieces [2]int
	for range 400 {
		pieces[chunkOf(f.take(500)).Channel]++
	}
	require.InDelta(t, 300, pieces[1], 6)
}

func TestMessageIsSettledByTheLastOfItsPieces(t *testing.T) {
	f := newFixture(plain)
	f.push(0, wire.Reliable, "abcdef", 1)
	first, second := f.take(4), f.take(4)
	require.EqualValues(t, 4, chunkOf(second).Offset)
	second.OnAcked()
	first.OnLost(f.now)
	require.False(t, f.Flushed())
	again := f.takeAll()
	require.Equal(t, []string{"abcd"}, texts(again))
	again[0].OnAcked()
	require.True(t, f.Flushed())
	require.Equal(t, acked(1), f.notices())
}

func TestLostPieceIsNotRetransmittedWhileItsCopyIsInFlight(t *testing.T) {
	f := newFixture(plain)
	f.push(0, wire.Reliable, "twice", 0)
	original := f.take(100)
	original.Copy()
	again := f.take(100)
	require.False(t, again.Copyable())
	original.OnLost(f.now)
	require.Empty(t, f.takeAll())
	again.OnLost(f.now)
	require.Equal(t, []string{"twice"}, texts(f.takeAll()))
}

func TestRestOfAnUnreliableMessageIsDroppedWithItsLostPiece(t *testing.T) {
	f := newFixture(plain)
	f.push(0, wire.Unreliable, "abcdef", 1)
	f.take(2).OnLost(f.now)
	require.Empty(t, f.takeAll())
	require.Equal(t, []queue.Notice{{Tag: 1}}, f.notices())
}

func TestFullChannelIsWritableAgainWhenHalfEmpty(t *testing.T) {
	f, queued := newFixture(plain, plain), 0
	for ; !f.Full(&queue.Send{Channel: 0}); queued++ {
		f.push(0, wire.Unreliable, sized(615), 0) // which costs 1,024
	}
	require.Equal(t, 16, queued)
	require.False(t, f.Full(&queue.Send{Channel: 1}))
	require.False(t, f.MakeRoom(&queue.Send{At: f.now}))
	for n := 1; n <= queued; n++ {
		f.take(1000)
		require.Equal(t, n == queued/2, f.PollEvents()&queue.Writable != 0, n)
	}
}

func TestWaitingMessageExpiresOnTimeWhereverItStands(t *testing.T) {
	f := newUnopened(plain)
	f.push(0, wire.Reliable, sized(sendBuffer/2), 0)
	f.pushWithTTL(10, time.Second, 1)
	f.PollEvents()
	f.pushWithTTL(sendBuffer/2, time.Millisecond, 2)
	require.Equal(t, queue.NeedsPoll, f.PollEvents())
	require.False(t, f.MakeRoom(&queue.Send{At: f.now}))

	require.Equal(t, f.now.Add(time.Millisecond), f.ExpiryDeadline())
	f.PollExpired(f.ExpiryDeadline())
	require.Equal(t, queue.Writable|queue.Noticed, f.PollEvents())
	require.Equal(t, []queue.Notice{{Tag: 2}}, f.notices())
	require.Equal(t, f.now.Add(time.Second), f.ExpiryDeadline())
	require.EqualValues(t, sendBuffer/2+10, f.Stats().Waiting)
}

func TestMessageThatExpiresInTheLineForCreditLetsTheNextOneGo(t *testing.T) {
	f := newFixture(plain)
	f.OnReport(format.Report{Grant: 1000})
	f.pushWithTTL(5000, time.Millisecond, 1)
	f.push(0, wire.Reliable, "small", 0)
	require.Empty(t, f.takeAll())
	f.PollExpired(f.ExpiryDeadline())
	require.Equal(t, []string{"small"}, texts(f.takeAll()))
}

func TestStartedMessageIsNotRetransmittedAfterItsTTL(t *testing.T) {
	f := newFixture(plain)
	f.pushWithTTL(10, time.Millisecond, 1)
	p := f.take(100)
	require.Zero(t, f.ExpiryDeadline())
	p.OnLost(f.now.Add(time.Millisecond))
	require.Empty(t, f.takeAll())
	require.Equal(t, []queue.Notice{{Tag: 1}}, f.notices())
}

func TestGrantWakesAChannelThatWaitsForCredit(t *testing.T) {
	f := newFixture(plain)
	f.OnReport(format.Report{})
	f.push(0, wire.Reliable, "waits", 0)
	require.Empty(t, f.takeAll())
	f.OnReport(format.Report{Grant: reassembly.Cost(len("waits"))})
	require.Equal(t, []string{"waits"}, texts(f.takeAll()))
}

func TestAcksAndThePeersReadingAreProgress(t *testing.T) {
	f := newFixture(plain)
	progresses := func(event func()) bool {
		before := f.Progress()
		event()
		return f.Progress() != before
	}
	f.push(0, wire.Reliable, "ab", 0)
	require.True(t, progresses(f.take(1).OnAcked))
	require.False(t, progresses(func() { f.take(1).OnLost(f.now) }))
	require.False(t, progresses(func() { f.OnReport(format.Report{Grant: 10}) }))
	require.True(t, progresses(func() { f.OnReport(format.Report{Grant: 11}) }))
	require.True(t, progresses(func() { f.OnReport(format.Report{Grant: 11, Reads: 1}) }))
	require.False(t, progresses(func() { f.OnReport(format.Report{Grant: 11, Reads: 1}) }))
}

func TestDropUnsendableGoesByTheSizeThatTheApplicationGave(t *testing.T) {
	const limit = 100
	looksLikeABundle := format.BundleMark + sized(limit-len(format.BundleMark))
	f := newUnopened(plain)
	f.push(0, wire.Reliable, looksLikeABundle, 0)
	f.PushShared(&queue.Send{}, queue.NewPayload(wire.Reliable, []byte(looksLikeABundle)))
	f.push(0, wire.Passive, sized(limit+1), 1)
	_, _, found := f.DropUnsendable(limit, wire.MaxChannels)
	require.False(t, found)
	require.Equal(t, []queue.Notice{{Tag: 1}}, f.notices())
	f.push(0, wire.Reliable, sized(limit+1), 0)
	size, _, _ := f.DropUnsendable(limit, wire.MaxChannels)
	require.Equal(t, limit+1, size)
}

func TestSharedPayloadIsNotReusedWhenOneOfItsMessagesIsDone(t *testing.T) {
	f, payload := newFixture(plain), queue.NewPayload(wire.Reliable, []byte(sized(64)))
	f.PushShared(&queue.Send{}, payload)
	f.take(100).OnAcked()
	f.push(0, wire.Reliable, "overwrites", 0)
	f.PushShared(&queue.Send{}, payload)
	require.Equal(t, []string{"overwrites", sized(64)}, texts(f.takeAll()))
}

func TestOnlyARunOfSmallReliableMessagesBehindABacklogIsBundled(t *testing.T) {
	f := newFixture(plain)
	f.push(0, wire.Reliable, "a", 0)
	f.push(0, wire.Reliable, "b", 0)
	f.push(0, wire.Reliable, sized(4000), 0)
	for _, text := range []string{"c", "d", "e"} {
		f.push(0, wire.Reliable, text, 0)
	}
	f.push(0, wire.Reliable, "f", 1)
	f.push(0, wire.Unreliable, "g", 0)
	f.push(0, wire.Reliable, "h", 0)
	require.Equal(t, []string{"a", "b", sized(4000), "c", format.BundleMark + "\x01d\x01e", "f", "g", "h"}, texts(f.takeAll()))
	require.Zero(t, f.Stats().Waiting)
}

func TestBundleThatEndsEarlyKeepsNoMoreThanItIsChargedFor(t *testing.T) {
	f := newFixture(plain)
	for !f.Full(&queue.Send{Channel: 0}) {
		f.push(0, wire.Reliable, "a", 0)
		f.push(0, wire.Reliable, "b", 0)
		f.push(0, wire.Unreliable, "c", 0)
	}
	for _, p := range f.takeAll() {
		require.LessOrEqual(t, int64(cap(chunkOf(p).Data)), reassembly.Cost(p.Len()))
	}
}

func TestHeadersCountAgainstAChannelsTurn(t *testing.T) {
	f := newFixture(plain, plain)
	for range 20 {
		f.push(0, wire.Unreliable, "", 0)
	}
	f.push(1, wire.Unreliable, "other", 0)
	var channels []uint16
	for range 5 {
		piece := f.Take(f.PollPiece(f.now), 0, 500)
		channels = append(channels, chunkOf(&piece).Channel)
	}
	require.Contains(t, channels, uint16(1))
}
