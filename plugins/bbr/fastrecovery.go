package bbr

import (
	"slices"

	"github.com/porous-go/porous/pkg/congestion"
)

// fastRecovery tracks a recovery as BBR sees it in Linux. TCP ends one recovery and begins the next
// within a single ack if any loss is still unrepaired. Under steady loss there is therefore one
// long recovery, and only its first round uses packet conservation.
type fastRecovery struct {
	// newest is the number of the last frame sent. atFirstLoss and atLastLoss are its values at
	// this recovery's first and last losses. The frames after them carry the retransmissions.
	newest, atFirstLoss, atLastLoss uint64
	active, inFirstRound            bool
}

// onFeedback reports whether a recovery ends, and whether one begins after that. undone says that
// the latest losses were spurious.
func (r *fastRecovery) onFeedback(e *congestion.Event, undone bool) (ended, began bool) {
	lost := len(e.Lost) > 0
	ended = r.active && (undone || !lost && acksAfter(e, r.atLastLoss))
	r.active = r.active && !ended
	r.inFirstRound = r.inFirstRound && r.active && !acksAfter(e, r.atFirstLoss)
	began = lost && !r.active
	if began {
		r.active, r.inFirstRound = true, true
		r.atFirstLoss = r.newest
	}
	if lost {
		r.atLastLoss = r.newest
	}
	return ended, began
}

func acksAfter(e *congestion.Event, number uint64) bool {
	return slices.ContainsFunc(e.Acked, func(frame congestion.Transmission) bool { return frame.Number > number })
}
