package sender_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

func TestGapBetweenAcksIsAllowedForUntilThePathChanges(t *testing.T) {
	r := newRig(t, unlimited)
	r.pong(roundTrip)
	r.pong(5 * roundTrip)
	// Acks that left a millisecond apart come out of a queue every four.
	for sent := uint32(0); sent < 1000 && r.AckGap() == 0; sent++ {
		r.advance(4 * ms)
		r.HandleAck(r.now, &sender.Arrival{At: r.now, Timing: format.Timing{Clock: 1000 * sent, HasClock: true}}, nil)
	}
	r.UpdateLateness()
	require.Positive(t, r.AckGap())
	require.Equal(t, r.AckGap(), r.params.RTT.Wait)

	r.OnNewPath(r.now)
	require.Zero(t, r.AckGap())
	require.Zero(t, r.params.RTT.Wait)
}

func TestSpuriousLossOnTheOldPathUndoesNothingOnTheNew(t *testing.T) {
	r := newRig(t, unlimited)
	r.push(wire.Unreliable, 100)
	require.Len(t, r.transmit(), 1)
	r.OnNewPath(r.now)
	r.controller.events = nil
	r.steer(window.Report{Verdicts: []window.Verdict{{Fate: window.LostInError, Number: 1}}})
	require.Empty(t, r.controller.events)
}
