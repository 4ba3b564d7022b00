// Package ordered is the sequencer of the POROUS paper (David Petrizze, section
// 3.2), and the default.
//
// A channel delivers its messages in the order they were sent. It waits for a
// missing reliable message, and skips a missing unreliable or passive one.
package ordered

import (
	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/sequencing"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Window is N_Q, the most messages outstanding at once. Default 65,536.
	Window int
	// Acks is N_Q / M, the window acks for each window of messages. M must come
	// out as a power of two. Default 8.
	Acks int
}

var spec = plugin.Spec[Config]{
	Name:    "ordered",
	Summary: "POROUS: delivers in order; waits only for reliable messages",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Int("window", &c.Window, 1<<16, 2, 1<<16, "messages outstanding at once").Shared(),
			plugin.Int("acks", &c.Acks, 8, 2, 64, "window acks in a window; window/acks is a power of two").Shared(),
		}
	},
	Check: func(c Config) error {
		if spacing := c.Window / c.Acks; c.Window%c.Acks != 0 || spacing&(spacing-1) != 0 {
			return errors.Errorf("window/acks must be a power of two, not %d/%d", c.Window, c.Acks)
		}
		return nil
	},
}

// New returns the plugin.
func New(cfg Config) sequencing.Factory {
	return sequencing.Factory{
		Info:    plugin.Describe(spec, &cfg, New),
		Ordered: true,
		New:     func(p sequencing.Params) sequencing.Sequencer { return newChannel(&cfg, p) },
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
