package prague

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/sparse"
)

const (
	// The pacer sets the rate. The limit on bytes in flight matters only when acks stop, so it has
	// this much headroom, plus the two frames that a peer acks at once.
	headroom, spareFrames = 1.03, 2
	// A loss-based flow paces faster, so that the window is the limit (RFC 9002 section 7.7).
	classicGain = 1.25
	// maxBurst is about the longest wait that an L4S queue does not mark. A longer burst would slow
	// the flow on a half-empty link (section 4.3, requirement 7).
	maxBurst = time.Millisecond
)

// currentLimits turns the window into limits.
func (c *controller) currentLimits(e *congestion.Event) congestion.Limits {
	limits := congestion.Limits{
		Window: int(c.flightLimit(e)), Rate: c.rate(e), State: c.state(), ECN: congestion.ECT1, Arrivals: e.ECN,
	}
	if c.bursty.holds {
		limits.ECN, limits.Arrivals = congestion.ECT0, false
	} else if e.ECN && c.backlogged && !c.lossBased {
		limits.Burst = maxBurst
	}
	return limits
}

func (c *controller) flightLimit(e *congestion.Event) float64 {
	limit := headroom*c.window + float64(spareFrames*e.MTU)
	switch {
	case c.lossBased:
		return c.window
	case c.curve.begun():
		return min(limit, max(c.curve.window, c.window))
	}
	return limit
}

func (c *controller) rate(e *congestion.Event) float64 {
	rate := pacingRate(e, c.window)
	if c.lossBased || c.bursty.holds {
		rate = classicGain * c.window / max(e.RTT.Smoothed, time.Microsecond).Seconds()
	}
	if c.backlogged {
		return rate // even with nothing in flight, since the window may be less than a frame
	}
	return sparse.Pace(e, rate)
}

func pacingRate(e *congestion.Event, window float64) float64 { return window / roundTrip(e).Seconds() }
