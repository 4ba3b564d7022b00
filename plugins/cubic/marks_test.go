package cubic_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/congestiontest"
	"github.com/porous-go/porous/plugins/cubic"
)

// router reports every acked frame as marked while it is congested.
type router struct{ congested bool }

func withECN(frames int) (*flowtest.Script, *router) {
	r := &router{congested: true}
	controller := flowtest.Edit(cubic.New(cubic.Config{Initial: frames, ECN: true}), func(e *congestion.Event) {
		if r.congested {
			e.Marked = congestion.Bytes(e.Acked)
		}
	})
	return flowtest.NewScript(controller.New(congestion.Params{})), r
}

func TestContractWithECN(t *testing.T) { congestiontest.Run(t, cubic.New(cubic.Config{ECN: true})) }

func TestAdaptsWithECN(t *testing.T) { flowtest.Adaptive(t, cubic.New(cubic.Config{ECN: true})) }

func TestECNIsOffByDefault(t *testing.T) {
	s, _ := withECN(10)
	assert.Equal(t, congestion.ECT0, s.ECN)
	assert.Zero(t, withWindow(10).ECN)
}

func TestMarksAndLossesOfOneWindowCostThirtyPercentOnce(t *testing.T) {
	s, _ := withECN(100)
	s.Fill()
	s.Wait(100 * ms)
	s.Ack(50)
	s.Lose(1)
	s.Ack(49)
	assert.Equal(t, 70.0, s.Frames())
	s.Rounds(1, 100*ms)
	assert.InDelta(t, 49, s.Frames(), 0.01)
}

func TestMarkCountsAgainstTheNewestFrameOfItsAck(t *testing.T) {
	s, _ := withECN(100)
	s.Send(2)
	s.Wait(100 * ms)
	s.Ack(1)
	s.Send(1)
	acked := []congestion.Transmission{s.Flying[1], s.Flying[0]}
	s.Flying = nil
	s.Tell(congestion.Event{Kind: congestion.Feedback, Acked: acked})
	assert.InDelta(t, 49, s.Frames(), 0.01, "a second congestion event")
}

func TestSpuriousLossDoesNotUndoAMark(t *testing.T) {
	s, _ := withECN(100)
	s.Forgive(loseOne(s, 100*ms)...)
	assert.Equal(t, 70.0, s.Frames())
}

func TestMarkAheadOfItsAckCounts(t *testing.T) {
	s, r := withECN(100)
	r.congested = false
	s.Fill()
	s.Wait(100 * ms)
	s.Tell(congestion.Event{Kind: congestion.Feedback, Marked: flowtest.MTU})
	s.Ack(100)
	assert.Equal(t, 70.0, s.Frames())
}

// Section 4.6.
func TestEndlessMarksLeaveOneFrameAndThenSlowIt(t *testing.T) {
	s, r := withECN(10)
	s.Rounds(8, 100*ms)
	require.Equal(t, 1.0, s.Frames())
	rate := s.Rate
	require.Positive(t, rate)
	s.Rounds(2, 100*ms)
	assert.InEpsilon(t, rate/4, s.Rate, 0.01)

	r.congested = false
	s.Rounds(1, 100*ms)
	assert.Equal(t, 2.0, s.Frames())
	assert.Zero(t, s.Rate, "nothing is in flight")
}

func TestCoDelMarksWhereItWouldDrop(t *testing.T) {
	link := flowtest.Link(10, 20*ms, 300*ms)
	link.CoDel = true
	for _, ecn := range []bool{false, true} {
		r := flowtest.Start(t, cubic.New(cubic.Config{ECN: ecn}), link).Bulk(10 * time.Second)
		assert.Equal(t, ecn, r.Lost == 0, "%d lost", r.Lost)
		assert.Greater(t, r.Goodput, 8.5)
		assert.Less(t, r.Queue.Percentile(90), 15*ms)
	}
}
