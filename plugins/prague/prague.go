// Package prague is Prague, the scalable congestion control of L4S (RFC 9331 section
// 4.3), with the rules and constants of its reference, github.com/L4STeam/udp_prague.
//
// An L4S queue marks frames as soon as they wait a millisecond. Prague reduces its window a little
// for each mark, and so fills the link with almost no queue and no loss. On a path that does not
// mark, it is a loss-based flow that follows CUBIC's curve.
//
// # Departures from the reference
//
// Most are explained where they apply. These are the others:
//
//   - After a late timer it catches up by 1 ms, where the reference sends bursts of 250 µs. Go's
//     timers are no finer.
//   - The rate does not swing by 3% each way within a round, since a steady rate fills the link too.
//   - A recovery ends after a real round trip, not a virtual one, and its marks count only toward α.
//     Loss is handled much as in CUBIC, whose share the flow should then get.
//   - The transfer window detects loss by its own rule, which may not adapt to reordering as
//     requirement 6 asks.
//   - There is no rate mode or video mode, and frames keep their size, which the engine chooses.
package prague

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
	Name:    "prague",
	Summary: "RFC 9331 (L4S): backs off a little for each mark, for almost no queue; loss-based elsewhere",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Int("initial", &c.Initial, 10, minFrames, 1000, "initial window, in frames"),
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
