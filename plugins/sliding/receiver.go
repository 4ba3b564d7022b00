package sliding

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

type receiver struct {
	cfg      *Config
	received flags
	// expected is one past the highest ID received. arrivedAt is when that ID arrived, and zero
	// once it has been reported, because only a first report is prompt enough for an RTT sample.
	expected  uint64
	arrivedAt mono.Time
	due       mono.Time
}

func newReceiver(cfg *Config, p window.Params) receiver {
	first := cfg.ids().First(p.PeerFirstID)
	return receiver{cfg: cfg, received: flags{lnR: first}, expected: first}
}

func (r *receiver) OnArrival(now mono.Time, wireID uint32) bool {
	ids, lnR := r.cfg.ids(), r.received.lnR
	distance := uint64(ids.Distance(wireID, ids.Wrap(lnR)))
	id := lnR + distance
	used := distance < r.width() && r.received.set(id)

	if used && id == r.expected && r.due == 0 {
		r.due = now.Add(r.cfg.AckDelay)
	} else {
		r.due = mono.Earliest(r.due, now)
	}
	if used && id >= r.expected {
		r.expected, r.arrivedAt = id+1, now
	}
	return used
}

// width returns how many IDs from LnR on are accepted.
func (r *receiver) width() uint64 {
	if r.cfg.GoBackN {
		return 1
	}
	return uint64(r.cfg.Window)
}

func (r *receiver) AckDue() mono.Time { return r.due }

func (r *receiver) AppendAck(dst []byte, now mono.Time, room int) []byte {
	if r.due == 0 {
		return dst
	}
	h := header{lnR: counts.Wrap(r.received.lnR)}
	pieces, unreported := (room-maxHeaderSize)/maxPieceSize, r.received.unreported()
	if unreported <= pieces {
		h.delay, h.givesRTT = now.Sub(r.arrivedAt), r.arrivedAt != 0
		r.due = 0
		r.arrivedAt = 0
	}
	return r.received.appendPieces(h.appendTo(dst), pieces, pieces-unreported)
}
