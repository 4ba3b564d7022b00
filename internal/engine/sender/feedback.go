package sender

import (
	"math"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/flight"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

// AckResult is the outcome of processing an ack block.
type AckResult struct {
	// Valid says that the window could parse it, Sampled that it gave an RTT sample, and Notified
	// that the controller was given feedback.
	Valid, Sampled, Notified bool
	// GapChanged says that the peer must be told of a new [Sender.AckGap].
	GapChanged bool
}

// HandleAck processes an ack block from the peer. It samples the RTT, applies the acks, runs loss
// detection and then tells the congestion controller.
func (s *Sender) HandleAck(now mono.Time, arrival *Arrival, block []byte) (result AckResult) {
	fb, report := s.beginFeedback(), s.emptyReport()
	result.Valid = s.params.Window.OnAck(now, block, report) == nil
	if sentAt, ok := s.flight.SentAt(report.Sampled); ok {
		s.addRTTSample(fb, arrival, sentAt, report.AckDelay)
		result.Sampled = fb.Event.Sample != 0
	}
	s.ackFrequency.OnAck(arrival.At)
	if arrival.HasClock {
		result.GapChanged = s.ackFrequency.OnClock(arrival.At, arrival.Clock, s.params.RTT)
	}
	s.apply(now, fb, report)
	result.Notified = s.detectLoss(now, fb, arrival)
	return result
}

// OnPong takes an RTT sample from the reply to a ping that was sent at sentAt. It reports whether
// the controller was given feedback.
func (s *Sender) OnPong(now mono.Time, arrival *Arrival, sentAt mono.Time) (notified bool) {
	// An outage has ended, so probe now, however far the loss detection timer has backed off.
	if s.waitingSince != 0 && sentAt.Sub(s.waitingSince) > s.params.RTT.Timeout() {
		s.Probe()
	}
	s.flight.OnPong(now)
	fb := s.beginFeedback()
	s.addRTTSample(fb, arrival, sentAt, 0)
	return s.finishFeedback(now, fb)
}

// PollLossTimer has the window detect losses, probe and release scheduled repair, if its timer has
// expired. It reports whether the controller was given feedback. The timer must have expired by
// readAt, when the socket was last drained, since a later ack may still be unread.
func (s *Sender) PollLossTimer(now, readAt mono.Time) (notified bool) {
	return s.params.Window.Deadline().Due(readAt) && s.detectLoss(now, s.beginFeedback(), &Arrival{At: now})
}

// PollControllerTimer runs the controller's timer, and reports whether it was due.
func (s *Sender) PollControllerTimer(now mono.Time) (notified bool) {
	notified = s.limits.Wake.Due(now)
	if notified {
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

// detectLoss runs the window's loss detection, applies its verdicts, and finishes the feedback.
func (s *Sender) detectLoss(now mono.Time, fb *flight.Feedback, arrival *Arrival) (notified bool) {
	w, report := s.params.Window, s.emptyReport()
	w.Review(now, report)
	if w.Deadline().Due(now) {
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

// finishFeedback passes the acks and losses to the controller and to path MTU discovery, if there
// are any.
func (s *Sender) finishFeedback(now mono.Time, fb *flight.Feedback) (notified bool) {
	if fb.Empty() {
		return false
	}
	if fb.NewestAcked != 0 {
		s.waitingSince = 0
		if s.flight.Bytes() > 0 {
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
	event.Now = now
	event.MTU = s.mtu.Size()
	event.InFlight = s.flight.Bytes()
	event.RTT = s.params.RTT
	event.Queued = s.params.Queue.UnsentBytes()
	event.ECN = s.canMark() && (s.marker == nil || s.marker.Works())
	event.Arrivals = s.params.Signals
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
