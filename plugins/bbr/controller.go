package bbr

import (
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/recovery"
	"github.com/porous-go/porous/pkg/congestion/sparse"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// Four frames keep flowing although only every second one is acked at once.
	minFrames = 4
	maxWindow = 1 << 30
	// Pacing a little under the bandwidth lets a queue drain by itself.
	pacingMargin = 0.99
)

type controller struct {
	cfg          *Config
	path         path
	machine      machine
	aggregation  ackAggregation
	losses       recovery.Tracker
	fastRecovery fastRecovery

	// window is cwnd in bytes, and beforeLoss the value that it returns to after recovery.
	window, beforeLoss float64
	conserving         bool
	// idleRestart lasts from the first frame after a pause until an ack. A sender with more data
	// sends within one timer tick of an ack, so any longer gap with nothing in flight is a pause.
	idleRestart bool
	ackedAt     mono.Time
	limits      congestion.Limits
}

func newController(cfg *Config, seed uint64) *controller {
	c := &controller{cfg: cfg}
	c.machine.random.Seed(seed, 0)
	return c
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	news := c.losses.Handle(e)
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		*c = controller{cfg: c.cfg, window: c.initialWindow(e), machine: machine{random: c.machine.random}}
	case congestion.Sent:
		c.fastRecovery.newest = e.Sent.Number
		c.idleRestart = c.idleRestart || e.InFlight == e.Sent.Bytes && e.Now.Sub(c.ackedAt) > e.RTT.Granularity
	case congestion.Feedback:
		c.updateModel(e)
		c.respondToLoss(e, news)
		c.growWindow(e)
	case congestion.MTUChanged:
		c.window = max(c.window, float64(e.MTU))
	default:
		return c.limits
	}
	c.limits = congestion.Limits{Window: int(c.window), Rate: sparse.Pace(e, c.rate(e)), State: states[c.machine.state].name}
	if c.machine.state == probeRTT {
		c.limits.Window = min(c.limits.Window, minFrames*e.MTU)
	}
	return c.limits
}

func (c *controller) initialWindow(e *congestion.Event) float64 {
	return float64(c.cfg.Initial * e.MTU)
}

func (c *controller) updateModel(e *congestion.Event) {
	p, m, newRound := &c.path, &c.machine, false
	expired := e.Sample > 0 && p.onSample(e)
	if len(e.Acked) > 0 {
		c.idleRestart = false
		c.ackedAt = e.Now
		newRound = p.onAck(e.Delivery)
		if newRound {
			m.onRound(p)
		}
		// An application-limited sender has no queue of its own to drain.
		if expired && !p.appLimited {
			m.enter(probeRTT, 0)
		}
		c.aggregation.onAck(e.Now, float64(congestion.Bytes(e.Acked)), c.window, p)
		m.onAck(e, p)
	}
	p.policer.onFeedback(e, newRound, p.appLimited)
}

// rate is pacing_gain × BtlBw.
func (c *controller) rate(e *congestion.Event) float64 {
	gain, bandwidth := states[c.machine.state].pacingGain, c.path.bandwidth()
	if !c.machine.pipeFull {
		bandwidth = max(bandwidth, c.initialWindow(e)/c.path.roundTrip(e).Seconds())
	} else if c.idleRestart {
		gain = min(gain, 1)
	}
	return gain * bandwidth * pacingMargin
}

// respondToLoss applies packet conservation for the first round of a recovery: it sends only as
// much as is acked. The window is restored after each round's losses, even while the recovery
// continues, because loss is not part of the model.
func (c *controller) respondToLoss(e *congestion.Event, news recovery.News) {
	ended, began := c.fastRecovery.onFeedback(e, news.Undone)
	c.conserving = c.conserving && c.fastRecovery.inFirstRound
	if news.Undone {
		c.machine.plateau = 0
	}
	if news.Began && !began {
		c.beforeLoss = max(c.beforeLoss, c.window)
	}
	if ended || news.Ended {
		c.window = max(c.window, c.beforeLoss)
	}
	minWindow := min(c.window, float64(minFrames*e.MTU))
	if began {
		c.beforeLoss = c.window
		c.conserving = !c.path.appLimited
		if c.conserving {
			c.window = minWindow
		}
	}
	c.window = max(c.window-float64(congestion.Bytes(e.Lost)), minWindow)
	if c.conserving {
		c.window = max(c.window, min(float64(e.InFlight+congestion.Bytes(e.Acked)), c.beforeLoss))
	}
	if news.Blackout {
		c.window = float64(e.MTU)
		c.machine.plateau = 0
	}
}

// growWindow grows the window by the acked bytes, toward cwnd_gain × BtlBw × RTprop. It shrinks the
// window to that only once the pipe is full.
func (c *controller) growWindow(e *congestion.Event) {
	if len(e.Acked) == 0 || c.conserving || c.machine.state == probeRTT {
		return
	}
	grown := c.window + float64(congestion.Bytes(e.Acked))
	if target := c.path.inflight(e, states[c.machine.state].windowGain); c.machine.pipeFull {
		c.window = min(grown, target+c.aggregation.allowance(&c.path))
	} else if c.window < target || e.WindowLimited && float64(e.Delivery.Total) <= c.initialWindow(e) {
		c.window = grown
	}
	c.window = min(max(c.window, float64(minFrames*e.MTU)), maxWindow)
}
