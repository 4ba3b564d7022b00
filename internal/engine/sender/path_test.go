package sender_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/internal/testing/parttest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/wire"
)

const ms = time.Millisecond

func (r *rig) pong(after time.Duration) {
	sentAt := r.now
	r.advance(after)
	r.OnPong(r.now, &sender.Arrival{At: r.now}, sentAt)
}

func TestWaitsAtBothHostsAreNoPartOfTheRoundTrip(t *testing.T) {
	r := newRig(t, unlimited)
	r.params.RTT.Add(time.Second, 0) // the handshake's, with the waits in it
	r.shared.Host.MinGranularity = 20 * ms
	sentAt := r.now
	r.advance(roundTrip + 30*ms + 10*ms)
	r.OnPong(r.now, &sender.Arrival{At: r.now.Add(-10 * ms), Timing: format.Timing{Lateness: 50 * ms, Held: 30 * ms}}, sentAt)

	require.Equal(t, roundTrip, r.params.RTT.Smoothed)
	require.Equal(t, 70*ms, r.params.RTT.Wait)
	require.Greater(t, r.params.RTT.Timeout(), roundTrip+70*ms)
	require.Equal(t, roundTrip, r.controller.last().Sample)
	require.Equal(t, 20*ms, r.controller.last().AckDelay, "our own burst has made that much queue")
	require.Equal(t, 20*ms, r.controller.last().BurstDelay)
}

func TestHugeReportedAckDelayLeavesAPositiveRTT(t *testing.T) {
	r := newRig(t, unlimited)
	r.OnPong(r.now, &sender.Arrival{At: r.now, Timing: format.Timing{Lateness: ms, Held: time.Second}}, r.now)
	require.Positive(t, r.controller.last().Sample)
}

func TestPongAfterAnOutageLetsOneFrameThroughAFullWindow(t *testing.T) {
	r := newRig(t, congestion.Limits{Window: 100})
	r.pong(roundTrip)
	r.push(wire.Reliable, 80, 1000, 1000)
	require.Len(t, r.transmit(), 1)
	r.pong(roundTrip)
	require.Empty(t, r.transmit(), "its ping left while the ack could still come")

	r.advance(time.Second)
	r.pong(roundTrip)
	require.Len(t, r.transmit(), 1)
}

func TestControllerStartsANewPathWithNothingInFlightOrKnown(t *testing.T) {
	r := newRig(t, unlimited)
	r.raiseMTU()
	parttest.Notices(r.params.Queue)
	r.push(wire.Reliable, 1400, 1400)
	old := r.transmit()
	r.advance(ms)
	r.controller.events = nil
	r.OnNewPath(r.now)

	events := r.controller.events
	require.Len(t, events, 3)
	require.Len(t, events[0].Lost, len(old))
	require.Equal(t, congestion.Event{Kind: congestion.PathChanged, Now: r.now, MTU: format.BaseMTU, RTT: r.params.RTT}, events[1])
	require.Equal(t, congestion.MTUChanged, events[2].Kind, "for a controller that knows no PathChanged")

	require.Equal(t, sender.AckResult{Valid: true}, r.ack(old...), "the old path's frames say nothing of the new")
	require.Equal(t, rtt.Assumed, r.params.RTT.Smoothed)
	require.Positive(t, r.params.RTT.Min)
	require.Zero(t, r.Stats().InFlight)
	require.Equal(t, []bool{true, true}, parttest.Notices(r.params.Queue))
	r.pong(3 * roundTrip)
	require.Equal(t, 3*roundTrip, r.params.RTT.Min)
}
