package threshold

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

// sender holds each message until the receiver has reported its fate. Its ring is
// the paper's UnAcked_Queue, and the engine's queue of repairs the Current_Queue.
type sender struct {
	*shared
	// sent holds the messages from base on.
	sent ring.Queue[sentMessage]
	base uint64
	// lastReliable is the latest message with a coefficient of 0.
	lastReliable uint64
	// gone holds the IDs of abandoned messages that the receiver has not been told about yet.
	gone ring.Queue[uint64]
	tail tailProbe
}

type sentMessage struct {
	// handle is nil once the message is settled.
	handle sequencing.Handle
	// lastRepair is the sender's progress when the latest repair was queued. The current round of
	// repairs has covered the bytes before repairedTo.
	lastRepair       progress
	size, repairedTo uint32
	mode             wire.Mode
	gone             bool
}

func (s *sender) next() uint64 { return s.base + uint64(s.sent.Len()) }

// unsettled returns the message with this ID, or nil.
func (s *sender) unsettled(id uint64) *sentMessage {
	if id < s.base || id >= s.next() {
		return nil
	}
	if m := s.sent.At(int(id - s.base)); m.handle != nil {
		return m
	}
	return nil
}

func (s *sender) admit(now mono.Time, m sequencing.Message) (sequencing.Label, bool) {
	if s.sent.Len() >= s.cfg.Window {
		return sequencing.Label{}, false
	}
	id := s.next()
	label := sequencing.Label{ID: ids.Wrap(id), Dependency: uint16(s.dependency()), Keep: true}
	s.sent.Push(sentMessage{handle: m.Handle, size: uint32(m.Size), mode: m.Mode})
	if s.cfg.coefficient(m.Mode) == 0 {
		s.lastReliable = id
	}
	if !s.tail.repairing {
		s.tail.at = now.Add(s.probeTimeout())
	}
	return label, true
}

// dependency returns the next message's dependency. It fits 16 bits unless the window is full.
func (s *sender) dependency() uint64 {
	if s.lastReliable < s.base {
		return 0
	}
	return s.next() - s.lastReliable
}

func (s *sender) onReport(r *wire.Reader) {
	from := readID(r, s.base)
	for delivered := true; r.Len() > 0; delivered = !delivered {
		to := from + r.Uvarint(s.window())
		if to > s.next() {
			r.Fail()
			break
		}
		s.settle(from, to, delivered)
		from = to
	}
	for s.sent.Len() > 0 && s.sent.At(0).handle == nil {
		s.sent.Pop()
		s.base++
	}
	s.tail.unanswered = 0
	if s.sent.Len() == 0 {
		s.tail = tailProbe{serial: s.tail.serial}
	}
}

// settle processes one run of a report. Only the start of a run can have been reported before, so
// searching back from its end visits only new messages.
func (s *sender) settle(from, to uint64, delivered bool) {
	first := to
	for first > from && s.unsettled(first-1) != nil {
		first--
	}
	for id := first; id < to; id++ {
		m := s.unsettled(id)
		m.handle.Settle(delivered)
		m.handle = nil
	}
}

func (s *sender) appendGone(dst []byte) (signal []byte, ok bool) {
	if s.gone.Len() == 0 {
		return dst, false
	}
	signal = append(dst, signalGone)
	for s.gone.Len() > 0 && len(signal)-len(dst) <= fullSignal {
		signal = appendID(signal, s.gone.Pop())
	}
	return signal, true
}
