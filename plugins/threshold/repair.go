package threshold

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// minRepair is the minimum size of a repair, which bounds how many pieces a peer can have a message
// cut into.
const minRepair = 256

// progress is a point in what a sender has sent: the messages before an ID, and the
// marks up to a serial.
type progress struct{ id, mark uint64 }

// passed reports whether a receiver at p has seen something that was sent after q.
func (p progress) passed(q progress) bool { return p.id > q.id || p.mark > q.mark }

func (s *sender) onNack(now mono.Time, r *wire.Reader) {
	seen := progress{id: readID(r, s.base), mark: r.Uvarint(s.tail.serial)}
	if seen.id > s.next() {
		r.Fail()
	}
	s.tail.unanswered = 0
	var end uint64
	for id := readID(r, s.base); r.Len() > 0; {
		if step := r.Uvarint(s.window()); step > 0 {
			id, end = id+step, 0
		}
		offset := end + r.Uvarint(wire.MaxMessage)
		end = offset + r.Uvarint(wire.MaxMessage)
		switch m := s.unsettled(id); {
		case r.Err() != nil || m == nil || m.gone:
		case end > uint64(m.size):
			r.Fail()
		case !s.repair(now, m, seen, uint32(offset), uint32(end)):
			m.gone = true
			s.gone.Push(id)
			s.port.Signal()
		}
	}
}

// repair answers one entry of a nack. It returns false if the message is to be abandoned.
func (s *sender) repair(now mono.Time, m *sentMessage, seen progress, offset, end uint32) bool {
	coefficient, whole := s.cfg.coefficient(m.mode), offset == end
	if coefficient == 1 || whole && coefficient > 0 {
		return false
	}
	if whole {
		offset, end = 0, m.size
	}
	if seen.passed(m.lastRepair) {
		m.repairedTo = 0
	} else if end <= m.repairedTo {
		return true // those bytes may still be in flight
	}
	offset = max(offset, m.repairedTo)
	end = min(max(end, offset+minRepair), m.size)
	m.lastRepair = progress{id: s.next(), mark: s.tail.serial}
	m.repairedTo = end
	s.onRepair(now)
	return m.handle.Repair(int(offset), int(end-offset))
}
