package sender_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/internal/testing/parttest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/sentinel"
)

func TestCongestionWindowHoldsFramesBackUntilAnAck(t *testing.T) {
	r := newRig(t, congestion.Limits{Window: 2*format.BaseMTU + 600})
	r.push(wire.Reliable, 10_000)
	frames := r.transmit()
	require.Len(t, frames, 2, "a sliver of window is not worth a fragment")
	require.Equal(t, 2*format.BaseMTU, r.Stats().InFlight)

	r.ack(frames[0])
	require.True(t, r.controller.last().WindowLimited)
	r.transmit()
	require.Equal(t, uint64(3), r.Stats().FramesSent)
}

func TestSliverOfWindowTakesOnlyWholeMessages(t *testing.T) {
	r := newRig(t, congestion.Limits{Window: format.BaseMTU + 600})
	r.push(wire.Reliable, 1180, 100, 5000)
	require.Equal(t, [][]int{{1180}, {100}}, layout(r.transmit()))
}

func TestFullWindowIsWhatLimitsASenderThatIsPacedToo(t *testing.T) {
	r := newRig(t, congestion.Limits{Window: 1020, Gap: time.Millisecond})
	r.push(wire.Reliable, 1000, 1000)
	frames := r.transmit()
	require.Equal(t, r.window.Deadline(), r.Deadline(), "the pacer has nothing to wake it for")
	r.ack(frames...)
	require.True(t, r.controller.last().WindowLimited)
}

func TestSmallMessagesFillTheWindowToTheByte(t *testing.T) {
	r := newRig(t, congestion.Limits{Window: 1140})
	for _, c := range []struct{ size, frames int }{{1000, 1}, {100, 1}, {0, 0}} {
		r.push(wire.Reliable, c.size)
		require.Len(t, r.transmit(), c.frames)
	}
}

func TestAnyWindowAboveZeroAllowsOneFullFrame(t *testing.T) {
	for size, want := range map[int][][]int{0: nil, 1: {{1172}}} {
		r := newRig(t, congestion.Limits{Window: size})
		r.push(wire.Reliable, 10_000)
		require.Equal(t, want, layout(r.transmit()))
	}
}

func TestFullTransferWindowStopsNewFrames(t *testing.T) {
	r := newRig(t, unlimited, func(p *sender.Params) {
		p.Window = sentinel.New(sentinel.Config{Window: 4}).New(window.Params{RTT: p.RTT})
	})
	r.push(wire.Reliable, 10_000)
	require.Len(t, r.transmit(), 4)
}

func TestPacerSaysWhenTheNextFrameLeaves(t *testing.T) {
	r := newRig(t, congestion.Limits{Window: congestion.Unlimited, Gap: time.Millisecond})
	r.push(wire.Reliable, 1000, 1000)
	require.Len(t, r.transmit(), 1)
	require.Equal(t, r.now.Add(time.Millisecond), r.Deadline())
	r.advance(time.Millisecond - 1)
	require.Empty(t, r.transmit())
	r.advance(1)
	require.Len(t, r.transmit(), 1)
	require.Equal(t, r.window.Deadline(), r.Deadline())
}

func TestCoarseTimersLetFramesCatchUpWithTheBandwidth(t *testing.T) {
	for granularity, burst := range map[time.Duration]int{0: 1, time.Second: 3} {
		r := newRig(t, unlimited)
		r.Sender, r.shared.Host.MinGranularity = sender.Sender{}, granularity
		r.Open(r.now, &r.shared, r.params, 1500, format.BaseMTU) // a frame a second
		r.push(wire.Reliable, 10_000)
		require.Len(t, r.transmit(), burst)
	}
}

func TestWindowAndControllerAreToldOfEachSentFrame(t *testing.T) {
	r := newRig(t, unlimited)
	r.push(wire.Reliable, 800, 0)
	r.push(wire.Unreliable, 100, 500)
	frames := r.transmit()
	require.Equal(t, []window.Sent{
		{Number: 1, ID: frames[0].ID, At: r.now, Bytes: frames[0].size, Reliable: true, Copyable: 801, Backlog: true},
		{Number: 2, ID: frames[1].ID, At: r.now, Bytes: frames[1].size},
	}, r.window.sent)
	require.Equal(t, congestion.Event{
		Kind: congestion.Sent, Now: r.now, MTU: format.BaseMTU, InFlight: frames[0].size + frames[1].size, RTT: r.params.RTT,
		Sent: congestion.Transmission{Number: 2, At: r.now, Bytes: frames[1].size, Trailing: true},
	}, r.controller.last())
}

func TestLostFrameIsRetransmittedFirstUnderItsIDWithoutStaleChunks(t *testing.T) {
	r := newRig(t, unlimited)
	r.push(wire.Reliable, 10)
	r.push(wire.Unreliable, 20)
	r.params.Queue.Push(&queue.Send{Mode: wire.Passive, At: r.now, TTL: time.Millisecond}, make([]byte, 30), 0)
	lost := r.transmit()
	r.timeOut()
	r.push(wire.Reliable, 40)

	frames := r.transmit()
	require.Equal(t, [][]int{{10}, {40}}, layout(frames))
	require.Equal(t, lost[0].ID, frames[0].ID)
	require.True(t, r.window.sent[1].Resent)
}

func TestRetransmissionWaitsForTheCongestionWindow(t *testing.T) {
	r := newRig(t, unlimited)
	r.push(wire.Reliable, 800, 800)
	r.transmit()
	r.controller.limits.Window = 1500
	r.timeOut()
	require.Equal(t, [][]int{{800}}, layout(r.transmit()))
}

func TestLossProbeSendsOneBaseFramePastAFullWindow(t *testing.T) {
	r := newRig(t, congestion.Limits{Window: 1})
	r.raiseMTU()
	r.push(wire.Reliable, 10_000)
	require.Equal(t, [][]int{{1444}}, layout(r.transmit()))
	r.steer(window.Report{Probe: true})
	require.Equal(t, [][]int{{1172}}, layout(r.transmit()))
}

func TestLossProbeWithNothingToSendIsAnEmptyFrame(t *testing.T) {
	r := newRig(t, unlimited)
	r.steer(window.Report{Probe: true})
	require.Equal(t, [][]int{{}}, layout(r.transmit()))
}

func TestAckIsPiggybackedOrSentAloneWhenDue(t *testing.T) {
	r := newRig(t, unlimited)
	r.window.OnArrival(r.now, 1)
	r.push(wire.Reliable, 10)
	frames := r.transmit()
	require.Equal(t, [][]int{{10}}, layout(frames))
	require.NotEmpty(t, frames[0].Ack)

	r.window.OnArrival(r.now, 2)
	require.Empty(t, r.transmit())
	require.Equal(t, r.window.AckDue(), r.Deadline())
	r.SendAcks(r.now, r.Deadline())
	frames = r.sent()
	require.NotEmpty(t, frames[0].Ack)
	require.False(t, frames[0].HasID)
	require.Equal(t, uint64(1), r.Stats().FramesSent, "an ack is not in flight")
}

func TestAckDoesNotCrowdAMessageOutOfItsFrame(t *testing.T) {
	r := newRig(t, unlimited)
	r.window.OnArrival(r.now, 1)
	r.push(wire.Reliable, 1180)
	require.Equal(t, [][]int{{1180}, {}}, layout(r.transmit()))
}

func TestLongAckTakesLittleOfADataFrameAndTheRestFollows(t *testing.T) {
	r := newRig(t, unlimited)
	for id := range uint32(200) {
		r.window.OnArrival(r.now, 1+200*id)
	}
	r.push(wire.Reliable, 10)
	frames := r.transmit()
	require.Equal(t, [][]int{{10}, {}}, layout(frames))
	require.LessOrEqual(t, len(frames[0].Ack), 256)
}

func TestHeldAcksAreNeitherPiggybackedNorSentAlone(t *testing.T) {
	r := newRig(t, unlimited)
	r.HoldAcks(true)
	r.window.OnArrival(r.now, 1)
	require.Zero(t, r.Deadline())
	r.push(wire.Reliable, 10)
	frames := r.transmit()
	require.Len(t, frames, 1)
	require.Empty(t, frames[0].Ack)

	r.HoldAcks(false)
	require.NotEmpty(t, r.transmit()[0].Ack)
}

// stuckWindow always has a review and an ack due. Its ack is empty, or too long.
type stuckWindow struct {
	window.Window
	overflows bool
}

func (stuckWindow) Deadline() mono.Time { return mono.Start }
func (stuckWindow) AckDue() mono.Time   { return mono.Start }

func (w stuckWindow) AppendAck(dst []byte, _ mono.Time, room int) []byte {
	if w.overflows {
		return format.Pad(dst, room+1)
	}
	return dst
}

func TestWindowThatWouldSpinOrOverflowIsABreach(t *testing.T) {
	for overflows, want := range map[bool]string{false: "an ack is still due", true: "it wrote an ack of"} {
		r := newRig(t, unlimited, func(p *sender.Params) { p.Window = stuckWindow{p.Window, overflows} })
		require.ErrorContains(t, parttest.Fault(func() { r.transmit() }), "window sentinel: "+want)
		require.ErrorContains(t, parttest.Fault(func() { r.PollLossTimer(r.now, r.now) }), "window sentinel: after a review")
	}
}
