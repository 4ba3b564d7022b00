package netsim

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// The constants of RFC 8289.
const (
	codelTarget   = 5 * time.Millisecond
	codelInterval = 100 * time.Millisecond
)

// codel is the state machine of RFC 8289 section 5, asked about one packet at a
// time.
type codel struct {
	firstAbove       mono.Time // when the sojourn time will have been above target for an interval
	dropNext         mono.Time
	count, lastCount int
	dropping         bool
}

// drops decides on a packet that leaves backlog bytes behind it in the queue.
func (c *codel) drops(now, queued mono.Time, backlog int) bool {
	if now.Sub(queued) < codelTarget || backlog <= fullPacket {
		c.onNoStandingQueue()
		return false
	}
	if c.firstAbove == 0 {
		c.firstAbove = now.Add(codelInterval)
	}
	switch {
	case now < c.firstAbove, c.dropping && now < c.dropNext:
		return false
	case c.dropping:
		c.count++
	default:
		// A queue that comes back soon resumes at the drop rate that last controlled it.
		recent := c.count - c.lastCount
		c.count = 1
		if recent > 1 && now.Sub(c.dropNext) < 16*codelInterval {
			c.count = recent
		}
		c.dropping = true
		c.lastCount = c.count
		c.dropNext = now
	}
	c.dropNext = c.dropNext.Add(time.Duration(float64(codelInterval) / math.Sqrt(float64(c.count))))
	return true
}

func (c *codel) onNoStandingQueue() {
	c.firstAbove = 0
	c.dropping = false
}
