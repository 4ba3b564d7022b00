package prague

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/recovery"
	"github.com/porous-go/porous/pkg/congestion/sparse"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// minFrames is the minimum that is sent in a virtual RTT. On a short path that is less than a
	// frame per real RTT (section 4.3, requirement 5).
	minFrames = 2
	maxWindow = 1 << 30
)

// windowState is the state that is restored after a spurious loss.
type windowState struct {
	window, threshold float64 // cwnd and ssthresh, in bytes
	curve             curve
	// lossBased says that the latest cut was CUBIC's, and the window follows the curve.
	lossBased bool
}

type controller struct {
	cfg *Config
	windowState
	beforeLoss windowState

	scalable scalable
	detector detector
	bursty   bursty
	losses   recovery.Tracker
	decay    sparse.Decay

	// marked is the bytes that have been reported marked since the latest ack.
	marked  float64
	ackedAt mono.Time
	// usedAt is the newest transmission that found half of the window in use.
	usedAt uint64
	// backlogged says that the sender had more to send when the latest acked frame left.
	backlogged bool
	limits     congestion.Limits
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	news := c.losses.Handle(e)
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		*c = controller{cfg: c.cfg, windowState: windowState{window: float64(c.cfg.Initial * e.MTU), threshold: maxWindow}}
	case congestion.Sent:
		c.onSent(e)
	case congestion.Feedback:
		c.onLosses(e, news)
		c.onAcks(e)
	case congestion.MTUChanged:
		c.window = max(c.window, minWindow(e))
	default:
		return c.limits
	}
	c.limits = c.currentLimits(e)
	return c.limits
}

func minWindow(e *congestion.Event) float64 { return minFrames * float64(e.MTU) * realShare(e) }

func (c *controller) inSlowStart() bool { return c.window < c.threshold }

func (c *controller) state() string {
	switch {
	case c.losses.Recovering():
		return "recovery"
	case c.inSlowStart():
		return "slow start"
	case c.lossBased:
		return "classic"
	}
	return "scalable"
}

// onSent decays a window that has gone unused. Slow start regains most of it.
func (c *controller) onSent(e *congestion.Event) {
	if decayed := c.decay.OnSent(e, c.window, float64(c.cfg.Initial*e.MTU)); decayed < c.window {
		c.threshold = max(c.threshold, 0.75*c.window)
		c.window = decayed
	}
	if e.InFlight == e.Sent.Bytes {
		c.ackedAt = e.Now // the curve does not advance while nothing is in flight
	}
	// The pacer keeps less than the window in flight by the time that acks wait at the hosts.
	if float64(e.InFlight) >= c.window/2*e.RTT.Smoothed.Seconds()/roundTrip(e).Seconds() {
		c.usedAt = e.Sent.Number
	}
}

func (c *controller) onLosses(e *congestion.Event, news recovery.News) {
	if news.Undone && c.window < c.beforeLoss.window {
		c.windowState = c.beforeLoss
	}
	if news.Began {
		c.backOff(e)
	}
	if news.Blackout {
		c.window = min(c.window, float64(e.MTU))
	}
}

// backOff is CUBIC's response to a congestion event (RFC 9438 section 4.6).
func (c *controller) backOff(e *congestion.Event) {
	c.beforeLoss = c.windowState
	c.window = min(c.window, max(beta*c.window, float64(minFrames*e.MTU)))
	c.threshold = c.window
	c.lossBased = true
	c.curve.begin(c.beforeLoss.window, c.window, float64(e.MTU))
}

// onAcks keeps marks that are counted ahead of their frames' acks for the next ack.
func (c *controller) onAcks(e *congestion.Event) {
	c.marked += float64(max(e.Marked, 0))
	if len(e.Acked) == 0 {
		return
	}
	acked := float64(congestion.Bytes(e.Acked))
	c.backlogged = !e.Delivery.AppLimited
	c.detector.onAcks(e, c.marked > 0)
	if c.scalable.onAcks(e, acked, c.marked) {
		c.bursty.onRound(e)
		c.detector.onRound(time.Duration(float64(roundTrip(e)) * float64(e.MTU) / c.window))
	}
	if c.marked > 0 {
		c.onMarks(e)
	}
	if c.inUse(e) && !c.losses.Recovering() {
		c.grow(e, max(acked-c.marked, 0))
	}
	c.marked = 0
	c.ackedAt = e.Now
}

// inUse reports whether the acks justify a larger window. A scalable flow is limited by its pacer,
// long before its window is full.
func (c *controller) inUse(e *congestion.Event) bool {
	if c.lossBased {
		return e.WindowLimited
	}
	return congestion.Newest(e.Acked).Number <= c.usedAt
}

func (c *controller) onMarks(e *congestion.Event) {
	if c.detector.classic.holds || c.bursty.holds {
		if c.losses.OnMark(congestion.Newest(e.Acked)) {
			c.backOff(e)
		}
		return
	}
	if c.losses.Recovering() {
		return
	}
	cut := c.scalable.cut(e)
	if c.inSlowStart() && c.backlogged {
		cut = 0.5 // the window has nearly doubled since the marked frame was sent, which α does not reflect
	}
	c.window = min(c.window, max((1-cut)*c.window, minWindow(e)))
	c.threshold = c.window
	c.lossBased = false
}

func (c *controller) grow(e *congestion.Event, unmarked float64) {
	if c.inSlowStart() {
		c.window = min(c.window+unmarked, c.threshold)
		return
	}
	// RFC 9438 section 4.2 lets the curve add at most half a window in a round trip.
	gain := unmarked / 2
	if !c.lossBased {
		gain = c.scalable.increase(e, c.window, unmarked)
	}
	// The curve still caps the window after marks, or a peer could report a mark to escape it.
	if c.curve.begun() {
		c.curve.advance(e, e.Now.Sub(c.ackedAt), unmarked)
		gain = min(gain, max(c.curve.window-c.window, 0))
	}
	c.window = min(c.window+gain, maxWindow)
}
