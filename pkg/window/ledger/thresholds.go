package ledger

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

const (
	// A frame is lost once a frame packetThreshold later has been acked, or once any later frame
	// has been acked and it is an eighth of an RTT late (RFC 9002 sections 6.1.1 and 6.1.2).
	packetThreshold = 3
	maxExtraEighths = 8
	// The thresholds are reset after this many RTO periods without a spurious loss.
	resetTimeouts = 200
)

// lossThresholds holds the packet and time thresholds, which allow for reordering. A spurious loss
// raises them.
type lossThresholds struct {
	// These are added to the RFC's thresholds, in frames and in eighths of an RTT.
	extraFrames, extraEighths uint32
	widenedAt                 mono.Time
}

// lostAt returns when a frame counts as lost. distance is how far the largest acked transmission is
// ahead of it.
func (t *lossThresholds) lostAt(sentAt mono.Time, distance uint64, e *rtt.Estimate) mono.Time {
	if t.widenedAt != 0 && sentAt.Sub(t.widenedAt) > resetTimeouts*e.Timeout() {
		*t = lossThresholds{}
	}
	if distance >= packetThreshold+uint64(t.extraFrames) {
		return sentAt
	}
	roundTrip := max(e.Smoothed, e.Latest)
	return sentAt.Add(roundTrip + max(roundTrip/8*time.Duration(1+t.extraEighths), e.Granularity))
}

// widen raises the thresholds after a spurious loss, of a frame that was reordered by this
// distance.
func (t *lossThresholds) widen(now mono.Time, e *rtt.Estimate, distance uint64) {
	if distance == 0 {
		return // the frame was slow or its ack was lost, but it was not reordered
	}
	// Reordering may go further than has been seen so far, so allow twice the distance.
	t.extraFrames = max(t.extraFrames, uint32(min(2*distance, 1<<20)))
	if now.Sub(t.widenedAt) >= e.Smoothed {
		t.extraEighths = min(t.extraEighths+1, maxExtraEighths)
		t.widenedAt = now
	}
}
