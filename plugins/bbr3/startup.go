package bbr3

import "github.com/porous-go/porous/pkg/congestion"

const (
	// The pipe is full after three rounds in which the delivery rate grew by under 25%.
	fullBWGrowth, fullBWRounds = 1.25, 3
	// startupFullLossCount is how many separate runs of losses a round needs to end Startup.
	startupFullLossCount = 6
	maxDrainRounds       = 3
)

// fullPipe looks for the plateau that ends Startup and ProbeBW_UP (section 5.3.1.2).
type fullPipe struct {
	// bw is the delivery rate that was last grown to, count rounds ago.
	bw    float64
	count int
	// now is BBR.full_bw_now, for the current search. reached is BBR.full_bw_reached, for any so
	// far.
	now, reached bool
}

// reset is ResetFullBW, with the rate to grow from.
func (f *fullPipe) reset(bw float64) { *f = fullPipe{bw: bw, reached: f.reached} }

// check is CheckFullBWReached, for a round that was not application-limited.
func (f *fullPipe) check(deliveryRate float64) {
	switch {
	case f.now:
	case deliveryRate >= fullBWGrowth*f.bw:
		f.reset(deliveryRate)
	default:
		f.count++
		f.now = f.count >= fullBWRounds
		f.reached = f.reached || f.now
	}
}

// checkStartupDone is section 5.3.1.1.
func (c *controller) checkStartupDone(e *congestion.Event, rs *rateSample) {
	if c.state != startup {
		return
	}
	c.checkStartupHighLoss(e, rs)
	if c.fullPipe.reached {
		c.state = drain
		c.drainStartRound = c.round.Count()
	}
}

// checkStartupHighLoss is section 5.3.1.3. A round of losses begins with the first of
// them, so at its end the recovery has lasted a round trip.
func (c *controller) checkStartupHighLoss(e *congestion.Event, rs *rateSample) {
	if s := &c.signals; s.lossRoundStart && s.lostRanges >= startupFullLossCount && rs.isInflightTooHigh() {
		c.undo.leftStartup = true
		c.fullPipe.now, c.fullPipe.reached = true, true
		c.model.inflightLongterm = max(c.model.bdp(e), s.inflightLatest)
	}
}

// checkDrainDone is section 5.3.2. It limits the rounds, because the queue may never seem drained
// if Startup has overestimated the bandwidth.
func (c *controller) checkDrainDone(e *congestion.Event) {
	if c.state == drain && (c.isQueueDrained(e, c.model.bw()) || c.round.Count() > c.drainStartRound+maxDrainRounds) {
		c.startProbeBWDown(e)
	}
}

// isQueueDrained is C.inflight ≤ Inflight(bw, 1.0).
func (c *controller) isQueueDrained(e *congestion.Event, bw float64) bool {
	return float64(e.InFlight) <= c.quantizationBudget(e, c.model.bdpMultiple(e, bw, 1))
}
