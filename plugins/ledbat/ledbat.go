// Package ledbat is LEDBAT (RFC 6817), for a transfer that must stay out of the way,
// such as a patch that downloads behind a game.
//
// It uses spare capacity, keeps the queueing delay within a target, and shrinks to two frames per
// RTT while cross traffic holds the delay above that. It measures the one-way delay, so a queue on
// the reverse path does not slow it. It uses the RTT instead if the peer does not report arrival
// times, or if they fail the checks of package wayback.
//
// # Departures from the RFC
//
// Most are explained where they apply. These are the others:
//
//   - The default target is 25 ms, since the RFC's limit of 100 ms would ruin a game.
//   - The initial window is 10 frames and not 2, and an unused window decays where the RFC clamps it
//     to the bytes in flight. A game's messages on a long path would otherwise wait.
//   - The congestion timeout is the transfer window's, whose backoff ends far below the RFC's 60 s,
//     because a connection must try again before its own timeout ends it.
//
// Two of its flows need not share a link evenly. Without arrival times, it takes the bursts of a
// stepped host for a queue, and may get a third of the link or less. Beside an upload, it
// overshoots its target while the reverse-path queue falls.
package ledbat

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Initial is INIT_CWND, the initial window, in full frames. Default 10, as in RFC 6928.
	Initial int
	// Target is TARGET, the most queueing delay that the flow means to cause. Default
	// 25 ms. Section 2.5 allows up to 100 ms.
	Target time.Duration
	// Gain is GAIN, the frames that the window gains in a round trip with no queue.
	// Default 1, the most that section 2.5 allows.
	Gain float64
}

var spec = plugin.Spec[Config]{
	Name:    "ledbat",
	Summary: "RFC 6817, for background downloads: takes spare capacity, and yields when the one-way delay rises",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Int("initial", &c.Initial, 10, minFrames, 1000, "initial window, in frames"),
			plugin.Duration("target", &c.Target, 25*time.Millisecond, 5*time.Millisecond, 100*time.Millisecond, "most queueing delay to cause"),
			plugin.Float("gain", &c.Gain, 1, 0.01, 1, "frames gained in a round trip with no queue"),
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
