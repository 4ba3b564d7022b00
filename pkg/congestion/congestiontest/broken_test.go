package congestiontest

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/plugins/aimd"
)

// tampering changes a sound controller's answer.
type tampering func(*congestion.Event, *congestion.Limits)

type tampered struct {
	sound  congestion.Controller
	tamper tampering
}

func (c tampered) Handle(e *congestion.Event) congestion.Limits {
	limits := c.sound.Handle(e)
	c.tamper(e, &limits)
	return limits
}

func factory(tamper func() tampering) congestion.Factory {
	f := aimd.New(aimd.Config{})
	sound := f.New
	f.New = func(p congestion.Params) congestion.Controller { return tampered{sound(p), tamper()} }
	return f
}

func stateless(tamper tampering) func() tampering { return func() tampering { return tamper } }

// shared stands for a global source of randomness.
var shared = rand.New(rand.NewPCG(1, 1))

var faults = []struct {
	name   string
	broken kit.Promise
	tamper func() tampering
}{
	{"halves its window down to nothing", reopens, func() tampering {
		window := 12000
		return func(e *congestion.Event, l *congestion.Limits) {
			window >>= len(e.Lost)
			l.Window = window
		}
	}},
	{"slows to a crawl", reopens, stateless(func(_ *congestion.Event, l *congestion.Limits) { l.Rate = 1e-9 })},
	{"doubles its window until it overflows", validLimits, func() tampering {
		window := 1
		return func(e *congestion.Event, l *congestion.Limits) {
			window <<= min(1, len(e.Acked))
			l.Window = window
		}
	}},
	{"allows repair that is not a number", validLimits, stateless(func(_ *congestion.Event, l *congestion.Limits) { l.Repair = math.NaN() })},
	{"divides by an interval of zero", validLimits, stateless(func(e *congestion.Event, l *congestion.Limits) {
		if len(e.Acked) > 0 {
			l.Rate = 1e6 * e.Delivery.Rate() / e.Delivery.Rate()
		}
	})},
	{"expects an ack in all feedback", kit.NeverPanics, stateless(func(e *congestion.Event, l *congestion.Limits) {
		if e.Kind == congestion.Feedback {
			l.Window += e.Acked[0].Bytes
		}
	})},
	{"takes the last acked frame for the newest", validLimits, stateless(func(e *congestion.Event, l *congestion.Limits) {
		if n := len(e.Acked); n > 0 {
			l.Gap = min(time.Duration(e.Acked[n-1].Number-e.Acked[0].Number), 0)
		}
	})},
	{"takes a huge send queue off its target", validTarget, stateless(func(e *congestion.Event, l *congestion.Limits) {
		l.Target = 1e10 - float64(e.Queued)
	})},
	{"divides its target by an empty send queue", validTarget, stateless(func(e *congestion.Event, l *congestion.Limits) {
		if len(e.Acked) > 0 {
			l.Target = 1e6 * float64(e.Queued) / float64(e.Queued)
		}
	})},
	{"empties the event's send queue", kit.ChangesNothing, stateless(func(e *congestion.Event, _ *congestion.Limits) { e.Queued = 0 })},
	{"sets a negative burst", validLimits, stateless(func(_ *congestion.Event, l *congestion.Limits) { l.Burst = -1 })},
	{"never moves its timer", wakesLater, stateless(func(e *congestion.Event, l *congestion.Limits) { l.Wake = e.Now })},
	{"spins", kit.Rests, stateless(func(e *congestion.Event, l *congestion.Limits) { l.Wake = e.Now + 1 })},
	{"takes an unknown event for a loss", ignoresUnknown, stateless(func(e *congestion.Event, l *congestion.Limits) {
		if e.Kind > congestion.PathChanged {
			l.Window /= 2
		}
	})},
	{"marks its own frames as congested", validCodepoint, stateless(func(_ *congestion.Event, l *congestion.Limits) { l.ECN = 3 })},
	{"asks for marks and ignores them", heedsMarks, stateless(func(_ *congestion.Event, l *congestion.Limits) { l.ECN = congestion.ECT0 })},
	{"expects an ack with every mark", kit.NeverPanics, stateless(func(e *congestion.Event, l *congestion.Limits) {
		l.ECN = congestion.ECT0
		if e.Marked > 0 {
			_ = e.Acked[0]
		}
	})},
	{"takes marks for acks", heedsMarks, func() tampering {
		extra := 0
		return func(e *congestion.Event, l *congestion.Limits) {
			extra += 10 * e.Marked
			l.Window, l.ECN = l.Window+extra, congestion.ECT1
		}
	}},
	{"takes a one-way delay to be positive", validLimits, stateless(func(e *congestion.Event, l *congestion.Limits) {
		for _, frame := range e.Acked {
			if frame.Arrived != 0 {
				l.Gap = min(frame.Arrived.Sub(frame.At), 0)
			}
		}
		l.Arrivals = true
	})},
	{"expects every arrival once it has asked", kit.NeverPanics, stateless(func(e *congestion.Event, l *congestion.Limits) {
		for _, frame := range e.Acked {
			l.Window += int(frame.At / frame.Arrived % 2)
		}
		l.Arrivals = true
	})},
	{"resets the engine's estimate", kit.ChangesNothing, stateless(func(e *congestion.Event, _ *congestion.Limits) { e.RTT.Min = 0 })},
	{"keeps the acked frames", kit.KeepsNothing, func() tampering {
		var last []congestion.Transmission
		return func(e *congestion.Event, l *congestion.Limits) {
			if e.Kind == congestion.Feedback {
				l.Window, last = l.Window+congestion.Bytes(last), e.Acked
			}
		}
	}},
	{"times a phase by the wall clock", kit.Repeatable, func() tampering {
		began := time.Now()
		return func(_ *congestion.Event, l *congestion.Limits) {
			if time.Since(began) > 10*time.Second {
				l.Window *= 2
			}
		}
	}},
	{"draws on shared randomness", kit.Repeatable, func() tampering {
		extra := shared.IntN(1 << 20)
		return func(_ *congestion.Event, l *congestion.Limits) { l.Window += extra }
	}},
}

func TestNamesThePromiseThatEachFaultBreaks(t *testing.T) {
	for _, fault := range faults {
		t.Run(fault.name, func(t *testing.T) {
			kit.RequireBreach(t, suite(factory(fault.tamper)).Check(t), fault.broken, "")
		})
	}
}

func TestPassesASlowControllerThatPausesAfterEachLoss(t *testing.T) {
	Run(t, factory(func() tampering {
		var pause congestion.Limits
		return func(e *congestion.Event, l *congestion.Limits) {
			if len(e.Lost) > 0 {
				pause.Wake = e.Now.Add(300 * time.Millisecond)
			} else if e.Kind == congestion.Timer {
				pause.Wake = 0
			}
			l.Gap = 100 * time.Millisecond
			if pause.Wake != 0 {
				*l = pause
			}
		}
	}))
}

func TestPassesAControllerThatAnswersMarksWithAGap(t *testing.T) {
	Run(t, factory(func() tampering {
		var gap time.Duration
		return func(e *congestion.Event, l *congestion.Limits) {
			if e.Marked > 0 {
				gap = 10 * time.Millisecond
			}
			l.Window, l.Gap, l.ECN = 20*e.MTU, gap, congestion.ECT0
		}
	}))
}
