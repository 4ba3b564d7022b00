package prague

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
)

// maxPacingTick is the longest timer tick at which a host can pace for an L4S queue, which marks
// frames that wait over a millisecond.
const maxPacingTick = 1500 * time.Microsecond

// bursty detects that the host cannot keep its bursts short (section 4.3, requirement 7). An L4S
// queue would mark nearly all of a step's frames, so such a host runs a classic flow, with the
// classic codepoint (requirement 1).
type bursty struct{ verdict }

// onRound votes in proportion to the tick, so that a game's long tick decides at once and one late
// timer does not.
func (b *bursty) onRound(e *congestion.Event) {
	if bursts := e.RTT.Granularity / maxPacingTick; bursts > 0 {
		b.vote(int(min(bursts, verdictLead)))
	} else {
		b.vote(-1)
	}
}
