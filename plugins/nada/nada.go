// Package nada is NADA (RFC 8698), a congestion controller for live audio and video.
//
// It folds queueing delay, loss and ECN marks into one congestion signal, and steers a
// rate between [Config.Min] and [Config.Max] by it. Set those to the encoder's range, and
// size each media frame by the connection's Stats().SendRate, as the example does. The send
// queue is the RFC's rate-shaping buffer: while it holds data, the encoder is asked for a
// little less, and frames leave a little faster.
//
// The receiver's calculations run at the sender (section 6.4), so the peer may have any
// controller. They use the one-way delay, or the round trip with a peer that reports no
// arrival times, or whose times fail the trials of package wayback.
//
// It never sends faster than Max, so it is a poor choice for downloads. docs/controllers.md
// has its figures.
//
// # Departures from the RFC
//
// Most are explained where they apply. These are the others:
//
//   - The minimum filter spans DFILT, not 15 samples, which at a low rate take far longer than
//     equation 3 allows for.
//   - Ramp-up tests the filtered delay, not each sample, or jitter would rule it out.
//   - A mark rules out ramp-up, as a loss does. Ramp-up ignores the congestion signal, so marks that
//     come with a short queue would otherwise go unanswered.
//   - The warping of equation 1 ends once the queue has drained. After a fall in capacity, a lone
//     flow would otherwise discount its own queue and keep it full. The price is a smaller share
//     beside a loss-based flow.
//   - After three timeouts with no ack, the window is one frame and the rate is Min. The RFC changes
//     the rate only on feedback, so it would flood a dead path.
package nada

import (
	"cmp"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/bitrate"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default, which is that of the RFC's table 2.
// Rates count the UDP payload of all the connection's streams.
type Config struct {
	// Min is RMIN, the first rate and the lowest. Default 150 kbit/s.
	Min bitrate.Rate
	// Max is RMAX, the highest rate. Default 1.5 Mbit/s. A flow that a link holds to a rate r
	// keeps a queue of Priority × 10 ms × Max / r, so set no more than the encoder can use.
	Max bitrate.Rate
	// Priority is PRIO. Flows share a bottleneck in proportion to Priority × Max. Default 1.
	Priority float64
	// ECN sends frames as ECT(0), so that a router can mark them instead of dropping them.
	ECN bool
}

var spec = plugin.Spec[Config]{
	Name:    "nada",
	Summary: "RFC 8698, for audio and video: sets an encoder's rate by delay, loss and marks",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Text("min", &c.Min, defaultMin.String(), bitrate.Accepts, "first and lowest rate"),
			plugin.Text("max", &c.Max, defaultMax.String(), bitrate.Accepts, "highest rate"),
			plugin.Float("priority", &c.Priority, defaultPriority, 0.1, 10, "weight of the flow's share of a bottleneck"),
			plugin.Bool("ecn", &c.ECN, "ask routers for marks in place of losses"),
		}
	},
	Check: func(c Config) error {
		switch {
		case !c.Min.Valid():
			return errors.Errorf("min must be %s, not %q", bitrate.Accepts, c.Min)
		case !c.Max.Valid():
			return errors.Errorf("max must be %s, not %q", bitrate.Accepts, c.Max)
		case c.Min > c.Max:
			return errors.Errorf("min, %v, must not be above max, %v", c.Min, c.Max)
		}
		return nil
	},
}

// New returns the plugin.
func New(cfg Config) congestion.Factory {
	cfg.Min = cmp.Or(cfg.Min, defaultMin)
	cfg.Max = cmp.Or(cfg.Max, defaultMax)
	return congestion.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New:  func(congestion.Params) congestion.Controller { return &controller{cfg: &cfg} },
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
