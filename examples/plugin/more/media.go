package main

import (
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
)

// NewMedia returns a controller that steers an encoder. It paces at a fixed rate, and advises a
// lower one while the send queue drains. The nada plugin is a real one.
func NewMedia(cfg struct{}) congestion.Factory {
	spec := plugin.Spec[struct{}]{Name: "media", Summary: "1 Mbit/s, and an encoder that keeps the send queue short"}
	return congestion.Factory{
		Info: plugin.Describe(spec, &cfg, NewMedia),
		New:  func(congestion.Params) congestion.Controller { return media{} },
	}
}

type media struct{}

func (media) Handle(e *congestion.Event) congestion.Limits {
	const rate = 1e6 / 8
	drainInASecond := min(float64(e.Queued), rate/2)
	return congestion.Limits{Window: rate, Rate: rate, Target: rate - drainInASecond}
}
