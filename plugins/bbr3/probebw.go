package bbr3

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// Probes are 2 to 3 s apart, or as many rounds as Reno would take, at most 63 (section 5.3.3.8).
	minProbeWait, probeWaitSpread = 2 * time.Second, time.Second
	maxRenoRounds                 = 63
	maxProbeUpRounds              = 30
)

// probeCycle is the state of ProbeBW (section 2.14), whose steps are in section 5.3.3.9.
type probeCycle struct {
	// The next probe is due at probeAt, or after enough rounds since sinceRound.
	probeAt    mono.Time
	sinceRound int64
	// stopping is BBR.ack_phase == ACKS_PROBE_STOPPING, the only phase that is acted on: the
	// probe is over, but its acks are still coming.
	stopping bool
	// isProbeSample says that a loss now is attributed to the probe.
	isProbeSample bool
	// The last probe lost too much, or stopped at the level at which the one before had.
	prevTooHigh, prevPrecautionary bool
	// BBR.inflight_longterm grows by a frame for each upAckedPerInc that is acked.
	upAcked, upAckedPerInc float64
	upRounds               int
}

func (c *controller) startProbeBWDown(e *congestion.Event) {
	c.signals.reset()
	c.pickProbeWait(e.Now)
	c.cycle.stopping = true
	c.round.restart(c.sampler.delivered)
	c.state = probeBWDown
}

func (c *controller) startProbeBWRefill() {
	c.model.resetShortTerm()
	p := &c.cycle
	p.upRounds, p.upAcked = 0, 0
	p.prevPrecautionary, p.stopping = false, false
	c.round.restart(c.sampler.delivered)
	c.state = probeBWRefill
}

func (c *controller) startProbeBWUp(e *congestion.Event, rs *rateSample) {
	c.cycle.isProbeSample = true
	c.round.restart(c.sampler.delivered)
	c.fullPipe.reset(rs.deliveryRate)
	c.state = probeBWUp
	c.raiseInflightLongtermSlope(e)
}

// pickProbeWait is random, so that flows probe out of step.
func (c *controller) pickProbeWait(now mono.Time) {
	c.cycle.sinceRound = c.round.Count() - int64(c.random.Uint64()%2)
	c.cycle.probeAt = now.Add(minProbeWait + time.Duration(c.random.Uint64()%uint64(probeWaitSpread)))
}

func (c *controller) updateProbeBWCyclePhase(e *congestion.Event, rs *rateSample) {
	if !c.fullPipe.reached || c.adaptLongTermModel(e, rs) {
		return
	}
	switch c.state {
	case probeBWDown, probeBWCruise:
		if c.isTimeToProbeBW(e) {
			c.startProbeBWRefill()
		} else if c.isTimeToCruise(e) {
			c.state = probeBWCruise
		}
	case probeBWRefill:
		if c.round.start {
			c.startProbeBWUp(e, rs)
		}
	case probeBWUp:
		if c.isTimeToGoDown(e, rs) {
			c.cycle.prevTooHigh = false
			c.startProbeBWDown(e)
		}
	default:
	}
}

// isTimeToProbeBW is section 5.3.3.8.3. Reno takes a round for each frame of its window.
func (c *controller) isTimeToProbeBW(e *congestion.Event) bool {
	renoRounds := min(c.targetInflight(e)/float64(e.MTU), maxRenoRounds)
	return e.Now > c.cycle.probeAt || float64(c.round.Count()-c.cycle.sinceRound) >= renoRounds
}

// targetInflight is the BDP, unless congestion has cut the window.
func (c *controller) targetInflight(e *congestion.Event) float64 { return min(c.model.bdp(e), c.cwnd) }

func (c *controller) isTimeToCruise(e *congestion.Event) bool {
	return float64(e.InFlight) <= c.model.inflightWithHeadroom(e) && c.isQueueDrained(e, c.model.maxBW())
}

// isTimeToGoDown is section 5.3.3.7, but for the exit on loss.
func (c *controller) isTimeToGoDown(e *congestion.Event, rs *rateSample) bool {
	// The bytes in flight are at a bound if, before this ack, another frame would have exceeded it.
	withNextFrame := float64(e.InFlight+e.MTU) + rs.newlyAcked
	if c.cycle.prevTooHigh && withNextFrame > c.model.inflightLongterm {
		c.cycle.prevPrecautionary = true // section 5.3.3.6
		return true
	}
	if c.isLimitedByInflightLongterm(e) {
		c.fullPipe.reset(rs.deliveryRate) // a plateau would come from the bound, and not the path
	}
	return c.fullPipe.now
}

func (c *controller) isLimitedByInflightLongterm(e *congestion.Event) bool {
	return e.WindowLimited && c.cwnd >= c.model.inflightLongterm
}

// adaptLongTermModel reports whether it has changed the state.
func (c *controller) adaptLongTermModel(e *congestion.Event, rs *rateSample) (changed bool) {
	if p := &c.cycle; p.stopping && c.round.start {
		p.stopping, p.isProbeSample = false, false
		if c.state.isProbeBW() && !rs.isAppLimited {
			c.model.cycleCount++ // section 5.5.6
		}
		if c.state.isProbeBW() && p.prevPrecautionary && !p.prevTooHigh {
			c.startProbeBWRefill() // section 5.3.3.6
			return true
		}
	}
	if !rs.isInflightTooHigh() {
		c.model.inflightLongterm = max(c.model.inflightLongterm, rs.txInFlight)
		if c.state == probeBWUp && c.isLimitedByInflightLongterm(e) {
			c.probeInflightLongtermUpward(e, rs)
		}
	}
	return false
}

// probeInflightLongtermUpward adds 1, 2, 4 … frames in successive rounds (section 5.3.3.5).
func (c *controller) probeInflightLongtermUpward(e *congestion.Event, rs *rateSample) {
	p := &c.cycle
	p.upAcked += rs.newlyAcked
	delta := float64(int64(p.upAcked / p.upAckedPerInc))
	p.upAcked -= delta * p.upAckedPerInc
	c.model.inflightLongterm += delta * float64(e.MTU)
	if c.round.start {
		c.raiseInflightLongtermSlope(e)
	}
}

func (c *controller) raiseInflightLongtermSlope(e *congestion.Event) {
	p := &c.cycle
	growthThisRound := float64(int64(1) << p.upRounds)
	p.upRounds = min(p.upRounds+1, maxProbeUpRounds)
	p.upAckedPerInc = max(c.cwnd/growthThisRound, float64(e.MTU))
}
