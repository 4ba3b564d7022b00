package sender

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A host is congested if one in starvedOneIn of its connections, and at least minStarved, lose
	// over starvedLoss. A link with 10% random loss seldom seems that bad, and connections that
	// their own breakers hold at 15% do.
	starvedLoss, starvedOneIn, minStarved = 0.14, 4, 2
	// Each connection that gets an ack is counted once in each interval.
	countInterval = time.Second
)

// hostLoss decides [congestion.Event.HostCongested]. A policer that meets all of a server's
// messages in one burst passes the first and drops the last, so some connections see no loss
// while their repair starves the others.
type hostLoss struct {
	interval        uint16
	active, starved int
	// congested is the result of the previous interval.
	congested bool
}

// onAck takes a connection's recent loss, and the interval in which it was last counted.
func (h *hostLoss) onAck(now mono.Time, loss float64, counted *uint16) {
	interval := uint16(now / mono.Time(countInterval))
	if interval != h.interval {
		congested := interval == h.interval+1 && h.starved >= minStarved && starvedOneIn*h.starved >= h.active
		*h = hostLoss{interval: interval, congested: congested}
	}
	if *counted == interval {
		return
	}
	*counted = interval
	h.active++
	if loss > starvedLoss {
		h.starved++
	}
}
