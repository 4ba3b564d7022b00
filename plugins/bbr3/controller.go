package bbr3

import (
	"math/rand/v2"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/recovery"
	"github.com/porous-go/porous/pkg/congestion/sparse"
	"github.com/porous-go/porous/pkg/mono"
)

// controller runs the steps of section 5.2.
type controller struct {
	cfg    *Config
	random rand.PCG

	sampler  sampler
	round    roundCounter
	recovery recovery.Tracker

	model       model
	aggregation aggregation
	signals     congestionSignals
	undo        undoState

	state    state
	fullPipe fullPipe
	// drainStartRound is BBR.drain_start_round.
	drainStartRound int64
	cycle           probeCycle
	rttProbe        rttProbe
	// idleRestart lasts from the first frame after a pause until an ack.
	idleRestart bool
	ackedAt     mono.Time

	// cwnd is C.cwnd, and priorCwnd what it returns to after a recovery or ProbeRTT.
	cwnd, priorCwnd float64
	limits          congestion.Limits
}

func newController(cfg *Config, seed uint64) *controller {
	c := &controller{cfg: cfg}
	c.random.Seed(seed, 0)
	return c
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	news := c.recovery.Handle(e)
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		c.onInit(e)
	case congestion.Sent:
		c.handleRestartFromIdle(e)
		c.sampler.onSent(e)
	case congestion.Feedback:
		c.onFeedback(e, news)
	case congestion.MTUChanged:
		c.cwnd = max(c.cwnd, float64(e.MTU))
	default:
		return c.limits
	}
	c.limits = congestion.Limits{Window: int(c.cwnd), Rate: sparse.Pace(e, c.pacingRate(e)), State: states[c.state].name}
	return c.limits
}

// onInit forgets all that is known of the path (section 5.2.1).
func (c *controller) onInit(e *congestion.Event) {
	*c = controller{cfg: c.cfg, random: c.random, model: newModel(), cwnd: c.initialCwnd(e)}
}

// onFeedback takes the losses first, so that the acks find the model already lowered.
func (c *controller) onFeedback(e *congestion.Event, news recovery.News) {
	if news.Undone {
		c.handleSpuriousLossDetection(e)
	}
	if news.Ended {
		c.restoreCwnd(e)
	}
	if news.Began {
		c.saveStateUponLoss()
	}
	rs := c.sampler.onAcked(e)
	for _, frame := range congestion.InOrder(e.Lost) {
		c.handleLostPacket(e, frame)
	}
	switch {
	case len(e.Acked) > 0:
		c.updateOnACK(e, &rs)
	case e.Sample > 0:
		// A ping that waited behind our own frames may lower BBR.min_rtt, but not replace it.
		c.model.updateMinRTT(e, e.InFlight == 0 && c.model.minRTTExpired(e.Now))
	}
	if news.Blackout {
		c.onEnterRTO(e)
	}
}

// updateOnACK is section 5.2.3.
func (c *controller) updateOnACK(e *congestion.Event, rs *rateSample) {
	c.ackedAt = e.Now
	c.signals.updateLatest(rs)
	c.round.update(e.Delivery)
	c.model.updateMaxBW(rs)
	c.adaptLowerBoundsFromCongestion()
	c.updateACKAggregation(e, rs)
	if c.round.start && !rs.isAppLimited {
		c.fullPipe.check(rs.deliveryRate)
	}
	c.checkStartupDone(e, rs)
	c.checkDrainDone(e)
	c.updateProbeBWCyclePhase(e, rs)
	c.checkProbeRTT(e, rs)
	c.idleRestart = false
	c.signals.advanceLatest(rs)
	c.setCwnd(e, rs)
}

// handleRestartFromIdle is section 5.4.1. A sender with more data sends within one timer tick of an
// ack, so any longer gap with nothing in flight is a pause.
func (c *controller) handleRestartFromIdle(e *congestion.Event) {
	if e.InFlight != e.Sent.Bytes || e.Now.Sub(c.ackedAt) <= e.RTT.Granularity {
		return
	}
	c.idleRestart = true
	c.aggregation.restart(e.Now)
	if c.state == probeRTT {
		c.checkProbeRTTDone(e)
	}
}
