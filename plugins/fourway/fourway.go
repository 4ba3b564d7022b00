// Package fourway is the handshake of the POROUS paper (David Petrizze, section
// 2.3), and the default. It does not encrypt.
//
// Both sides do the same: each retransmits a request until it is acked, and acks the other's. So
// two hosts that dial each other at once open one connection (a simultaneous open).
package fourway

import (
	"time"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Interval is the time between requests. Default 200 ms.
	Interval time.Duration
}

var spec = plugin.Spec[Config]{
	Name:    "fourway",
	Summary: "POROUS: a request and an ack each way; allows simultaneous open; not encrypted",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Duration("interval", &c.Interval, 200*time.Millisecond, 10*time.Millisecond, 5*time.Second, "time between requests"),
		}
	},
}

// New returns the plugin.
func New(cfg Config) handshake.Factory {
	return handshake.Factory{
		Info:      plugin.Describe(spec, &cfg, New),
		Symmetric: true,
		New:       func(p handshake.Params) handshake.Handshake { return &exchange{cfg: &cfg, params: p} },
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
