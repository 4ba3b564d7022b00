package sender

import (
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/engine/tap"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/window"
)

// tap returns nil unless the connection is recorded.
func (s *Sender) tap() *tap.Tap { return s.params.Link.Tap }

// RecordState records the sender's current state, at the start of a recording.
func (s *Sender) RecordState() {
	if s.params.Link == nil {
		return
	}
	if t := s.tap(); t != nil {
		t.Answered(s.control(), true)
		t.SenderBlocked(s.blocker)
	}
}

func (s *Sender) control() recording.Control {
	e := s.params.RTT
	return recording.Control{
		Limits: s.limits, InFlight: s.flight.Bytes(), MTU: s.mtu.Size(), RTT: e.Smoothed, LatestRTT: e.Latest, MinRTT: e.Min,
	}
}

func (s *Sender) recordSent(number uint64, pieces []queue.Piece) {
	frame := s.flight.Describe(number)
	s.tap().Frame(recording.FrameSent, frame)
	for i := range pieces {
		pieces[i].Record(frame)
	}
}

// recordVerdicts must be called before the flight applies the verdicts.
func (s *Sender) recordVerdicts(verdicts []window.Verdict) {
	for _, v := range verdicts {
		switch frame := s.flight.Describe(v.Number); v.Fate {
		case window.Acked, window.LostInError:
			s.tap().Frame(recording.FrameAcked, frame)
		case window.Lost, window.Resend:
			s.tap().Frame(recording.FrameLost, frame)
		case window.Recovered:
			s.tap().Frame(recording.FrameRecovered, frame)
		}
	}
}
