package ledbat

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/recovery"
	"github.com/porous-go/porous/pkg/congestion/sparse"
)

const (
	// minFrames is MIN_CWND (section 2.5).
	minFrames = 2
	maxWindow = 1 << 30
	// Pacing spreads a window over less than an RTT, so that the window remains the limit (RFC 9002
	// section 7.7). A higher gain would build a queue on an idle link.
	pacingGain = 1.25
	// A queueing delay of up to the target divided by this counts as an empty queue.
	emptyDivisor = 8
	// Slow start's growth is divided by this at the first sign of a queue, as in RFC 9406.
	cssGrowthDivisor = 4
)

// windowState is the state that is restored after a spurious loss.
type windowState struct {
	window, threshold float64 // cwnd and ssthresh, in bytes
}

type controller struct {
	cfg *Config
	windowState
	beforeLoss windowState

	delays    delays
	drain     drain
	overshoot overshoot
	losses    recovery.Tracker
	decay     sparse.Decay

	// yielding says that the latest acks found the queue over the target.
	yielding bool
	limits   congestion.Limits
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	news := c.losses.Handle(e)
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		*c = controller{
			cfg: c.cfg, windowState: windowState{window: float64(c.cfg.Initial * e.MTU), threshold: maxWindow},
			delays: delays{audit: c.delays.audit}, // the peer is the same
		}
	case congestion.Sent:
		if decayed := c.decay.OnSent(e, c.window, float64(c.cfg.Initial*e.MTU)); decayed < c.window {
			c.windowState = windowState{window: decayed, threshold: max(c.threshold, c.window)}
		}
	case congestion.Feedback:
		c.onLosses(e, news)
		c.onAcks(e)
	case congestion.MTUChanged:
		c.window = max(c.window, float64(e.MTU))
	default:
		return c.limits
	}
	window := c.window
	if c.drain.active() {
		window = min(window, max(c.drain.share*window, minWindow(e)))
	}
	rate := pacingGain * c.window / max(e.RTT.Smoothed, time.Microsecond).Seconds()
	c.limits = congestion.Limits{Window: int(window), Rate: c.delays.audit.Pace(e, sparse.Pace(e, rate)), State: c.state(), Arrivals: true}
	return c.limits
}

func minWindow(e *congestion.Event) float64 { return float64(minFrames * e.MTU) }

func (c *controller) inSlowStart() bool { return c.window < c.threshold }

func (c *controller) state() string {
	switch {
	case c.losses.Recovering():
		return "recovery"
	case c.drain.active():
		return "draining"
	case c.yielding:
		return "yielding"
	case c.inSlowStart():
		return "slow start"
	}
	return "steady"
}

// onLosses is the rest of section 2.4.2: a loss halves the window at most once in a
// round trip, and the congestion timeout leaves one frame.
func (c *controller) onLosses(e *congestion.Event, news recovery.News) {
	if news.Undone && c.window < c.beforeLoss.window {
		c.windowState = c.beforeLoss
	}
	if news.Began {
		half := c.window / 2
		if c.overshoot.covers(e.Lost) {
			half = min(c.overshoot.peak/2, c.window)
		}
		c.beforeLoss = c.windowState
		c.threshold = max(half, minWindow(e))
		c.window = min(c.window, c.threshold)
	}
	if news.Blackout {
		c.window = float64(e.MTU)
	}
}

// onAcks ignores pings. They cross a slow link sooner than a full frame, and the difference would
// look like queueing delay.
func (c *controller) onAcks(e *congestion.Event) {
	if len(e.Acked) == 0 {
		return
	}
	queueing, acked := c.delays.onAcks(e), float64(congestion.Bytes(e.Acked))
	c.yielding = queueing > c.cfg.Target
	empty := queueing <= c.cfg.Target/emptyDivisor
	if empty {
		c.overshoot.onEmptyQueue(e)
	}
	c.drain.onAcks(e, empty, c.cfg.Target)
	// Only a window that is in use grows, which is the purpose of max_allowed_cwnd.
	// In slow start the pacer is the limit, and keeps over half of the window in flight.
	inUse := e.WindowLimited || c.inSlowStart() && !e.Delivery.AppLimited && float64(e.InFlight)+acked > c.window/2
	mayGrow := inUse && !c.losses.Recovering() && !c.drain.active()
	switch setpoint := c.setpoint(e); {
	case c.overshoot.covers(e.Acked):
	case queueing > setpoint && c.inSlowStart() && inUse:
		c.window = c.overshoot.end(e, c.window)
		c.threshold = c.window
	case queueing > setpoint:
		slowStart := c.inSlowStart()
		c.shrink(e, acked, queueing, setpoint)
		if !slowStart {
			c.threshold = min(c.threshold, c.window)
		}
	case mayGrow && c.inSlowStart():
		if !empty {
			acked /= cssGrowthDivisor
		}
		c.window = min(c.window+acked, c.threshold)
	case mayGrow:
		c.window = min(c.window+c.step(e, acked, queueing, setpoint), maxWindow)
	}
	c.window = max(c.window, minWindow(e))
}

// setpoint takes the place of TARGET in the equations. They settle with the minimum delay at that
// value, so it is below the target, to leave room for drift, paired frames and bursts. It always
// allows one queued frame, or the flow could not fill a slow link.
func (c *controller) setpoint(e *congestion.Event) time.Duration {
	oneFrame := time.Duration(float64(turnaround(e)) * float64(e.MTU) / c.window)
	return max(c.cfg.Target*3/4-c.delays.burst, c.cfg.Target/4, oneFrame)
}

// step is section 2.4.2:
//
//	off_target = (TARGET − queuing_delay) / TARGET
//	cwnd += GAIN · off_target · bytes_newly_acked · MSS / cwnd
func (c *controller) step(e *congestion.Event, acked float64, queueing, setpoint time.Duration) float64 {
	offTarget := (setpoint - queueing).Seconds() / setpoint.Seconds()
	return c.cfg.Gain * offTarget * min(acked*float64(e.MTU)/c.window, acked)
}

// shrink decreases the window, with the higher gain that section 2.5 allows. In one RTT, the flow
// removes half of its share of the excess queue, however large its window. The window never falls
// faster than a loss would make it.
func (c *controller) shrink(e *congestion.Event, acked float64, queueing, setpoint time.Duration) {
	excess := acked * (queueing - setpoint).Seconds() / turnaround(e).Seconds()
	c.window -= min(max(-c.step(e, acked, queueing, setpoint), excess/2), acked/2)
}
