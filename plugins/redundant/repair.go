package redundant

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	// A burst of more than maxBurst bytes is bulk data. It gets no parity, because a retransmission
	// would arrive about as soon as the rest of the burst.
	maxBurst = 256 << 10
	// Below this loss rate the link counts as clean, and gets no parity.
	cleanLoss = 2e-4
	// A burst has ended when no message follows within gatherTime, which is long enough for the
	// next message of the same tick. The wait also puts the parity behind the tick's messages to
	// other peers, so a queue that overflows drops the parity.
	gatherTime = time.Millisecond
	// Parity is useful for one RTT after its frames were sent, and for at least minParityLifetime.
	minParityLifetime = 30 * time.Millisecond
)

var _ window.Repairer = (*transfer)(nil)

func (w *transfer) Headroom() int {
	if !w.parity || w.loss.share < cleanLoss || w.cfg.Residual == 1 {
		return 0
	}
	return headroom
}

// Protect gathers the frames of a burst into a group, which closes when the burst ends.
func (w *transfer) Protect(s window.Sent, frame []byte, parts []window.Part) bool {
	needs := repairNeedsOf(parts)
	open := w.encoder != nil && w.encoder.open.Len() > 0
	if !needs.worthParity || !open && needs.copyable && w.copiesSuffice(s) || w.allowance.isZero() {
		if open && w.encoder.closeAt != 0 && s.Backlog { // the parity must not wait behind bulk data
			w.closeGroup(s.At)
		}
		return false
	}
	if w.encoder == nil {
		w.encoder = new(encoder)
	}
	e, id := w.encoder, w.sent.Next()
	// If the backlog never ends, old frames drop out of the group without parity.
	e.dropBefore(s.At.Add(-w.parityLifetime()))
	if !e.hasRoomFor(id) || w.fades.mean > 0 && e.open.Len() == maxParity {
		w.closeGroup(s.At)
	}
	e.add(id, s.At, frame, needs.retransmittable)
	w.protected = s.Number
	switch {
	case needs.urgent && s.Backlog:
		w.closeGroup(s.At)
	case !needs.endsBurst:
		e.closeAt = 0
	case w.rtt.Granularity > gatherTime && !s.Backlog: // a host that runs once per game tick has sent all of this one
		w.closeGroup(s.At)
	case e.closeAt == 0:
		e.closeAt = s.At.Add(gatherTime)
	}
	return true
}

// repairNeeds describes what repair the messages in a frame need.
type repairNeeds struct {
	// worthParity says that at least one message is worth parity. The other fields describe only
	// those messages.
	worthParity bool
	// retransmittable says that one is reliable or passive.
	retransmittable bool
	// copyable says that copies could repair them all.
	copyable bool
	// endsBurst says that no data is queued behind the last one.
	endsBurst bool
	// urgent says that an unreliable message ends in this frame. An ordered channel would skip it
	// when the next message arrives, so its parity must not wait behind a backlog.
	urgent bool
}

func repairNeedsOf(parts []window.Part) repairNeeds {
	d := repairNeeds{copyable: true}
	for _, p := range parts {
		// An unreliable message that fits in one frame needs no parity: the aim is only that a
		// longer one is lost no more often.
		if p.Copy || p.Burst > maxBurst || p.Mode == wire.Unreliable && p.Bytes == p.Size {
			continue
		}
		unreliable := p.Mode == wire.Unreliable
		d = repairNeeds{
			worthParity: true, retransmittable: d.retransmittable || !unreliable, copyable: d.copyable && p.Copyable, endsBurst: p.Behind == 0,
			urgent: d.urgent || unreliable && p.Offset+p.Bytes == p.Size,
		}
	}
	return d
}

// copiesSuffice reports whether a frame's small messages will get all the copies that they need.
// Copies cost less than parity, because they share frames.
func (w *transfer) copiesSuffice(s window.Sent) bool {
	wanted := w.copiesWanted()
	return worthCopying(s) && w.copier.affordable(s, wanted) == wanted
}

func (w *transfer) parityLifetime() time.Duration { return max(w.rtt.Smoothed, minParityLifetime) }

// closeGroup gives the open group the parity that the loss rate requires, as far as the allowance
// covers it.
func (w *transfer) closeGroup(now mono.Time) {
	frames, size, retransmittable := w.encoder.shape()
	residual := max(w.loss.share, w.cfg.Stalled)
	if retransmittable {
		w.bursts.onBurst(now)
		residual = w.bursts.residual(w.cfg.Stalled, w.rtt)
	}
	minUseful, wanted := 1, w.loss.parityFor(frames, residual, min(frames*w.cfg.Copies, maxParity))
	delay, helps := w.fades.delay(w.rtt.Smoothed)
	switch {
	case w.fades.mean == 0:
	case !helps || !retransmittable: // a fade loses a whole message about as often as one frame
		wanted = 0
	case wanted > 0: // a fade loses the whole group
		minUseful = min(frames, maxParity)
		wanted = minUseful
	}
	w.encoder.close(now, w.allowance.grant(minUseful, wanted, size), delay, w.codes)
	w.encoder.release(now, w.sent.Next())
}

func (w *transfer) RepairDue() bool { return w.encoder != nil && w.encoder.ready > 0 }

func (w *transfer) AppendRepair(dst []byte, now mono.Time, room int) []byte {
	return w.encoder.appendRow(dst, now, w.sent.Next(), room, w.parityLifetime())
}
