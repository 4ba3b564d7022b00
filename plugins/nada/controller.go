package nada

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/recovery"
)

// controller is the sender of sections 4.3 and 5.2. Its rates are in bytes a second.
type controller struct {
	cfg      *Config
	receiver receiver
	losses   recovery.Tracker
	drain    drain

	rRef  float64
	xPrev time.Duration
	rMode mode
	// blackout says that nothing has been acked since several timeouts in a row.
	blackout bool
	limits   congestion.Limits
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	news := c.losses.Handle(e)
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		audit := c.receiver.delays.audit // the peer is the same
		*c = controller{cfg: c.cfg, rRef: c.rMin(), receiver: receiver{tLast: e.Now, delays: delays{audit: audit}}}
	case congestion.Feedback:
		c.onFeedback(e, news)
	case congestion.Sent, congestion.MTUChanged:
	default:
		return c.limits
	}
	c.limits = c.currentLimits(e)
	return c.limits
}

func (c *controller) rMin() float64 { return float64(c.cfg.Min) / 8 }
func (c *controller) rMax() float64 { return float64(c.cfg.Max) / 8 }

func (c *controller) onFeedback(e *congestion.Event, news recovery.News) {
	c.receiver.onFeedback(e, news.Began)
	r, due := c.receiver.report(e.Now, c.buildup(e.MTU))
	if due {
		c.onReport(r, e.RTT.Turnaround())
		c.drain.onReport(e.Now, c.receiver.delays.dQueue)
	}
	c.blackout = news.Blackout || c.blackout && len(e.Acked) == 0
	if c.blackout {
		c.rRef = c.rMin()
	}
}

// buildup takes the place of QEPS. The base delay comes from the smallest frames, so on a slow
// link the time to transmit a full one looks like a queue. That is at most its time at r_ref.
func (c *controller) buildup(mtu int) time.Duration {
	frameTime := scale(time.Second, float64(mtu)/c.rRef)
	return max(qEps, min(frameTime, scale(c.equilibrium(), maxBuildupShare)))
}

// equilibrium is the congestion signal at which the gradual update keeps r_ref as it is.
func (c *controller) equilibrium() time.Duration { return scale(xRef, c.cfg.Priority*c.rMax()/c.rRef) }

// onReport updates the reference rate (section 4.3).
func (c *controller) onReport(r report, rtt time.Duration) {
	rRef := c.acceleratedRampUp(r, rtt)
	if r.rMode == gradualUpdate {
		// Equation 7 alone would multiply the rate as a burst of loss fades from the signal,
		// and would raise a rate that the encoder does not use.
		rRef = min(c.gradualUpdate(r), rRef)
	}
	rRef = min(rRef, c.rMax())   // equation 8
	c.rRef = max(rRef, c.rMin()) // equation 9
	c.xPrev = r.xCurr
	c.rMode = r.rMode
}

func (c *controller) acceleratedRampUp(r report, rtt time.Duration) float64 {
	gamma := min(gammaMax, ratio(qBound, rtt+targetDelta+dFilt)) // equation 3
	return max(c.rRef, (1+gamma)*r.rRecv)                        // equation 4
}

func (c *controller) gradualUpdate(r report) float64 {
	xOffset := r.xCurr - c.equilibrium() // equation 5
	xDiff := r.xCurr - c.xPrev           // equation 6
	// Reports stop while the application pauses, and the pause says nothing about the path. A gap
	// therefore counts as at most TAU, the longest RTT that the equation is designed for.
	delta := min(r.delta, tau)
	return c.rRef - kappa*ratio(delta, tau)*ratio(xOffset, tau)*c.rRef - kappa*eta*ratio(xDiff, tau)*c.rRef // equation 7
}

// shapeRates returns the encoder's target rate and the sending rate (section 5.2.2).
func (c *controller) shapeRates(bufferLen int64) (rVin, rSend float64) {
	rDiffV := min(maxRateDiff*c.rRef, betaV*float64(bufferLen)*fps) // equation 11
	rDiffS := min(maxRateDiff*c.rRef, betaS*float64(bufferLen)*fps) // equation 12
	rVin = max(c.rMin(), c.rRef-rDiffV)                             // equation 13
	rSend = min(c.rMax(), c.rRef+rDiffS)                            // equation 14
	return rVin, rSend
}

func (c *controller) currentLimits(e *congestion.Event) congestion.Limits {
	rVin, rSend := c.shapeRates(e.Queued)
	limits := congestion.Limits{Window: c.window(e, rSend), State: c.rMode.String(), Arrivals: true}
	if c.drain.active(e.Now) {
		rVin = max(c.rMin(), drainShare*rVin)
		rSend = max(c.rMin(), drainShare*rSend)
		limits.State = "draining"
	}
	if c.blackout {
		limits.Window = e.MTU
		limits.State = "blackout"
	}
	if c.cfg.ECN {
		limits.ECN = congestion.ECT0
	}
	limits.Target = rVin
	limits.Rate = c.receiver.delays.audit.Pace(e, rSend)
	return limits
}

// window stops a sender whose acks have stopped. It holds what is sent in the time that
// equation 3 allows the control loop to notice a queue, so the rate is the limit otherwise.
func (c *controller) window(e *congestion.Event, rSend float64) int {
	bytes := rSend * (e.RTT.Turnaround() + targetDelta + dFilt).Seconds()
	return max(int(min(bytes, congestion.Unlimited)), minWindowFrames*e.MTU)
}

func ratio(a, b time.Duration) float64 { return float64(a) / float64(b) }

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }
