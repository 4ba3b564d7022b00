// Package binary is the congestion controller of "Reliability, Ordering and
// Congestion Avoidance over UDP" by Glenn Fiedler: 30 frames a second in good
// mode, and 10 in bad.
//
// Conditions are bad while a moving average of the RTT, with a gain of 0.1, is over 250 ms. Bad
// conditions start bad mode at once, and good mode returns when conditions have been good for the
// recovery time. That time doubles, up to 60 s, when good mode has lasted under 10 s. It halves,
// down to 1 s, for each 10 s of good mode.
//
// It counts frames and not bytes, and ignores loss. So it suits a game's steady
// stream, and cannot fill a link.
//
// # On the wire
//
// Nothing. The peer may have any controller.
//
// # Departures from the article
//
//   - It starts in good mode with a recovery time of 4 s, and the first sample
//     sets the average. The article gives no starting values.
//   - Conditions are also bad while a frame has gone unacked for the threshold,
//     and so has everything sent after it, pings included. With no acks there are
//     no samples, so the average alone would call a dead link good.
//   - Bare acks and pings do not count against the rate. The article assumes a
//     steady stream each way to piggyback acks on, and here a side may be silent.
package binary

import (
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Good and Bad are the frames a second in each mode. Defaults 30 and 10.
	Good, Bad float64
	// Threshold is the round trip over which conditions are bad. Default 250 ms.
	Threshold time.Duration
	// Recovery is the recovery time to start with. Default 4 s.
	Recovery time.Duration
}

var spec = plugin.Spec[Config]{
	Name:    "binary",
	Summary: "Fiedler: 30 frames a second, or 10 while the round trip is long",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Float("good", &c.Good, 30, 1, 100_000, "frames a second in good mode"),
			plugin.Float("bad", &c.Bad, 10, 1, 100_000, "frames a second in bad mode"),
			plugin.Duration("threshold", &c.Threshold, 250*time.Millisecond, time.Millisecond, 10*time.Second,
				"round trip over which conditions are bad"),
			plugin.Duration("recovery", &c.Recovery, 4*time.Second, minRecovery, maxRecovery,
				"first length of the good conditions that end bad mode"),
		}
	},
	Check: func(c Config) error {
		if c.Bad > c.Good {
			return errors.Errorf("bad must be at most good, which is %v, not %v", c.Good, c.Bad)
		}
		return nil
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
