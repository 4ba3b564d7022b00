package queue_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/unordered"
)

// sendEach sends a message of each mode, tagged from 1 on.
func (f *fixture) sendEach(modes ...wire.Mode) []*queue.Piece {
	for i, mode := range modes {
		f.push(0, mode, "x", uint64(i+1))
	}
	return f.takeAll()
}

func TestAckedNoticeWaitsForEveryReliableMessageBeforeIt(t *testing.T) {
	f := newFixture(plain)
	sent := f.sendEach(wire.Reliable, wire.Passive, wire.Unreliable, wire.Reliable, wire.Reliable, wire.Reliable)
	for _, i := range []int{1, 3, 5} {
		sent[i].OnAcked()
	}
	sent[2].OnLost(f.now)
	require.Equal(t, []queue.Notice{{Tag: 3}}, f.notices())
	sent[0].OnAcked()
	require.Equal(t, acked(1, 2, 4), f.notices())
	sent[4].OnAcked()
	require.Equal(t, acked(5, 6), f.notices())
}

func TestAckedNoticeWaitsForNothingThatTheReceiverWouldNot(t *testing.T) {
	f := newFixture(plain)
	f.sendEach(wire.Passive, wire.Unreliable, wire.Reliable)[2].OnAcked()
	require.Equal(t, acked(3), f.notices())

	f = newFixture(queue.ChannelConfig{Sequencer: unordered.New(unordered.Config{})})
	f.sendEach(wire.Reliable, wire.Reliable)[1].OnAcked()
	require.Equal(t, acked(2), f.notices())
}

func TestMessageBehindAGapIsNotAckedWhenTheQueueIsAbandoned(t *testing.T) {
	f := newFixture(plain)
	f.sendEach(wire.Reliable, wire.Reliable)[1].OnAcked()
	f.push(0, wire.Passive, "waiting", 3)
	require.True(t, f.Abandon())
	require.Equal(t, []queue.Notice{{Tag: 1}, {Tag: 2}, {Tag: 3}}, f.notices())
}

func TestAbandonReportsOnlyUnackedReliableMessages(t *testing.T) {
	f := newFixture(plain)
	f.sendEach(wire.Passive, wire.Reliable)[1].OnAcked()
	require.False(t, f.Abandon())
}

func TestDeliveredCountSettlesMessagesOnlyIfItCoversAll(t *testing.T) {
	for count, all := range []bool{false, false, true, false} {
		f := newFixture(plain)
		f.sendEach(wire.Reliable, wire.Passive, wire.Reliable)[1].OnAcked()
		f.OnDeliveredCount(uint32(count))
		require.Equal(t, !all, f.Abandon(), count)
		require.Equal(t, []queue.Notice{{Tag: 1, Acked: all}, {Tag: 2}, {Tag: 3, Acked: all}}, f.notices(), count)
	}
}

func TestReportOfADropCastsDoubtOnTheExpendableMessagesUnderWay(t *testing.T) {
	f := newFixture(plain)
	sent := f.sendEach(wire.Passive, wire.Unreliable, wire.Reliable)
	f.push(0, wire.Passive, "starts after it", 4)
	f.OnReport(format.Report{Grant: receiveBuffer, Drops: 1})
	for _, p := range append(sent, f.takeAll()...) {
		p.OnAcked()
	}
	require.Equal(t, append([]queue.Notice{{Tag: 1}, {Tag: 2}}, acked(3, 4)...), f.notices())
}
