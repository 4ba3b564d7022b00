package bbr3

import "github.com/porous-go/porous/pkg/congestion"

// undoState is the state before the latest congestion event, which is restored if all its losses
// prove spurious (section 2.15).
type undoState struct {
	bounds
	// These are BBR.undo_state: the state that the losses have ended.
	leftStartup, leftProbeBWUp bool
}

// saveStateUponLoss is section 5.5.11.1. It is called once for a congestion event: a second
// call would save what the first losses have already cut.
func (c *controller) saveStateUponLoss() {
	c.saveCwnd(false)
	c.undo = undoState{bounds: c.model.bounds}
}

// handleSpuriousLossDetection is section 5.5.11.2.
func (c *controller) handleSpuriousLossDetection(e *congestion.Event) {
	c.sampler.discardLosses()
	c.signals.lostRanges = 0
	c.fullPipe.reset(0)
	m, u := &c.model, &c.undo
	m.bwShortterm = max(m.bwShortterm, u.bwShortterm)
	m.inflightShortterm = max(m.inflightShortterm, u.inflightShortterm)
	m.inflightLongterm = max(m.inflightLongterm, u.inflightLongterm)
	switch {
	case u.leftStartup && c.state != startup:
		c.fullPipe.reached = false
		if c.state != probeRTT {
			c.state = startup
		}
	case u.leftProbeBWUp && c.state != probeBWUp && c.state != probeRTT:
		c.startProbeBWRefill()
	}
	u.leftStartup, u.leftProbeBWUp = false, false
	c.restoreCwnd(e)
}
