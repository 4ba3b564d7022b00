package bbr3

import (
	"math"

	"github.com/porous-go/porous/pkg/congestion"
)

const (
	// lossThresh is the share of a round that a probe may lose.
	lossThresh = 0.02
	// beta is the deepest cut for one round of losses, which is CUBIC's.
	beta = 0.7
)

// isInflightTooHigh is RS.lost > RS.tx_in_flight × BBR.LossThresh.
func (rs *rateSample) isInflightTooHigh() bool { return rs.lost > rs.txInFlight*lossThresh }

// inflightAtLoss is the bytes in flight at which the losses passed lossThresh, somewhere within a
// lost frame of this size. It solves, for lost_prefix,
//
//	(lost_prev + lost_prefix) / (inflight_prev + lost_prefix) = BBR.LossThresh
func (rs *rateSample) inflightAtLoss(size float64) float64 {
	inflightPrev, lostPrev := rs.txInFlight-size, rs.lost-size
	lostPrefix := (lossThresh*inflightPrev - lostPrev) / (1 - lossThresh)
	return inflightPrev + lostPrefix
}

// handleLostPacket ends a probe that loses too much, and remembers where (section 5.5.10.2).
func (c *controller) handleLostPacket(e *congestion.Event, frame congestion.Transmission) {
	c.signals.noteLoss(frame.Number, c.sampler.delivered)
	rs := c.sampler.onLost(frame)
	if !c.cycle.isProbeSample || !rs.isInflightTooHigh() {
		return
	}
	c.cycle.prevTooHigh, c.cycle.isProbeSample = true, false // once for each probe
	if !rs.isAppLimited {
		c.model.inflightLongterm = max(rs.inflightAtLoss(float64(frame.Bytes)), beta*c.targetInflight(e))
	}
	if c.state == probeBWUp {
		c.undo.leftProbeBWUp = true
		c.startProbeBWDown(e)
	}
}

// adaptLowerBoundsFromCongestion slows down to what a round with losses has delivered,
// unless it was a probe (section 5.5.10.3).
func (c *controller) adaptLowerBoundsFromCongestion() {
	s, m := &c.signals, &c.model
	if !s.lossRoundStart || !s.isLossInRound() || c.state.isProbingBW() {
		return
	}
	if math.IsInf(m.bwShortterm, 1) {
		m.bwShortterm, m.inflightShortterm = m.maxBW(), c.cwnd
	}
	m.bwShortterm = max(s.bwLatest, beta*m.bwShortterm)
	m.inflightShortterm = max(s.inflightLatest, beta*m.inflightShortterm)
}

// onEnterRTO allows one frame (section 5.6.4.4). The draft adds C.inflight, which TCP has
// emptied by then.
func (c *controller) onEnterRTO(e *congestion.Event) {
	c.saveCwnd(true)
	c.cwnd = float64(e.MTU)
}
