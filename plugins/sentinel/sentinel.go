// Package sentinel is the transfer window of the POROUS paper (David Petrizze,
// sections 3.1.1, 3.1.2 and 3.1.5), and the default.
//
// A lost frame is retransmitted under its own ID, without its unreliable chunks. A lost frame with
// nothing reliable is dropped, unless it is a sentinel.
//
// Sentinels are frames at regular IDs, which are retransmitted until they are acked, even if empty.
// The receiver accepts only IDs within a window of the newest that it has. Without sentinels, a
// sender that lost many unreliable frames could move on beyond that window, and never be heard again.
//
// Symbols, equations and figures in the comments are the paper's.
package sentinel

import (
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/window"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Window is the most IDs in use at once (N_P), a power of two. Default 65,536.
	Window int
	// Sentinels is how many of those are sentinels (N_P / S), a power of two. Default 2.
	Sentinels int
	// AckDelay is how long a lone frame's ack may wait to be piggybacked. Default 25 ms.
	AckDelay time.Duration
}

var spec = plugin.Spec[Config]{
	Name:    "sentinel",
	Summary: "POROUS: retransmits a lost frame under its ID, stripped of what is unreliable",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Int("window", &c.Window, 1<<16, 2, 1<<20, "frame IDs in use at once, a power of two").Shared(),
			plugin.Int("sentinels", &c.Sentinels, 2, 1, 1<<10, "sentinel frames in a window, a power of two"),
			plugin.Duration("ackdelay", &c.AckDelay, 25*time.Millisecond, time.Millisecond, 250*time.Millisecond,
				"longest wait of an ack to be piggybacked").Shared(),
		}
	},
	Check: func(c Config) error {
		if c.Window&(c.Window-1) != 0 || c.Window%c.Sentinels != 0 {
			return errors.Errorf("window and sentinels must be powers of two, the first no smaller, not %d and %d", c.Window, c.Sentinels)
		}
		return nil
	},
}

// New returns the plugin.
func New(cfg Config) window.Factory {
	return window.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New:  func(p window.Params) window.Window { return newTransfer(&cfg, p) },
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
