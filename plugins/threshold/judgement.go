package threshold

import (
	"math"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/wire"
)

// frontier is what a fragment or a mark tells the receiver: all messages before id have been sent
// once, and those after lastReliable have a coefficient above 0.
type frontier struct{ id, lastReliable uint64 }

func frontierAt(id, dependency uint64) frontier {
	if dependency == 0 {
		return frontier{id: id}
	}
	return frontier{id: id, lastReliable: id - dependency}
}

// urgency is the receiver's loss detection. It counts the fragments that have overtaken the
// messages before a frontier. One count serves all those messages, where the paper keeps one for
// each.
type urgency struct {
	// newest is Newest_Frame.
	newest, counting frontier
	count            int
	// judgeAt is zero while nothing is counted.
	judgeAt mono.Time
}

// countFragment counts a fragment towards the urgency threshold, and judges when that is reached.
func (r *receiver) countFragment(now mono.Time, f frontier) {
	u := &r.urgency
	if f.id > u.newest.id {
		u.newest = f
	}
	r.resetUrgency(now)
	if u.judgeAt == 0 || f.id < u.counting.id {
		return
	}
	u.count++
	if u.count >= r.cfg.Urgency {
		r.judge(now, u.counting)
	}
}

// resetUrgency starts counting for the newest frontier, once the current one has been judged.
func (r *receiver) resetUrgency(now mono.Time) {
	switch u := &r.urgency; {
	case u.counting.id > r.judged:
	case u.newest.id > r.judged:
		u.counting = u.newest
		u.count = 0
		u.judgeAt = now.Add(r.reorderWindow())
	default:
		u.judgeAt = 0
	}
}

func (r *receiver) onTimer(now mono.Time) {
	if r.urgency.judgeAt.Due(now) {
		r.judge(now, r.urgency.counting)
	}
}

func (r *receiver) onMark(now mono.Time, src *wire.Reader) {
	f := frontierAt(readID(src, r.base), src.Uvarint(r.window()))
	serial := src.Uvarint(math.MaxUint64)
	if f.id > r.reported+r.window() {
		src.Fail()
	}
	if src.Err() == nil && serial > r.sweep.mark {
		r.sweep.mark = serial
		r.sweep.restartAt = now
		r.judge(now, f)
	}
}

// judge drops the messages before a frontier that are not worth a repair, and nacks the others. It
// goes backwards, because each message's dependency describes those before it.
func (r *receiver) judge(now mono.Time, f frontier) {
	lastReliable := f.lastReliable
	for id := f.id - 1; id >= r.judged; id-- {
		m := r.queue.Find(id)
		if m != nil {
			lastReliable = frontierAt(id, uint64(m.Dependency())).lastReliable
		}
		if m == nil && id > lastReliable || m != nil && !r.worthKeeping(m) {
			r.drop(id)
		}
	}
	r.judged = max(r.judged, f.id)
	r.advance()
	r.resetUrgency(now)
	r.scheduleNack(now)
}

// worthKeeping is the paper's R(X).
func (r *receiver) worthKeeping(m *reassembly.Message) bool {
	return m.Complete() || float64(m.Received())/float64(m.Size()) >= r.cfg.coefficient(m.Mode())
}
