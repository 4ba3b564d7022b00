package sender

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A host is congested if one in lossyOneIn of its connections, and at least minLossy, lose over
	// heavyLoss. 14% is above what 10% random loss usually measures, and below the 15% at which a
	// breaker holds a congested connection.
	heavyLoss, lossyOneIn, minLossy = 0.14, 4, 2
	// Each connection that gets an ack is counted once in each interval.
	countInterval = time.Second
)

// hostLoss decides [congestion.Event.HostCongested]. A policer that meets all of a server's
// messages in one burst passes the first and drops the last, so some connections see no loss
// while their repair starves the others.
type hostLoss struct {
	interval      uint16
	active, lossy int
	// congested is the result of the previous interval.
	congested bool
}

// onAck takes a connection's recent loss, and the interval in which it was last counted.
func (h *hostLoss) onAck(now mono.Time, loss float64, counted *uint16) {
	interval := uint16(now / mono.Time(countInterval))
	if interval != h.interval {
		congested := interval == h.interval+1 && h.lossy >= minLossy && lossyOneIn*h.lossy >= h.active
		*h = hostLoss{interval: interval, congested: congested}
	}
	if *counted == interval {
		return
	}
	*counted = interval
	h.active++
	if loss > heavyLoss {
		h.lossy++
	}
}
