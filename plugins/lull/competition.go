package lull

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
)

// Competitive mode begins after lullsToSwitch lulls in a row have failed to drain the queue, and
// ends after as many have drained it. One lull proves little: other lull flows may not be
// synchronized yet, and cross traffic that has just backed off also leaves the queue empty.
const lullsToSwitch = 2

// competition is the state of competitive mode, which is active while cross traffic keeps the queue
// full. Yielding to such traffic would lose throughput without reducing the delay.
type competition struct {
	// lullsLeft is how many more lulls must drain the queue to end competitive mode.
	lullsLeft uint8
	// undrained counts the lulls that have failed to drain the queue since it was last empty.
	undrained float32
}

func (c *competition) active() bool { return c.lullsLeft > 0 }

func (c *competition) onEmptyQueue() { c.undrained = 0 }

func (c *competition) onDrained() {
	c.lullsLeft = max(c.lullsLeft, 1) - 1
	c.undrained = 0
}

// onStandingQueue records a lull that failed to drain the queue. A lull with few samples counts as
// half, because it may have missed the minimum RTT.
func (c *competition) onStandingQueue(fewSamples bool) {
	c.undrained++
	if fewSamples {
		c.undrained -= 0.5
	}
	if c.active() || c.undrained >= lullsToSwitch {
		c.lullsLeft = lullsToSwitch
	}
}

// mayCompete reports whether a standing queue can be attributed to cross traffic. Until the window
// has shrunk in response to the queue, the queue may be this flow's own.
func (c *controller) mayCompete(e *congestion.Event, rtt, targetRTT time.Duration) bool {
	yielded := c.window <= float64(4*e.MTU) || float64(targetRTT) >= cubicBeta*float64(rtt)
	return !c.cfg.Yield && e.Now >= c.reverse.yieldUntil && (yielded || c.competition.active())
}
