package ttaw

import (
	"slices"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A receiver is assumed to delay an ack this long, unless it is seen to take longer.
	defaultMaxAckDelay = 25 * time.Millisecond
	maxFrames          = 1 << 16
)

type controller struct {
	cfg    *Config
	frames int // WINDOW

	// A period lasts until periodEnd, and then until an ack arrives or is missed. Zero means that
	// the next frame starts a period.
	periodEnd mono.Time
	// windowLimited says that an ack in this period has shown the window to be the limit.
	windowLimited bool
	// missedAt is when the next ack counts as missed. It is zero with nothing in flight.
	missedAt mono.Time
	ackDelay time.Duration
	// Losses up to transmission endOfRecovery belong to the last halving.
	newest, endOfRecovery uint64
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		*c = controller{cfg: c.cfg, frames: c.cfg.Initial}
	case congestion.Sent:
		c.onSent(e)
	case congestion.Feedback:
		c.onFeedback(e)
	case congestion.Timer:
		if c.missedAt.Due(e.Now) {
			c.halve(e)
		}
	}
	return congestion.Limits{Window: c.frames * e.MTU, Wake: c.missedAt}
}

func (c *controller) onSent(e *congestion.Event) {
	c.newest = e.Sent.Number
	if c.periodEnd == 0 {
		c.startPeriod(e)
	}
	if c.missedAt == 0 {
		c.awaitAck(e)
	}
}

func (c *controller) onFeedback(e *congestion.Event) {
	if e.Sample > 0 && len(e.Acked) > 0 {
		c.ackDelay = max(e.AckDelay, c.ackDelay-c.ackDelay/8)
	}
	if len(e.Acked) > 0 || e.InFlight == 0 {
		c.awaitAck(e)
	}
	if slices.ContainsFunc(e.Lost, func(t congestion.Transmission) bool { return t.Number > c.endOfRecovery }) {
		c.halve(e)
	} else if len(e.Acked) > 0 && len(e.Lost) == 0 {
		c.onTimelyAck(e)
	}
}

func (c *controller) onTimelyAck(e *congestion.Event) {
	c.windowLimited = c.windowLimited || e.WindowLimited
	if !c.periodEnd.Due(e.Now) {
		return
	}
	if c.windowLimited {
		c.frames = min(c.frames+1, maxFrames)
	}
	c.startPeriod(e)
}

func (c *controller) halve(e *congestion.Event) {
	c.frames = max(c.frames/2, 1)
	c.endOfRecovery = c.newest
	c.startPeriod(e)
	c.awaitAck(e)
}

func (c *controller) startPeriod(e *congestion.Event) {
	c.periodEnd = e.Now.Add(c.period(e))
	c.windowLimited = false
}

func (c *controller) awaitAck(e *congestion.Event) {
	c.missedAt = 0
	if e.InFlight > 0 {
		c.missedAt = e.Now.Add(max(c.period(e), e.RTT.Timeout()+max(c.ackDelay, defaultMaxAckDelay)))
	}
}

// period is TTAW.
func (c *controller) period(e *congestion.Event) time.Duration {
	if c.cfg.Period != 0 {
		return c.cfg.Period
	}
	return max(e.RTT.Smoothed, c.cfg.Floor)
}
