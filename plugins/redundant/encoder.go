package redundant

import (
	"sort"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/window/ledger"
)

// member is a frame of the open group.
type member struct {
	id     uint64
	sentAt mono.Time
	shard  *shard
	// retransmittable says that the frame has a reliable or passive message.
	retransmittable bool
}

// parityRow is a parity frame that is waiting to be sent.
type parityRow struct {
	group
	index int
	dueAt mono.Time
	shard *shard
}

// sentGroup is a group, with the latest of its parity frames that has been sent.
type sentGroup struct {
	group
	parity ledger.Frame
}

// encoder gathers frames into a group, and makes its parity when the group closes.
type encoder struct {
	open ring.Queue[member]
	// closeAt is when the open group closes. It is zero until the group's burst has ended.
	closeAt mono.Time
	// rows holds the parity that has not been sent. The first ready rows may be sent now.
	rows  ring.Queue[parityRow]
	ready int
	// lastWritten is the group of the row that appendRow wrote last.
	lastWritten group
	sentGroups  ring.Queue[sentGroup]
	shards      [][]byte
}

func (e *encoder) add(id uint64, sentAt mono.Time, frame []byte, retransmittable bool) {
	e.open.Push(member{id: id, sentAt: sentAt, shard: shardOf(frame), retransmittable: retransmittable})
}

// hasRoomFor reports whether the frame with this ID fits in the open group.
func (e *encoder) hasRoomFor(id uint64) bool {
	return e.open.Len() == 0 || e.open.Len() < maxData && id-e.open.At(0).id < groupSpan
}

// dropBefore removes the frames that were sent before a time from the open group.
func (e *encoder) dropBefore(at mono.Time) {
	for e.open.Len() > 0 && e.open.At(0).sentAt < at {
		e.open.Pop().shard.release()
	}
}

// shape returns the open group's frames, its largest shard, and whether any is retransmittable.
func (e *encoder) shape() (frames, size int, retransmittable bool) {
	for i := range e.open.Len() {
		m := e.open.At(i)
		size = max(size, len(m.shard.bytes))
		retransmittable = retransmittable || m.retransmittable
	}
	return e.open.Len(), size, retransmittable
}

// close ends the open group, and schedules its parity frames, which may be none, after a delay.
func (e *encoder) close(now mono.Time, parity int, delay time.Duration, codes *codes) {
	if frames, size, _ := e.shape(); parity > 0 {
		g, shards := group{last: e.open.At(frames - 1).id, parity: parity}, e.shards[:0]
		for i := range frames {
			g.members |= 1 << (g.last - e.open.At(i).id)
			shards = append(shards, e.open.At(i).shard.padded(size))
		}
		for index := range parity {
			row := parityRow{group: g, index: index, dueAt: now.Add(delay), shard: newShard()}
			shards = append(shards, row.shard.padded(size))
			e.rows.Push(row)
		}
		if err := codes.of(g).Encode(shards); err != nil {
			panic(err) // the shards are of one size
		}
		clear(shards)
		e.shards = shards
	}
	e.dropBefore(now + 1)
	e.closeAt = 0
}

// release marks rows as ready when they are due, or would otherwise be too many IDs from their
// group. nextID is the ID of the next frame.
func (e *encoder) release(now mono.Time, nextID uint64) {
	for ; e.ready < e.rows.Len(); e.ready++ {
		row := e.rows.At(e.ready)
		if now < row.dueAt && nextID+uint64(e.ready+row.parity)-row.last < maxDistance {
			return
		}
	}
}

// deadline returns when the open group closes or the next row is due, or zero.
func (e *encoder) deadline() mono.Time {
	if e.ready == e.rows.Len() {
		return e.closeAt
	}
	return mono.Earliest(e.closeAt, e.rows.At(e.ready).dueAt)
}

// appendRow writes the next parity frame under this ID. It discards the row instead if that is more
// than maxAge overdue, is too far from its group, or no longer fits.
func (e *encoder) appendRow(dst []byte, now mono.Time, id uint64, room int, maxAge time.Duration) []byte {
	row := e.rows.Pop()
	e.ready--
	defer row.shard.release()
	if id-row.last > maxDistance || now.Sub(row.dueAt) > maxAge {
		return dst
	}
	repair := append(row.appendHeader(dst, id, row.index), row.shard.bytes...)
	if len(repair)-len(dst) > room {
		return dst
	}
	e.lastWritten = row.group
	return repair
}

// onRowSent records the frame that appendRow has written. IDs before oldest have their verdicts.
func (e *encoder) onRowSent(s window.Sent, oldest uint64) {
	for e.sentGroups.Len() > 0 && e.sentGroups.At(0).last < oldest {
		e.sentGroups.Pop()
	}
	if n := e.sentGroups.Len(); n == 0 || e.sentGroups.At(n-1).group != e.lastWritten {
		e.sentGroups.Push(sentGroup{group: e.lastWritten})
	}
	e.sentGroups.At(e.sentGroups.Len() - 1).parity = ledger.Frame{Number: s.Number, SentAt: s.At}
}

// lastParity returns the latest parity frame that could rebuild this frame, or nil.
func (e *encoder) lastParity(id uint64) *ledger.Frame {
	i := sort.Search(e.sentGroups.Len(), func(i int) bool { return e.sentGroups.At(i).last >= id })
	if i == e.sentGroups.Len() {
		return nil
	}
	if c := e.sentGroups.At(i); c.last-id < groupSpan && c.members>>(c.last-id)&1 == 1 {
		return &c.parity
	}
	return nil
}
