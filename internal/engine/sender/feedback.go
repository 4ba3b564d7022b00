package sender

import (
	"math"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/flight"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

// AckResult is what an ack block has led to.
type AckResult struct {
	// Valid says that the window could read it, Sampled that it has timed a round
	// trip, and Notified that the controller has heard news.
	Valid, Sampled, Notified bool
	// GapChanged says that the peer must be told of a new [Sender.AckGap].
	GapChanged bool
}

// HandleAck takes the ack block of a frame from the peer.
func (s *Sender) HandleAck(now mono.Time, arrival *Arrival, block []byte) (result AckResult) {
	fb, report := s.beginFeedback(), s.emptyReport()
	result.Valid = s.params.Window.OnAck(now, block, report) == nil
	if sentAt, ok := s.flight.SentAt(report.Sampled); ok {
		s.addRTTSample(fb, arrival, sentAt, report.AckDelay)
		result.Sampled = fb.Event.Sample != 0
	}
	if s.thinner.OnAck(arrival.At); arrival.HasClock {
		result.GapChanged = s.thinner.OnClock(arrival.At, arrival.Clock, s.params.RTT)
	}
	s.apply(now, fb, report)
	result.Notified = s.detectLoss(now, fb, arrival)
	return result
}

// OnPong takes the answer to a ping that left at sentAt. It reports whether the
// controller has heard of it.
func (s *Sender) OnPong(now mono.Time, arrival *Arrival, sentAt mono.Time) (notified bool) {
	// The path is back after an outage, whatever the window's timer has backed off to.
	if s.waitingSince != 0 && sentAt.Sub(s.waitingSince) > s.params.RTT.Timeout() {
		s.Probe()
	}
	s.flight.OnPong(now)
	fb := s.beginFeedback()
	s.addRTTSample(fb, arrival, sentAt, 0)
	return s.finishFeedback(now, fb)
}

// PollLossTimer runs the window's timer, and reports whether the controller has heard news.
// The timer must have been due by readAt, since an ack that came later may lie unread.
func (s *Sender) PollLossTimer(now, readAt mono.Time) (notified bool) {
	return s.params.Window.Deadline().Due(readAt) && s.detectLoss(now, s.beginFeedback(), &Arrival{At: now})
}

// PollControllerTimer runs the controller's timer, and reports whether it was due.
func (s *Sender) PollControllerTimer(now mono.Time) (notified bool) {
	if notified = s.limits.Wake.Due(now); notified {
		s.notifyController(now, congestion.Timer)
	}
	return notified
}

func (s *Sender) beginFeedback() *flight.Feedback {
	fb := &s.shared.Scratch.feedback
	fb.Reset()
	return fb
}

func (s *Sender) emptyReport() *window.Report {
	report := &s.shared.Scratch.report
	*report = window.Report{Verdicts: report.Verdicts[:0]}
	return report
}

// detectLoss has the window look for loss, and then finishes the feedback.
func (s *Sender) detectLoss(now mono.Time, fb *flight.Feedback, arrival *Arrival) (notified bool) {
	w, report := s.params.Window, s.emptyReport()
	if w.Review(now, report); w.Deadline().Due(now) {
		fault.Breach(s.shared.Window, "after a review its deadline is a time that has come")
	}
	s.apply(now, fb, report)
	s.readSignals(fb, arrival)
	return s.finishFeedback(now, fb)
}

func (s *Sender) apply(now mono.Time, fb *flight.Feedback, report *window.Report) {
	s.lossProbe = s.lossProbe || report.Probe
	if s.tap() != nil {
		s.recordVerdicts(report.Verdicts)
	}
	if wrong := s.flight.Apply(now, report.Verdicts, fb); wrong != nil {
		fault.Breach(s.shared.Window, "it gave a verdict on transmission %d, which is not in flight", wrong.Number)
	}
}

// finishFeedback tells the controller and the MTU search, if there is anything to tell.
func (s *Sender) finishFeedback(now mono.Time, fb *flight.Feedback) (notified bool) {
	if fb.Empty() {
		return false
	}
	if fb.NewestAcked != 0 {
		if s.waitingSince = 0; s.flight.Bytes() > 0 {
			s.waitingSince = now
		}
		s.flight.SampleDelivery(now, fb, s.params.RTT.Min)
		s.rate.OnAcked(now, congestion.Bytes(fb.Event.Acked), s.params.RTT)
		fb.Event.WindowLimited = fb.NewestAcked <= s.windowFullAt
		recentLoss, _ := s.flight.Loss()
		s.shared.loss.onAck(now, recentLoss, &s.lossCounted)
	}
	fb.Event.HostCongested = s.shared.loss.congested
	s.updateLimits(now, &fb.Event)
	if s.breaker != nil {
		s.breaker.OnFeedback(&fb.Event)
	}
	s.blackHole.OnFeedback(fb.Event.Acked, fb.Event.Lost)
	if s.mtu.OnFeedback(now, fb.Event.Acked, fb.Event.Lost) {
		s.notifyController(now, congestion.MTUChanged)
	}
	return true
}

// notifyController gives the controller an event other than Feedback.
func (s *Sender) notifyController(now mono.Time, kind congestion.EventKind) {
	event := &s.shared.Scratch.event
	event.Kind = kind
	s.updateLimits(now, event)
	event.Sent = congestion.Transmission{}
}

// updateLimits completes an event, and takes the controller's answer to it.
func (s *Sender) updateLimits(now mono.Time, event *congestion.Event) {
	event.Now, event.MTU, event.InFlight, event.RTT = now, s.mtu.Size(), s.flight.Bytes(), s.params.RTT
	event.Queued = s.params.Queue.UnsentBytes()
	event.ECN, event.Arrivals = s.canMark() && (s.marker == nil || s.marker.Works()), s.params.Signals
	s.limits = s.params.Controller.Handle(event)
	switch l := &s.limits; {
	case l.Window < 0:
		fault.Breach(s.shared.Congestion, "it set a negative window, %d", l.Window)
	case l.Rate < 0 || math.IsNaN(l.Rate) || l.Gap < 0:
		fault.Breach(s.shared.Congestion, "it set a rate of %v and a gap of %v", l.Rate, l.Gap)
	case l.Target < 0 || math.IsNaN(l.Target):
		fault.Breach(s.shared.Congestion, "it set a target rate of %v", l.Target)
	case math.IsNaN(l.Repair):
		fault.Breach(s.shared.Congestion, "it set a repair allowance that is not a number")
	case l.Burst < 0:
		fault.Breach(s.shared.Congestion, "it set a negative burst, %v", l.Burst)
	case l.ECN > congestion.ECT0:
		fault.Breach(s.shared.Congestion, "it set the codepoint %d, which is neither ECT0 nor ECT1", l.ECN)
	case event.Kind == congestion.Timer && l.Wake.Due(now):
		fault.Breach(s.shared.Congestion, "it asked to be woken at a time that has come")
	}
	if s.tap() != nil {
		s.tap().Answered(s.control(), event.Kind != congestion.Sent && event.Kind != congestion.Timer)
	}
}
