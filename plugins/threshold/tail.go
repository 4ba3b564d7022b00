package threshold

import (
	"encoding/binary"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// The time between marks doubles after every marksPerBackoff unanswered ones, up to maxBackoff.
	marksPerBackoff = 3
	maxDoublings    = 10
	maxBackoff      = time.Second
)

// tailProbe is the sender's tail loss probe timer. It sends a mark when messages are unsettled, and
// nothing newer is being sent that would show the receiver what it lacks.
type tailProbe struct {
	at mono.Time
	// serial is that of the last mark.
	serial     uint64
	unanswered int
	// repairing keeps new messages from postponing the mark that follows a repair.
	repairing bool
	// wasSending delays a mark by the reordering window, so that it overtakes no fragment.
	wasSending bool
	due        bool
}

// probeTimeout is how long to wait for the report of a message that has been sent.
func (s *sender) probeTimeout() time.Duration { return s.rtt.Timeout() + s.reorderWindow() }

func (s *sender) onRepair(now mono.Time) {
	s.tail.repairing, s.tail.wasSending = true, true
	s.tail.at = mono.Earliest(s.tail.at, now.Add(s.reorderWindow()))
}

func (s *sender) onTimer(now mono.Time) {
	t := &s.tail
	if !t.at.Due(now) {
		return
	}
	if sending := s.port.Sending(); sending || t.wasSending {
		t.wasSending = sending
		t.at = now.Add(s.reorderWindow())
		return
	}
	backoff := s.probeTimeout() << min(t.unanswered/marksPerBackoff, maxDoublings)
	t.at = now.Add(max(s.probeTimeout(), min(backoff, maxBackoff)))
	t.due, t.repairing = true, false
	t.unanswered++
	s.port.Signal()
}

func (s *sender) appendMark(dst []byte) (signal []byte, ok bool) {
	// Repairs may have been queued while the mark waited for a frame.
	ok = s.tail.due && !s.port.Sending()
	s.tail.due = false
	if !ok {
		return dst, false
	}
	s.tail.serial++
	dst = binary.AppendUvarint(appendID(append(dst, signalMark), s.next()), s.dependency())
	return binary.AppendUvarint(dst, s.tail.serial), true
}
