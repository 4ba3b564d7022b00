// Package constant sends at a fixed rate, whatever the loss and delay. It is a baseline and a
// source of cross traffic, and is unfit for a shared network.
//
// The rate counts the UDP payload of frames that carry data, including retransmissions. It excludes
// IP and UDP headers (28 bytes a frame on IPv4, 48 on IPv6), and frames that hold only an ack, a
// ping or an MTU probe. Idle time earns no credit.
package constant

import (
	"cmp"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/bitrate"
	"github.com/porous-go/porous/pkg/plugin"
)

const defaultRate = 1 * Mbit

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Rate is from 1 kbit/s to 100 Gbit/s. Default 1 Mbit/s.
	Rate Rate
	// Flight bounds the bytes in flight to what Rate sends in this time, so the
	// rate holds on any round trip up to it. Default 2 s.
	Flight time.Duration
}

var spec = plugin.Spec[Config]{
	Name:    "constant",
	Summary: "a set rate, whatever is lost: a baseline, and cross traffic",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Text("rate", &c.Rate, defaultRate.String(), bitrate.Accepts, "UDP payload of the frames that carry data"),
			plugin.Duration("flight", &c.Flight, 2*time.Second, time.Millisecond, time.Minute,
				"the most in flight, as a time at the rate"),
		}
	},
	Check: func(c Config) error {
		if !bitrate.Rate(c.Rate).Valid() {
			return errors.Errorf("rate must be %s, not %q", bitrate.Accepts, c.Rate)
		}
		return nil
	},
}

// New returns the plugin.
func New(cfg Config) congestion.Factory {
	cfg.Rate = cmp.Or(cfg.Rate, defaultRate)
	return congestion.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New:  func(congestion.Params) congestion.Controller { return &controller{cfg: &cfg} },
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
