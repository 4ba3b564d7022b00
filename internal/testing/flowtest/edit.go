package flowtest

import (
	"slices"

	"github.com/porous-go/porous/pkg/congestion"
)

// Edit returns a plugin whose controllers receive each event as edit has changed it. The event is a
// copy, with its own frames and estimate. If edit turns ECN off, no frame gets a codepoint.
func Edit(f congestion.Factory, edit func(*congestion.Event)) congestion.Factory {
	construct := f.New
	f.New = func(p congestion.Params) congestion.Controller { return editor{construct(p), edit} }
	return f
}

type editor struct {
	inner congestion.Controller
	edit  func(*congestion.Event)
}

func (ed editor) Handle(e *congestion.Event) congestion.Limits {
	edited, estimate := *e, *e.RTT
	edited.Acked = slices.Clone(e.Acked)
	edited.Lost = slices.Clone(e.Lost)
	edited.RTT = &estimate
	ed.edit(&edited)
	limits := ed.inner.Handle(&edited)
	if e.ECN && !edited.ECN {
		limits.ECN = 0
	}
	return limits
}
