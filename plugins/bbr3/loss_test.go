package bbr3_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/flowtest"
	"github.com/porous-go/porous/pkg/congestion"
)

// Sections 5.5.10.2 and 5.6.4.7, and appendix A.21.
func TestProbeThatLosesOverTwoPercentBoundsTheFlight(t *testing.T) {
	p := pipeIn(t, "probe up")
	p.drop(2)
	require.Equal(t, "probe up", p.State)
	p.drop(1)
	require.Equal(t, "probe down", p.State)

	const inflightAtLoss = 99 + (0.02*99-2)/0.98
	p.drain(1)
	assert.InDelta(t, inflightAtLoss, p.Frames(), 0.002)
	p.drain(14)
	assert.Equal(t, "probe down", p.State, "85 frames leave too little headroom")
	p.drain(1)
	assert.Equal(t, "cruise", p.State)
	assert.InDelta(t, 0.85*inflightAtLoss, p.Frames(), 0.002)
}

// Section 5.5.10.2.
func TestBoundComesFromWhenTheLostFrameLeft(t *testing.T) {
	p := pipeIn(t, "probe up")
	p.Send(30)
	p.drain(127)
	p.Lose(3) // these left with 128, 129 and 130 in flight
	p.fill(100)
	p.pass(1)
	assert.InDelta(t, 0.85*(129+(0.02*129-2)/0.98), p.Frames(), 0.002)
}

// Section 5.5.10.2.
func TestBoundIsAtLeastBetaTimesTheBDP(t *testing.T) {
	p := pipeIn(t, "probe up")
	p.drain(100)
	p.Send(10)
	p.Wait(100 * ms)
	p.Lose(1)
	p.Ack(1)
	require.Equal(t, "cruise", p.State)
	assert.InDelta(t, 0.85*0.7*100, p.Frames(), 0.002)
}

// AdaptLongTermModel, in section 5.3.3.9.
func TestBoundRisesToAFlightThatLostNothing(t *testing.T) {
	p := bounded(t)
	p.Send(20)
	p.until("probe down")
	p.until("refill")
	p.pass(50)
	assert.Equal(t, 120.0, p.Frames())
}

// Sections 5.5.10.3 and 5.3.3.3.
func TestLossWhileCruisingLowersTheShortTermModelUntilRefill(t *testing.T) {
	p := pipeIn(t, "cruise")
	p.drop(1)
	p.pass(98)
	assert.Equal(t, 201.0, p.Frames(), "nothing changes until the round of the loss is over")
	p.pass(1)
	assert.InDelta(t, 0.7*201, p.Frames(), 0.002)
	assert.InEpsilon(t, pacedBW, p.Rate, 0.001, "BBR.bw_latest")

	p.drop(1)
	p.pass(99)
	assert.Equal(t, 99.0, p.Frames(), "BBR.inflight_latest")
	assert.InEpsilon(t, 0.99*pacedBW, p.Rate, 0.001)

	p.until("refill")
	p.pass(110)
	assert.Greater(t, p.Frames(), 200.0)
}

// Section 5.5.10.3.
func TestRateFallsByAtMostBetaEachRound(t *testing.T) {
	p := newPipe(t, 0, 100, ms)
	p.until("cruise")
	p.step = 4 * ms
	p.pass(100)
	p.drop(1)
	p.pass(100) // this round still has a sample from before the change
	for range 2 {
		before := p.Rate
		p.drop(1)
		p.pass(100)
		assert.InEpsilon(t, 0.7*before, p.Rate, 0.001)
	}
}

// Section 5.5.10.3.
func TestSlightLossInAProbeLowersNothing(t *testing.T) {
	p := pipeIn(t, "probe up")
	p.drop(1)
	p.pass(150)
	assert.InDelta(t, 228, p.Frames(), 0.01)
}

// Section 5.6.4.4.
func TestBlackoutLeavesOneFrameUntilAnAck(t *testing.T) {
	s := flowtest.NewScript(standard.New(congestion.Params{}))
	s.Rounds(2, 100*ms)
	before := s.Frames()
	s.Blackout()
	assert.Equal(t, 1.0, s.Frames())
	s.Rounds(1, 100*ms)
	assert.InDelta(t, before, s.Frames(), 1)
}

// Section 5.5.11 and appendix A.18.
func TestSpuriousLossesAreUndone(t *testing.T) {
	t.Run("in Startup", func(t *testing.T) {
		p := newPipe(t, 0, 100, ms)
		p.pass(101)
		lost := p.drop(1)
		p.pass(50)
		lost = append(lost, p.dropApart(5)...)
		p.pass(50)
		require.NotEqual(t, "startup", p.State)
		p.Forgive(lost...)
		assert.Equal(t, "startup", p.State)
		assert.Greater(t, p.until("cruise"), 300*ms, "it looks for a plateau anew")
	})
	t.Run("in a probe", func(t *testing.T) {
		p := pipeIn(t, "probe up")
		before := p.Window
		lost := p.dropApart(5)
		p.Forgive(lost[:4]...)
		require.Equal(t, "probe down", p.State, "one loss may be real")
		p.Forgive(lost[4])
		assert.Equal(t, "refill", p.State)
		assert.Equal(t, before, p.Window)
	})
	t.Run("while cruising", func(t *testing.T) {
		p := pipeIn(t, "cruise")
		before := p.Limits
		lost := p.drop(1)
		p.pass(100)
		require.Less(t, p.Window, before.Window)
		p.Forgive(lost...)
		assert.Equal(t, before, p.Limits)
	})
	t.Run("and do not count toward 2%", func(t *testing.T) {
		p := pipeIn(t, "probe up")
		p.Forgive(p.drop(2)...)
		p.drop(2)
		assert.Equal(t, "probe up", p.State)
	})
	t.Run("within the window of ProbeRTT", func(t *testing.T) {
		p := pipeIn(t, "probe rtt")
		p.Forgive(p.drop(1)...)
		assert.Equal(t, 50.0, p.Frames())
	})
}

// Appendix A.19.
func TestSpuriousBlackoutIsUndone(t *testing.T) {
	p := pipeIn(t, "cruise")
	before, oldest := p.Window, p.Flying[0].Number
	p.Blackout()
	require.Equal(t, 1.0, p.Frames())
	for i := range uint64(105) {
		p.Forgive(oldest + i)
	}
	assert.Equal(t, before, p.Window)
}
