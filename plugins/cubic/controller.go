package cubic

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/recovery"
	"github.com/porous-go/porous/pkg/congestion/sparse"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A loss leaves at least two frames, and a mark one (figure 5).
	minFrames, minMarkedFrames = 2, 1

	maxWindow = 1 << 30
	// Pacing spreads a window over less than an RTT, so that the window remains the limit (RFC 9002
	// section 7.7). In slow start the gain must also let the window double.
	avoidanceGain, slowStartGain = 1.25, 2
)

// windowState is the state that is restored after a spurious loss (section 4.9).
type windowState struct {
	window, threshold float64 // cwnd and ssthresh, in bytes
	curve             curve
}

type controller struct {
	cfg *Config
	windowState
	beforeLoss windowState

	hystart      hystart
	losses       recovery.Tracker
	fastRecovery fastRecovery
	marks        marks
	decay        sparse.Decay
	ackedAt      mono.Time
	limits       congestion.Limits
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	news := c.losses.Handle(e)
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		*c = controller{cfg: c.cfg, windowState: windowState{window: float64(c.cfg.Initial * e.MTU), threshold: maxWindow}}
	case congestion.Sent:
		c.onSent(e)
	case congestion.Feedback:
		c.onFeedback(e, news)
	case congestion.MTUChanged:
		c.window = max(c.window, float64(e.MTU))
		c.curve.end() // K depends on the size of a frame
	default:
		return c.limits
	}
	gain := avoidanceGain
	if c.inSlowStart() {
		gain = slowStartGain
	}
	rate := gain * c.window / max(e.RTT.Smoothed, time.Microsecond).Seconds()
	c.limits = congestion.Limits{Window: int(c.window), Rate: sparse.Pace(e, rate), State: c.state()}
	if c.cfg.ECN {
		c.limits.ECN = congestion.ECT0
	}
	if c.marks.pause > 0 {
		c.limits.Rate = float64(e.MTU) / c.marks.pause.Seconds()
	}
	return c.limits
}

func (c *controller) inSlowStart() bool { return c.window < c.threshold }

func (c *controller) inFirstSlowStart() bool { return c.threshold == maxWindow }

func (c *controller) inRecovery() bool { return c.losses.Recovering() || c.fastRecovery.active }

func (c *controller) state() string {
	switch {
	case c.inRecovery():
		return "recovery"
	case c.inFirstSlowStart() && c.hystart.inCSS():
		return "cautious start"
	case c.inSlowStart():
		return "slow start"
	case c.window <= c.curve.wEst:
		return "reno"
	case c.window < c.curve.wMax:
		return "concave"
	}
	return "convex"
}

// onSent decays a window that has gone unused. Slow start regains most of it.
func (c *controller) onSent(e *congestion.Event) {
	c.fastRecovery.newest = e.Sent.Number
	if decayed := c.decay.OnSent(e, c.window, float64(c.cfg.Initial*e.MTU)); decayed < c.window {
		c.threshold = max(c.threshold, 0.75*c.window)
		c.window = decayed
		c.curve.end()
	}
	if e.InFlight == e.Sent.Bytes {
		c.ackedAt = e.Now // the curve does not advance while nothing is in flight
	}
}

func (c *controller) onFeedback(e *congestion.Event, news recovery.News) {
	c.fastRecovery.onFeedback(e, news.Undone)
	if news.Undone && c.window < c.beforeLoss.window {
		c.windowState = c.beforeLoss
	}
	if news.Began {
		c.backOff(e, minFrames)
	}
	if c.cfg.ECN && c.marks.onFeedback(e, &c.losses) {
		if c.window <= float64(e.MTU) {
			c.marks.lengthenPause(e)
		}
		c.backOff(e, minMarkedFrames)
	}
	if news.Blackout {
		// Section 4.8: slow start from one frame, then a curve with K = 0.
		c.window = float64(e.MTU)
		c.curve = curve{prior: c.curve.prior}
	}
	if len(e.Acked) > 0 {
		// Section 5.8: only a window that is in use grows, or moves along its curve.
		if e.WindowLimited && !c.inRecovery() {
			c.grow(e)
		}
		c.ackedAt = e.Now
	}
}

// backOff is the multiplicative decrease of section 4.6. It starts from the window and not from the
// bytes in flight, which say nothing about the path when the sender is application-limited.
func (c *controller) backOff(e *congestion.Event, floorFrames int) {
	c.beforeLoss = c.windowState
	c.curve.onCongestion(c.window, c.cfg.Beta)
	c.threshold = max(c.window*c.cfg.Beta, float64(minFrames*e.MTU))
	c.window = min(c.window, max(c.window*c.cfg.Beta, float64(floorFrames*e.MTU)))
}

func (c *controller) grow(e *congestion.Event) {
	acked := float64(congestion.Bytes(e.Acked))
	if c.inSlowStart() {
		c.slowStart(e, acked)
		return
	}
	c.curve.elapsed += e.Now.Sub(c.ackedAt)
	c.window = min(c.curve.grow(c.cfg, c.window, acked, float64(e.MTU), e.RTT.Min), maxWindow)
}

// slowStart is section 4.10. Only the first slow start uses HyStart++, because later ones have a
// threshold to stop at.
func (c *controller) slowStart(e *congestion.Event, acked float64) {
	if c.inFirstSlowStart() {
		if c.hystart.onAck(e) {
			c.threshold = c.window
			c.curve = curve{prior: c.window}
		} else if c.hystart.inCSS() {
			acked /= cssGrowthDivisor
		}
	}
	c.window = min(c.window+acked, c.threshold)
}
