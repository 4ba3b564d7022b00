package bitfield

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
)

const (
	// Each frame is acked in this many blocks, so that a lost block is not taken
	// for lost frames.
	repeats = 4
	// maxSnapshots covers all the IDs that a sender may have in use.
	maxSnapshots = maxOutstanding / ackBits
)

// snapshot is a field that is kept until it has been in enough blocks.
type snapshot struct {
	field
	reports uint8
}

type receiver struct {
	ackDelay time.Duration
	// current has the article's remote sequence number as its ack.
	current   field
	arrivedAt mono.Time
	// reported[n] holds the frames of current that have been in n blocks.
	reported [repeats]idBits
	// The last unreported snapshots have not been in any block.
	snapshots  ring.Queue[snapshot]
	unreported int
	due        mono.Time
}

func (r *receiver) OnArrival(now mono.Time, id uint32) bool {
	if r.unreported == maxSnapshots {
		return false // it could not be acked
	}
	r.scheduleAck(now)
	switch bit := r.current.bitOf(id); {
	case r.current.bits == 0 || r.current.lead(id) > 0:
		r.advance(now, id)
	case bit == 0:
		r.onLateFrame(now, id)
	case r.current.bits&bit != 0:
		return false
	default:
		r.current.bits |= bit
		r.reported[0] |= bit
	}
	return true
}

// scheduleAck delays the ack of a lone frame, and acks a second frame at once.
func (r *receiver) scheduleAck(now mono.Time) {
	if r.due == 0 {
		r.due = now.Add(r.ackDelay)
	} else {
		r.due = min(r.due, now)
	}
}

// advance moves the field forward. It keeps a snapshot if that pushes out a frame that has not been
// acked often enough.
func (r *receiver) advance(now mono.Time, id uint32) {
	steps := id - r.current.ack
	var owed idBits
	for n := range r.reported {
		owed |= r.reported[n]
		r.reported[n] <<= steps
	}
	if !owed.survive(steps) {
		r.keep(now, r.current)
		r.reported = [repeats]idBits{}
	}
	r.current.advance(id)
	r.reported[0] |= 1
	r.arrivedAt = now
}

// onLateFrame takes a frame that is older than the field covers.
func (r *receiver) onLateFrame(now mono.Time, id uint32) {
	if r.unreported == 0 || !r.snapshots.At(r.snapshots.Len()-1).absorb(id) {
		r.keep(now, field{ack: id, bits: 1})
	}
}

func (r *receiver) keep(now mono.Time, f field) {
	if r.snapshots.Len() == maxSnapshots {
		r.snapshots.Pop()
	}
	r.snapshots.Push(snapshot{field: f})
	r.unreported++
	r.due = min(r.due, now)
}

func (r *receiver) AckDue() mono.Time { return r.due }

// AppendAck gives its room first to the unreported snapshots, oldest first, then to the current
// field, and last to repeats. Reporting a newer field first would make the sender declare the older
// ones' frames lost.
func (r *receiver) AppendAck(dst []byte, now mono.Time, room int) []byte {
	if r.current.bits == 0 {
		return dst
	}
	fields := (room - maxDelaySize) / fieldSize
	if r.unreported >= fields {
		r.unreported -= fields
		return r.appendSnapshots(appendDelay(dst, 0, false), fields)
	}
	// Only the first report of an ack is prompt enough for an RTT sample.
	dst = appendDelay(dst, now.Sub(r.arrivedAt), r.reported[0]&1 != 0)
	copy(r.reported[1:], r.reported[:])
	r.reported[0] = 0
	r.unreported = 0
	r.due = 0
	return r.appendSnapshots(r.current.appendTo(dst), fields-1)
}

// appendSnapshots appends up to limit of the newest snapshots before the unreported ones.
func (r *receiver) appendSnapshots(dst []byte, limit int) []byte {
	end := r.snapshots.Len() - r.unreported
	start := max(0, end-limit)
	for i := start; i < end; i++ {
		s := r.snapshots.At(i)
		dst = s.appendTo(dst)
		s.reports++
	}
	// Those that have been crowded out would never find room again.
	for range start {
		r.snapshots.Pop()
	}
	for r.snapshots.Len() > 0 && r.snapshots.At(0).reports == repeats {
		r.snapshots.Pop()
	}
	return dst
}
