package threshold

import (
	"encoding/binary"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/seqnum"
)

// sweep is a pass over the judged messages, oldest first, that nacks what they lack. Nacks are
// written only when a frame has room, so they never queue up and go stale.
type sweep struct {
	// id and offset are the sweep's position.
	id     uint64
	offset int
	// restartAt is the earliest time for the next sweep, and again says that one is pending.
	restartAt mono.Time
	again     bool
	// mark is the serial of the newest mark.
	mark uint64
}

func (s *sweep) restart(id uint64) {
	s.id, s.offset = id, 0
	s.again = false
}

// scheduleNack requests a nack for the newly judged messages. It includes the older ones again at
// most twice per RTT.
func (r *receiver) scheduleNack(now mono.Time) {
	if r.base == r.judged {
		return
	}
	if s := &r.sweep; now >= s.restartAt {
		s.again = true
		s.restartAt = now.Add(2 * r.reorderWindow())
	}
	r.port.Signal()
}

func (r *receiver) appendNack(dst []byte) []byte {
	s := &r.sweep
	// A sweep in progress is not restarted, or a slow one would never reach the newest message.
	if s.id <= r.base && s.offset == 0 || s.id < r.base {
		s.restart(r.base)
	}
	signal := r.appendSweep(dst)
	if len(signal) == len(dst) && s.again {
		s.restart(r.base)
		return r.appendSweep(dst)
	}
	return signal
}

func (r *receiver) appendSweep(dst []byte) []byte {
	s, signal := &r.sweep, dst
	var lastID, lastEnd uint64
	for s.id < r.judged && len(signal)-len(dst) <= fullSignal {
		id := s.id
		gap, ok := r.nextGap()
		if !ok {
			continue
		}
		if len(signal) == len(dst) {
			signal = binary.AppendUvarint(appendID(append(signal, signalNack), r.judged), s.mark)
			signal = appendID(signal, id)
			lastID = id
		}
		if id != lastID {
			lastEnd = 0
		}
		for _, field := range [...]uint64{id - lastID, gap.Start - lastEnd, gap.End - gap.Start} {
			signal = binary.AppendUvarint(signal, field)
		}
		lastID, lastEnd = id, gap.End
	}
	return signal
}

// nextGap advances the sweep by one step. An empty gap stands for the whole message.
func (r *receiver) nextGap() (gap seqnum.Range, ok bool) {
	s := &r.sweep
	if m := r.queue.Find(s.id); m == nil || !r.worthKeeping(m) {
		ok = !r.dropped.Contains(s.id)
	} else if offset, length := m.Missing(s.offset); length > 0 {
		s.offset = offset + length
		return seqnum.Range{Start: uint64(offset), End: uint64(s.offset)}, true
	}
	s.id, s.offset = s.id+1, 0
	return gap, ok
}
