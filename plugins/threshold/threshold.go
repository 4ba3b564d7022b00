package threshold

import (
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Coefficient is RELIABILITY_COEF for Passive messages, as in new(0.8): 0 repairs
	// every message, and 1 none. Default 0.5.
	Coefficient *float64
	// Window is FRAMES_WINDOW, the most messages outstanding at once. Default 8,192.
	Window int
	// Urgency is URGENCY_THRESHOLD: how many fragments of newer messages show that
	// what is missing of an older one is lost, and not just late. Default 3.
	Urgency int
}

var spec = plugin.Spec[Config]{
	Name:    "threshold",
	Summary: "Protocol X: delivers in order; repairs a message only if enough of it came",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Fraction("coefficient", &c.Coefficient, 0.5, "share of a passive message that must come for it to be repaired").Shared(),
			plugin.Int("window", &c.Window, 1<<13, 1, 1<<16, "messages outstanding at once").Shared(),
			plugin.Int("urgency", &c.Urgency, 3, 1, 1<<16, "newer fragments that show a missing one to be lost"),
		}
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

func (c *Config) coefficient(mode wire.Mode) float64 {
	switch mode {
	case wire.Reliable:
		return 0
	case wire.Passive:
		return *c.Coefficient
	}
	return 1
}
