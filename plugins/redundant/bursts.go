package redundant

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

// burstInterval is the mean time between bursts that get repair.
type burstInterval struct {
	mean   time.Duration
	lastAt mono.Time
}

func (c *burstInterval) onBurst(now mono.Time) {
	if c.lastAt != 0 {
		gap := min(now.Sub(c.lastAt), time.Second)
		c.mean = cmp.Or(c.mean, gap)
		c.mean += (gap - c.mean) / 16
	}
	c.lastAt = now
}

// residual returns the share of bursts that may need a retransmission, if only the share stalled of
// all bursts may wait for one. It is less than stalled because of head-of-line blocking: each
// retransmission also delays the bursts that are sent meanwhile.
func (c *burstInterval) residual(stalled float64, e *rtt.Estimate) float64 {
	// Detecting a loss takes a little over an RTT, plus the ack delay.
	recoveryTime := e.Smoothed*5/4 + 20*time.Millisecond
	return stalled / (1 + float64(recoveryTime)/float64(max(cmp.Or(c.mean, recoveryTime), time.Millisecond)))
}
