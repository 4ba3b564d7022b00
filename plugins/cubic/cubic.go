// Package cubic is CUBIC (RFC 9438), the usual controller of TCP, with the slow
// start of HyStart++ (RFC 9406). It fills the bottleneck's queue until a frame is
// lost, so it shows what a download does to a link.
package cubic

import (
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Initial is the initial window, in full frames. Default 10, as in RFC 6928.
	Initial int
	// C scales the cubic function, in frames a second cubed. Default 0.4.
	C float64
	// Beta is the multiplicative decrease factor: the share of the window that is kept after a
	// loss. Default 0.7.
	Beta float64
	// ECN asks routers to mark frames instead of dropping them, and treats a mark as a loss
	// (RFC 3168).
	ECN bool
}

var spec = plugin.Spec[Config]{
	Name:    "cubic",
	Summary: "RFC 9438, as in TCP: fills the queue, and regains its window along a cubic curve",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Int("initial", &c.Initial, 10, 2, 1000, "initial window, in frames"),
			plugin.Float("c", &c.C, 0.4, 0.01, 10, "scale of the curve, in frames a second cubed"),
			plugin.Float("beta", &c.Beta, 0.7, 0.1, 0.95, "share of the window that a loss leaves"),
			plugin.Bool("ecn", &c.ECN, "ask for marks, and take them as losses"),
		}
	},
}

// New returns the plugin.
func New(cfg Config) congestion.Factory {
	return congestion.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New:  func(congestion.Params) congestion.Controller { return &controller{cfg: &cfg} },
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
