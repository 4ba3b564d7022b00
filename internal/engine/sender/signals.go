package sender

import (
	"github.com/porous-go/porous/internal/engine/ecn"
	"github.com/porous-go/porous/internal/engine/flight"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/timing"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

// signals is what a connection needs for ECN and arrival times. Each part is nil
// until a controller asks for it: ours, or the peer's.
type signals struct {
	marker *ecn.Marker
	oneWay *timing.OneWay

	counter *ecn.Counter
	log     *timing.ArrivalLog
}

// OnArrival takes a frame with this ID, which the window has accepted.
func (s *Sender) OnArrival(now mono.Time, id uint32, a *Arrival) {
	s.Acker.OnArrival(a.At, s.params.Window.AckDue().Sub(now))
	if a.ECN != 0 && s.params.Signals {
		if s.counter == nil {
			s.counter = new(ecn.Counter)
		}
		s.counter.OnArrival(a.ECN, a.Size)
	}
	if s.log != nil {
		s.log.OnArrival(id, a.At)
	}
}

// WantsArrivals reports whether our controller wants receive timestamps, and the peer can give
// them.
func (s *Sender) WantsArrivals() bool { return s.limits.Arrivals && s.params.Signals }

// ReportArrivals sets whether our acks carry receive timestamps, as the peer has asked.
func (s *Sender) ReportArrivals(wanted bool) {
	if !wanted || !s.params.Signals {
		s.log = nil
	} else if s.log == nil {
		s.log = new(timing.ArrivalLog)
	}
}

func (s *Sender) canMark() bool { return s.params.Signals && s.shared.CanMark }

// signalsOnSent returns the codepoint of a frame that is about to leave.
func (s *Sender) signalsOnSent(sent *window.Sent) congestion.Codepoint {
	if s.oneWay == nil && s.WantsArrivals() {
		s.oneWay = new(timing.OneWay)
	}
	if s.oneWay != nil {
		s.oneWay.OnSent(sent.Number, sent.ID, sent.Resent)
	}
	if s.limits.ECN == 0 || !s.canMark() {
		return 0
	}
	if s.marker == nil {
		s.marker = new(ecn.Marker)
	}
	return s.marker.Mark(congestion.Transmission{Number: sent.Number, At: sent.At, Bytes: sent.Bytes}, sent.Resent, s.limits.ECN)
}

// readSignals adds an ack's ECN counts and receive timestamps to the feedback.
func (s *Sender) readSignals(fb *flight.Feedback, a *Arrival) {
	e := &fb.Event
	if s.marker != nil {
		e.Marked = s.marker.OnFeedback(a.At, e.Acked, e.Lost, s.flight.Bytes(), &a.Signals)
		s.marker.Forget(s.flight.Oldest())
	}
	if s.oneWay != nil {
		if len(a.Signals.Arrivals) > 0 {
			s.oneWay.OnAck(e.Acked, &a.Signals)
		}
		s.oneWay.Forget(s.flight.Oldest())
	}
}

// counts returns the ECN counts, which are the mandatory part of the next ack's signals.
func (s *Sender) counts() (signals format.Signals) {
	if s.counter != nil {
		signals.Counts, signals.HasCounts = s.counter.Counts()
	}
	return signals
}

// finishSignals adds as many receive timestamps as fit the spare room of an outgoing ack.
func (s *Sender) finishSignals(signals *format.Signals, room int) {
	if s.counter != nil {
		s.counter.OnAckSent()
	}
	if s.log != nil {
		scratch := &s.shared.Scratch
		scratch.arrivals = s.log.Append(scratch.arrivals[:0], room+signals.Size()-signals.Overhead())
		signals.Arrivals = scratch.arrivals
	}
}
