package copa

import (
	"cmp"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/filter"
	"github.com/porous-go/porous/pkg/congestion/recovery"
	"github.com/porous-go/porous/pkg/congestion/round"
	"github.com/porous-go/porous/pkg/congestion/sparse"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A peer acks every second frame at once, and delays the ack of a lone one.
	minFrames = 2
	maxWindow = 1 << 30

	pacingGain, resumingGain = 2, 1.25
)

type controller struct {
	cfg *Config
	// window is cwnd, in bytes.
	window float64
	// invDelta is 1/δ: the number of frames that the flow aims to have in the queue.
	invDelta, invDeltaBeforeLoss float64

	delays   delays
	switcher switcher
	velocity velocity
	round    round.Counter
	losses   recovery.Tracker
	decay    sparse.Decay

	slowStart, ackClocked bool
	limits                congestion.Limits
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	news := c.losses.Handle(e)
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		*c = controller{cfg: c.cfg, window: float64(c.cfg.Initial * e.MTU), invDelta: 1 / c.cfg.Delta, slowStart: true}
	case congestion.Sent:
		if decayed := c.decay.OnSent(e, c.window, float64(c.cfg.Initial*e.MTU)); decayed < c.window {
			c.restartSlowStart(decayed)
		}
	case congestion.Feedback:
		c.onAcks(e)
		c.onLosses(e, news)
	case congestion.MTUChanged:
		c.window = max(c.window, float64(e.MTU))
	default:
		return c.limits
	}
	window, state := c.window, modeNames[c.switcher.mode]
	if c.switcher.mode == checking {
		window = min(window, c.switcher.checkWindow(e))
	} else if c.slowStart {
		state = "slow start"
	}
	c.limits = congestion.Limits{Window: int(window), Rate: sparse.Pace(e, c.rate(e, window)), State: state}
	return c.limits
}

// rate is the pacing rate, 2·cwnd/RTTstanding. A window that opens all at once has no ack clock,
// and would queue half of itself at that rate, so it is paced more slowly.
func (c *controller) rate(e *congestion.Event, window float64) float64 {
	gain := resumingGain
	if c.ackClocked || c.slowStart {
		gain = pacingGain
	}
	return gain * window / (cmp.Or(c.delays.standing.Best(), roundTrip(e)) + e.RTT.Wait/2).Seconds()
}

func (c *controller) restartSlowStart(window float64) {
	c.window = window
	c.slowStart = true
	c.velocity = velocity{}
}

// onAcks ignores pings. They cross a slow link sooner than a full frame, and the difference would
// look like queueing delay.
func (c *controller) onAcks(e *congestion.Event) {
	if len(e.Acked) == 0 {
		return
	}
	wasChecking := c.switcher.mode == checking
	if e.Sample > 0 {
		c.delays.onSample(e)
		if !c.cfg.Polite {
			c.switcher.onSample(e, &c.delays)
		}
	}
	c.ackClocked = e.WindowLimited && e.InFlight > 0 && !wasChecking && e.RTT.Wait == 0
	if wasChecking {
		if c.switcher.mode == defaultMode {
			c.onOwnQueue(e)
		}
		return
	}
	newRound := c.round.OnAck(e.Delivery)
	if newRound && !c.slowStart {
		c.velocity.onRound(c.window)
	}
	// Section 2.2: in the competitive mode, 1/δ rises by one each round trip.
	if c.switcher.mode == defaultMode {
		c.invDelta = 1 / c.cfg.Delta
	} else if newRound && e.WindowLimited {
		c.invDelta = min(c.invDelta+1, max(c.window/float64(e.MTU), 1/c.cfg.Delta))
	}
	c.updateWindow(e)
}

// onOwnQueue handles a check that emptied the queue. The link may have slowed, so its old rate is
// forgotten.
func (c *controller) onOwnQueue(e *congestion.Event) {
	c.invDelta = 1 / c.cfg.Delta
	c.velocity = velocity{}
	c.window = min(c.window, c.switcher.bdp+max(c.invDelta, minFrames)*float64(e.MTU))
	c.delays.maxRate = filter.Max[mono.Time, float64]{}
}

// updateWindow is section 2.1: for each frame acked, cwnd moves by v/(δ·cwnd) frames toward the
// target rate.
func (c *controller) updateWindow(e *congestion.Event) {
	acked, mtu := float64(congestion.Bytes(e.Acked)), float64(e.MTU)
	used := c.window
	if !e.WindowLimited {
		used = min(used, float64(e.InFlight)+acked)
	}
	// λ ≤ λ_t, that is cwnd/RTTstanding ≤ 1/(δ·d_q), multiplied out as d_q may be 0.
	// A window cannot be relied on to turn over faster than the timers tick.
	standing := max(c.delays.standing.Best(), e.RTT.Granularity)
	rising := used*c.delays.queueing().Seconds() <= c.invDelta*mtu*standing.Seconds()
	if c.slowStart && !rising {
		// The window has doubled since it filled the path. On a long path, the usual steps would
		// not empty the queue before RTTmin expired.
		c.slowStart = false
		c.window = min(c.window, max(c.window/2, c.delays.bdp(e)+c.invDelta*mtu))
	}
	// The delay signal is one RTT old, so falling fast past the target would cause growing
	// oscillations.
	if !rising && c.window <= c.delays.bdp(e)+c.invDelta*mtu {
		c.velocity.brake()
	}
	c.velocity.onStep(rising)

	step := min(c.velocity.value()*c.invDelta*mtu/c.window, 1) * acked
	if c.slowStart {
		step = acked
	}
	if !rising {
		c.window -= step
	} else if e.WindowLimited {
		// A path that drops without queueing would let the window grow without end.
		ceiling := min(2*float64(e.Delivery.Total-e.Delivery.Prior)+float64(c.cfg.Initial)*mtu, maxWindow)
		c.window = max(c.window, min(c.window+step, ceiling))
	}
	c.window = max(c.window, minFrames*mtu)
}

// onLosses halves 1/δ at a congestion event. That has no effect in the default mode.
func (c *controller) onLosses(e *congestion.Event, news recovery.News) {
	if news.Undone && c.switcher.mode != defaultMode {
		c.invDelta = max(c.invDelta, c.invDeltaBeforeLoss)
	}
	if news.Began {
		c.invDeltaBeforeLoss = c.invDelta
		c.invDelta = max(c.invDelta/2, 1/c.cfg.Delta)
	}
	if news.Blackout {
		c.restartSlowStart(float64(e.MTU))
	}
}
