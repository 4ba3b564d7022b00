package redundant

import (
	"slices"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
)

const (
	// keptIDs is how far back a parity frame can reach.
	keptIDs = groupSpan + maxDistance + 1
	// maxWaiting bounds the groups that have parity, but not yet enough.
	maxWaiting = 4
	// A decoder that has been unused for this long is released, to save memory.
	decoderIdleTimeout = time.Second
)

// keptFrame is a protected frame that has arrived or been rebuilt. Its shard is nil once its group
// is complete.
type keptFrame struct {
	id    uint64
	shard *shard
}

// waitingGroup is a group that lacks more frames than it has parity for.
type waitingGroup struct {
	group
	size int
	rows [maxParity]*shard
}

// decoder keeps protected frames until their parity has come, and rebuilds those that
// are missing. Whatever a peer sends, it holds at most keptIDs frames and the parity
// of maxWaiting groups, and decodes one group for each frame.
type decoder struct {
	frames  [keptIDs]keptFrame
	waiting []waitingGroup
	usedAt  mono.Time
	// rebuilt holds the frames that the engine has yet to take, and lent is the one that it took
	// last.
	rebuilt ring.Queue[keptFrame]
	lent    *shard
}

func (d *decoder) find(id uint64) *keptFrame {
	if f := &d.frames[id%keptIDs]; f.id == id {
		return f
	}
	return nil
}

func (d *decoder) keep(id uint64, s *shard) {
	f := &d.frames[id%keptIDs]
	f.shard.release()
	*f = keptFrame{id, s}
}

func (d *decoder) onFrame(id uint64, frame []byte, codes *codes) {
	if d.frames[id%keptIDs].id >= id { // a duplicate, or too old
		return
	}
	d.keep(id, shardOf(frame))
	// The frame may have arrived after its parity.
	if i := slices.IndexFunc(d.waiting, func(w waitingGroup) bool { return w.first() <= id && id <= w.last }); i >= 0 {
		d.decode(i, codes)
	}
}

func (d *decoder) onParity(id uint64, repair []byte, codes *codes) {
	g, index, row, ok := parseParity(id, repair)
	if !ok || d.isDone(g) {
		return
	}
	i := slices.IndexFunc(d.waiting, func(w waitingGroup) bool { return w.group == g })
	if i < 0 {
		if len(d.waiting) == maxWaiting {
			d.forget(0)
		}
		i = len(d.waiting)
		d.waiting = append(d.waiting, waitingGroup{group: g, size: len(row)})
	}
	if w := &d.waiting[i]; w.rows[index] == nil && len(row) == w.size {
		w.rows[index] = newShard()
		w.rows[index].bytes = append(w.rows[index].bytes, row...)
		d.decode(i, codes)
	}
}

// isDone reports whether a group is already complete, or too old to be completed.
func (d *decoder) isDone(g group) bool {
	for _, id := range g.ids {
		if f := d.frames[id%keptIDs]; f.id > id || f.id == id && f.shard == nil {
			return true
		}
	}
	return false
}

// decode rebuilds the i'th waiting group, if there is enough of it.
func (d *decoder) decode(i int, codes *codes) {
	w := &d.waiting[i]
	missing, rows := 0, 0
	for _, id := range w.ids {
		if f := d.find(id); f == nil {
			missing++
		} else if f.shard == nil || len(f.shard.bytes) > w.size { // only a faulty peer causes this
			d.forget(i)
			return
		}
	}
	for _, row := range w.rows {
		if row != nil {
			rows++
		}
	}
	if missing > rows {
		return
	}
	if missing > 0 {
		d.rebuild(w, codes)
	}
	for _, id := range w.ids {
		if d.frames[id%keptIDs].id <= id {
			d.keep(id, nil)
		}
	}
	d.forget(i)
}

func (d *decoder) rebuild(w *waitingGroup, codes *codes) {
	shards := make([][]byte, w.group.size()+w.parity)
	for i, id := range w.ids {
		if f := d.find(id); f != nil {
			shards[i] = f.shard.padded(w.size)
		} else {
			s := newShard()
			shards[i] = s.padded(w.size)[:0] // the code fills an empty shard in place
			d.rebuilt.Push(keptFrame{id, s})
		}
	}
	for index, row := range w.rows[:w.parity] {
		if row != nil {
			shards[w.group.size()+index] = row.bytes
		}
	}
	if err := codes.of(w.group).ReconstructData(shards); err != nil {
		panic(err) // there are enough shards, of one size
	}
}

func (d *decoder) forget(i int) {
	for _, row := range d.waiting[i].rows {
		row.release()
	}
	d.waiting = slices.Delete(d.waiting, i, i+1)
}

// next returns a frame that has been rebuilt, or nil. It is valid until the next call.
func (d *decoder) next() (id uint64, frame []byte) {
	for frame == nil {
		d.lent.release()
		d.lent = nil
		if d.rebuilt.Len() == 0 {
			return 0, nil
		}
		f := d.rebuilt.Pop()
		id, frame = f.id, f.shard.frame()
		d.lent = f.shard
	}
	return id, frame
}
