package sender_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/internal/testing/parttest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

// steeredRepairer writes repairs of the sizes in due, and keeps what it is offered.
type steeredRepairer struct {
	window.Repairer // the sender must not call the receiving half
	headroom, room  int
	declines        bool
	due             []int

	offered []window.Sent
	frames  [][]byte
	parts   []window.Part
}

func (s *steeredRepairer) install(p *sender.Params) { p.Repairer = s }
func (s *steeredRepairer) Headroom() int            { return s.headroom }
func (s *steeredRepairer) RepairDue() bool          { return len(s.due) > 0 }

func (s *steeredRepairer) Protect(sent window.Sent, frame []byte, parts []window.Part) bool {
	s.offered, s.frames, s.parts = append(s.offered, sent), append(s.frames, bytes.Clone(frame)), append(s.parts, parts...)
	return !s.declines
}

func (s *steeredRepairer) AppendRepair(dst []byte, _ mono.Time, room int) []byte {
	size := s.due[0]
	s.due, s.room = s.due[1:], room
	return append(dst, bytes.Repeat([]byte{0xee}, size)...)
}

type neverFull struct{ window.Window }

func (neverFull) NextID() (uint32, bool) { return 1, true }
func (neverFull) OnSent(window.Sent)     {}

func kindsOf(frames []frame) (kinds []format.Kind) {
	for _, f := range frames {
		kinds = append(kinds, f.kind)
	}
	return kinds
}

func TestFrameIsMarkedOnlyIfTheWindowProtectsIt(t *testing.T) {
	for name, c := range map[string]struct {
		repairer steeredRepairer
		kind     format.Kind
		offers   int
	}{
		"no headroom": {steeredRepairer{}, format.KindData, 0},
		"declined":    {steeredRepairer{headroom: 1, declines: true}, format.KindData, 1},
		"protected":   {steeredRepairer{headroom: 1}, format.KindProtected, 1},
	} {
		r := newRig(t, unlimited, c.repairer.install)
		r.push(wire.Reliable, 80)
		require.Equal(t, []format.Kind{c.kind}, kindsOf(r.transmit()), name)
		require.Len(t, c.repairer.offered, c.offers, name)
	}
}

func TestProtectGetsTheBytesThatThePeerWillUnseal(t *testing.T) {
	repairer := steeredRepairer{headroom: 10}
	r := newRig(t, unlimited, repairer.install, sealed)
	r.push(wire.Unreliable, 1500)
	r.Transmit(r.now)
	datagrams := r.out.Take()
	require.Len(t, datagrams, 2)
	for i, d := range datagrams {
		body, _ := r.params.Link.Unseal(d.Bytes)
		require.Equal(t, body, repairer.frames[i])
	}
	require.Equal(t, r.window.sent, repairer.offered)
	rest := 1500 - repairer.parts[0].Bytes
	require.Equal(t, []window.Part{
		{Mode: wire.Unreliable, Bytes: 1500 - rest, Size: 1500, Burst: 1500, Behind: rest}, {Mode: wire.Unreliable, Offset: 1500 - rest, Bytes: rest, Size: 1500, Burst: 1500},
	}, repairer.parts)
}

func TestRepairOfAFullFrameJustFitsTheMTU(t *testing.T) {
	repairer := steeredRepairer{headroom: window.MaxHeadroom}
	r := newRig(t, unlimited, repairer.install, sealed)
	r.push(wire.Reliable, 3000)
	r.transmit()
	size := len(repairer.frames[0]) + window.MaxHeadroom
	repairer.due = []int{size}
	require.Equal(t, []frame{{kind: format.KindRepair, size: format.BaseMTU}}, r.transmit())
	require.Equal(t, size, repairer.room)
}

func TestRepairTakesTheNextIDAheadOfNewFrames(t *testing.T) {
	repairer := steeredRepairer{due: []int{0, 2}}
	r := newRig(t, unlimited, repairer.install)
	r.push(wire.Reliable, 80)
	r.Transmit(r.now)
	require.Equal(t, []byte{0, 0, 0, 1, 0xee, 0xee}, r.out.Take()[0].Bytes[format.EnvelopeSize:])
	require.Len(t, r.window.sent, 2, "an empty repair is no frame")
	require.Equal(t, window.Sent{Number: 1, ID: 1, At: r.now, Bytes: 11, Backlog: true, Repair: true}, r.window.sent[0])
	require.Equal(t, uint32(2), r.window.sent[1].ID)
}

func TestRepairsWaitForTheCongestionWindow(t *testing.T) {
	repairer := steeredRepairer{due: []int{991, 991, 991}}
	r := newRig(t, congestion.Limits{Window: 2500}, repairer.install)
	require.Len(t, r.transmit(), 2)
	require.Equal(t, 2000, r.Stats().InFlight)
	require.Equal(t, congestion.Transmission{Number: 2, At: r.now, Bytes: 1000, Trailing: true}, r.controller.last().Sent)

	r.ack(frame{Frame: wire.Frame{ID: 1}})
	require.True(t, r.controller.last().WindowLimited)
	require.Contains(t, kindsOf(r.transmit()), format.KindRepair)
}

func TestRepairsArePaced(t *testing.T) {
	repairer := steeredRepairer{due: slices.Repeat([]int{991}, 1000)}
	r := newRig(t, congestion.Limits{Window: congestion.Unlimited, Rate: 100_000}, repairer.install)
	sent := 0
	for range 500 {
		sent += len(r.transmit())
		r.advance(time.Millisecond)
	}
	require.InDelta(t, 50, sent, 2)
}

func TestRecoveredFrameIsNotRetransmitted(t *testing.T) {
	r := newRig(t, unlimited)
	r.push(wire.Reliable, 80)
	r.transmit()
	r.steer(window.Report{Verdicts: []window.Verdict{{Fate: window.Recovered, Number: 1}}})
	require.Equal(t, []congestion.Transmission{{Number: 1, At: r.now, Bytes: 100}}, r.controller.last().Lost)
	require.Equal(t, []bool{true}, parttest.Notices(r.params.Queue))
	require.Empty(t, r.transmit())
}

func TestRepairsAreABreachOnlyIfTheyNeverRunOut(t *testing.T) {
	repairer := steeredRepairer{}
	r := newRig(t, unlimited, repairer.install)
	for range 20_000 { // a path on which every repair is too long
		repairer.due = []int{0}
		require.NoError(t, parttest.Fault(func() { r.Transmit(r.now) }))
	}
	for _, size := range []int{0, 1} {
		repairer.due = slices.Repeat([]int{size}, 20_000)
		r = newRig(t, unlimited, repairer.install, func(p *sender.Params) { p.Window = neverFull{p.Window} })
		require.ErrorContains(t, parttest.Fault(func() { r.Transmit(r.now) }), "window sentinel: a repair is still due")
	}
}
