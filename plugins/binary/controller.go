package binary

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	stablePeriod = 10 * time.Second
	minRecovery  = time.Second
	maxRecovery  = time.Minute
)

type controller struct {
	cfg        *Config
	conditions conditions
	// recovery is the article's t.
	recovery time.Duration
	// goodSince is when good mode began, and is zero in bad mode.
	goodSince mono.Time
	// recoverAt is when bad mode ends. It is zero unless conditions are good.
	recoverAt mono.Time
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		*c = controller{cfg: c.cfg, conditions: conditions{threshold: c.cfg.Threshold}, recovery: c.cfg.Recovery, goodSince: e.Now}
	case congestion.Sent:
		c.conditions.onSent(e.Sent.At)
	case congestion.Feedback:
		c.conditions.onFeedback(e)
	case congestion.Timer:
	default:
		return c.limits()
	}
	c.switchMode(e.Now)
	return c.limits()
}

func (c *controller) inGoodMode() bool { return c.goodSince != 0 }

func (c *controller) switchMode(now mono.Time) {
	switch {
	case c.conditions.bad(now):
		if c.inGoodMode() {
			c.adaptRecovery(now.Sub(c.goodSince))
		}
		c.goodSince, c.recoverAt = 0, 0
	case c.inGoodMode():
	case c.recoverAt == 0:
		c.recoverAt = now.Add(c.recovery)
	case c.recoverAt.Due(now):
		c.goodSince, c.recoverAt = now, 0
	}
}

// adaptRecovery updates the recovery time when a period of good mode ends. Nothing reads it during
// that period, so its halvings need no timer.
func (c *controller) adaptRecovery(period time.Duration) {
	if period < stablePeriod {
		c.recovery = min(2*c.recovery, maxRecovery)
	} else {
		c.recovery = max(c.recovery>>(period/stablePeriod), minRecovery)
	}
}

func (c *controller) limits() congestion.Limits {
	rate, state := c.cfg.Bad, "bad"
	if c.inGoodMode() {
		rate, state = c.cfg.Good, "good"
	}
	limits := congestion.Limits{Window: congestion.Unlimited, Gap: time.Duration(float64(time.Second) / rate), State: state}
	// Once conditions are bad, only an ack can change them.
	if c.inGoodMode() || c.recoverAt != 0 {
		limits.Wake = mono.Earliest(c.recoverAt, c.conditions.overdueAt())
	}
	return limits
}
