// Package bbr is version 1 of BBR (Cardwell, Cheng, Gunn, Hassas Yeganeh and
// Jacobson, ACM Queue, 2016), with the constants and behaviour that it has in Linux.
//
// It measures the bottleneck bandwidth and the minimum RTT, paces at that bandwidth, and keeps at
// most about twice their product in flight. Random loss hardly slows it. Every ten seconds a busy
// flow almost stops for 200 ms, to measure the minimum RTT again.
package bbr

import (
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Initial is the initial window, in full frames. Default 10, as in RFC 6928.
	Initial int
}

var spec = plugin.Spec[Config]{
	Name:    "bbr",
	Summary: "BBR version 1: paces at the measured bandwidth, whatever is lost at random",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{plugin.Int("initial", &c.Initial, 10, minFrames, 1000, "initial window, in frames")}
	},
}

// New returns the plugin.
func New(cfg Config) congestion.Factory {
	return congestion.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New:  func(p congestion.Params) congestion.Controller { return newController(&cfg, p.Seed) },
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
