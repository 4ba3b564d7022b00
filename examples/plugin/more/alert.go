package main

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
)

// NewAlert returns a controller that uses ECN and one-way delay. It halves its window at a mark or
// a loss, and stops growing while frames queue on the forward path.
//
// It trusts the peer's clock. A real one lets its base delay expire, since clocks drift.
func NewAlert(cfg struct{}) congestion.Factory {
	spec := plugin.Spec[struct{}]{Name: "alert", Summary: "heeds marks and one-way delay"}
	return congestion.Factory{
		Info: plugin.Describe(spec, &cfg, NewAlert),
		New:  func(congestion.Params) congestion.Controller { return &alert{frames: 10, base: time.Hour} },
	}
}

type alert struct {
	frames      float64
	base, queue time.Duration
}

func (a *alert) Handle(e *congestion.Event) congestion.Limits {
	for _, frame := range e.Acked {
		if frame.Arrived != 0 {
			delay := frame.Arrived.Sub(frame.At) // with the offset between the two clocks in it
			a.base = min(a.base, delay)
			a.queue = delay - a.base
		}
		if a.queue < 10*time.Millisecond {
			a.frames += 1 / a.frames
		}
	}
	if e.Marked > 0 || len(e.Lost) > 0 {
		a.frames = max(a.frames/2, 2)
	}
	return congestion.Limits{Window: int(a.frames) * e.MTU, ECN: congestion.ECT0, Arrivals: true}
}
