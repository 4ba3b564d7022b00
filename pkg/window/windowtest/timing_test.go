package windowtest

import (
	"testing"
	"time"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

// beat is longer than a step of the coarse clock, and shorter than some of a host's.
const beat = 40 * time.Millisecond

type (
	// dividesByTheTime works out a rate from the time that each frame was under way.
	dividesByTheTime struct {
		window.Window
		sentAt map[uint64]mono.Time
		rate   time.Duration
	}
	// missesNoBeat has a timer that is set from the last deadline, and not from the time.
	missesNoBeat struct {
		window.Window
		next mono.Time
	}
)

func (w *dividesByTheTime) OnSent(s window.Sent) {
	w.sentAt[s.Number] = s.At
	w.Window.OnSent(s)
}

func (w *dividesByTheTime) OnAck(now mono.Time, block []byte, r *window.Report) error {
	err := w.Window.OnAck(now, block, r)
	if r.Sampled != 0 {
		w.rate = time.Second / now.Sub(w.sentAt[r.Sampled])
	}
	return err
}

func (w *missesNoBeat) Review(now mono.Time, r *window.Report) {
	w.Window.Review(now, r)
	if w.next == 0 {
		w.next = now
	}
	if w.next.Due(now) {
		w.next = w.next.Add(beat)
	}
}

func (w *missesNoBeat) Deadline() mono.Time { return mono.Earliest(w.next, w.Window.Deadline()) }

// checkLive leaves out the trials without an engine, whose timers can be late too.
func checkLive(t *testing.T, f window.Factory) *kit.Breach {
	return kit.Suite{Plugin: f, HasNew: true, Trials: kit.LiveTrials(f, watch)}.Check(t)
}

func TestACoarseClockCatchesADivisionByTheTimeInFlight(t *testing.T) {
	f := tamperedSentinel(func(w window.Window) window.Window {
		return &dividesByTheTime{Window: w, sentAt: map[uint64]mono.Time{}}
	})
	kit.RequireBreach(t, checkLive(t, f), kit.NeverPanics, kit.CoarseClock.Name)
}

func TestUnevenStepsCatchATimerThatCannotMissABeat(t *testing.T) {
	f := tamperedSentinel(func(w window.Window) window.Window { return &missesNoBeat{Window: w} })
	kit.RequireBreach(t, checkLive(t, f), reviewsLater, kit.UnevenSteps.Name)
}
