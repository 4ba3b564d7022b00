// Package aimd is the congestion controller of the POROUS paper (David Petrizze,
// sections 3.1.4 and 3.1.5), and the default: slow start, additive increase and
// multiplicative decrease, counted in bytes.
package aimd

import (
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Initial is the initial window, in full frames. Default 10, as in RFC 6928.
	Initial int
	// Reset is ρ: once losses have continued with no ack for this many timeouts, the window
	// restarts from one frame. Default 8.
	Reset float64
}

var spec = plugin.Spec[Config]{
	Name:    "aimd",
	Summary: "POROUS: slow start, a frame more each round trip, half after a loss",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Int("initial", &c.Initial, 10, 1, 1000, "initial window, in frames"),
			plugin.Float("reset", &c.Reset, 8, 1, 1000, "timeouts of loss with no ack before the window starts over"),
		}
	},
}

// New returns the plugin.
func New(cfg Config) congestion.Factory {
	return congestion.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New: func(p congestion.Params) congestion.Controller {
			return &controller{cfg: &cfg, bandwidth: p.Bandwidth}
		},
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
