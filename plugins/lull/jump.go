package lull

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
)

// An RTT that rises for more rounds than this is a filling queue, and not a jump.
const maxJumpRounds = 2

// rttJump detects a longer path within a few rounds, where lulls would take seconds. On such a path
// the RTT jumps, and then stays the same although fewer bytes are in flight. If this flow's own
// queue were the cause, the RTT would fall.
type rttJump struct {
	// rounds counts consecutive rounds over the target.
	rounds uint8
	// level is the RTT after the latest change, or zero if that came after maxJumpRounds.
	level time.Duration
	// delivered is the most bytes delivered in a round at that level.
	delivered float64
}

func (c *controller) detectLongerPath(e *congestion.Event) {
	s, emptyRTT := &c.jump, c.baseline.emptyRTT(e.RTT)
	from := emptyRTT
	// The jump is measured from the queues that were there before, which this flow cannot drain:
	// one that returns after each lull, and one on the reverse path.
	if s.rounds == 0 {
		from = max(emptyRTT, c.lull.drainedFrom) + c.reverse.smoothed
	}
	if c.round.min-from <= c.target(c.rateOver(c.priorWindow, c.round.min)) {
		*s = rttJump{}
		return
	}
	rtt, rise := c.round.minWithReverse, c.round.minWithReverse-emptyRTT
	// A level may vary by the jitter and by the hosts' delays, each up to a small share of the rise.
	tolerance := sameDelay + min(c.baseline.jitter(), rise/16) + rise/32 + min(e.RTT.Wait, rise/4)
	s.rounds = min(s.rounds, maxJumpRounds) + 1
	if (rtt - s.level).Abs() > tolerance {
		*s = rttJump{rounds: s.rounds}
		if s.rounds > maxJumpRounds {
			return
		}
		s.level = rtt
	}
	s.delivered = max(s.delivered, c.delivered)
	// This compares delivered bytes and not the window, which can shrink while this flow's queue
	// overflows and the RTT stays the same.
	if c.competition.active() || c.delivered > cubicBeta*s.delivered {
		return
	}
	// The RTT has stayed level while fewer bytes were delivered, so the path is longer. If this is
	// wrong, the first lower sample corrects the base RTT.
	c.resize(e, max(c.window, s.delivered))
	c.baseline.base = s.level
	c.slowStart = true
	c.jump = rttJump{}
	c.reverse = reversePath{audit: c.reverse.audit}
}
