// Package bbr3 is version 3 of BBR (Cardwell, Swett and Beshay, draft-ietf-ccwg-bbr).
//
// Like version 1 it paces at the measured bandwidth. It also bounds the bytes in
// flight by the level at which more than 2% of them were lost, leaves headroom below
// that, and probes for more only every few seconds. So it loses far less in a short
// queue, and gives way to random loss that version 1 ignores.
//
// Section numbers and names, such as BBR.max_bw, are those of the draft at commit
// 007dbe1 of github.com/ietf-wg-ccwg/draft-ietf-ccwg-bbr. Volumes are in bytes, and
// rates in bytes a second.
//
// # Departures from the draft
//
// Most are explained where they apply. These are the others:
//
//   - The initial window grows only if it was full, since otherwise it has not tested the path.
//   - There is no send quantum, because the engine's pacer chooses the bursts.
//   - BBR.inflight_longterm does not bound the window in Drain. The draft's pseudocode says so,
//     although its table does not.
//   - There are no rules for a peer without selective acks, since every transfer window reports on
//     each frame.
package bbr3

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
	Name:    "bbr3",
	Summary: "BBR version 3: paces at the measured bandwidth, and backs off when a probe loses 2%",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{plugin.Int("initial", &c.Initial, 10, minPipeFrames, 1000, "initial window, in frames")}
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
