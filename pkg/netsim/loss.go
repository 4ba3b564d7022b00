package netsim

import (
	"math/rand/v2"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// lossProcess decides which datagrams a link loses at random. It has a stream of
// random numbers to itself, so that jitter does not change what is lost.
type lossProcess struct {
	random *rand.Rand
	// losing says that a burst or a fade is in progress.
	losing bool
	// turnsAt is when the next fade begins, or the current one ends.
	turnsAt mono.Time
}

// loses decides whether a datagram that passes now is lost.
func (p *lossProcess) loses(now mono.Time, c *LinkConfig) bool {
	if c.fades() {
		p.followFades(now, c)
		return p.losing
	}
	// A burst ends with probability 1/Burst, and begins just often enough for
	// bursts to take up the share Loss.
	probability := c.Loss
	switch {
	case c.Burst == 0 || probability == 0 || probability == 1:
	case p.losing:
		probability = 1 - 1/c.Burst
	default:
		probability /= c.Burst * (1 - probability)
	}
	p.losing = happens(p.random, probability)
	return p.losing
}

// followFades plays every fade up to now, whether or not a datagram met it. So a
// seed gives the same fades whatever is sent.
func (p *lossProcess) followFades(now mono.Time, c *LinkConfig) {
	for p.turnsAt <= now {
		p.losing = !p.losing
		p.turnsAt = p.turnsAt.Add(p.drawPeriod(c))
	}
}

// drawPeriod draws the length of a fade, or of the time between two.
func (p *lossProcess) drawPeriod(c *LinkConfig) time.Duration {
	const longest = 1 << 60 // decades, and far from overflowing
	mean := float64(c.Fade)
	if !p.losing {
		mean *= (1 - c.Loss) / c.Loss
	}
	return time.Duration(min(mean*p.random.ExpFloat64(), longest))
}

// reconfigure starts the fades afresh if their settings have changed.
func (p *lossProcess) reconfigure(now mono.Time, old, next *LinkConfig) {
	if old.Fade == next.Fade && old.Loss == next.Loss {
		return
	}
	if old.fades() {
		p.followFades(now, old)
	}
	if next.fades() {
		p.losing = happens(p.random, next.Loss)
		p.turnsAt = now.Add(p.drawPeriod(next))
	}
}

func (c *LinkConfig) fades() bool { return c.Fade > 0 && c.Loss > 0 && c.Loss < 1 }

func happens(r *rand.Rand, probability float64) bool {
	return probability > 0 && r.Float64() < probability
}
