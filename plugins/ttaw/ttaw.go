// Package ttaw is the congestion controller of "Protocol X" (Ivan Beschastnikh,
// revision 1.5, section 7.1). Time passes in periods of one TTAW, the time to ack
// window. The window grows by a frame for each period in which an ack comes, and
// halves, down to one frame, when an ack is missed.
//
// It has no slow start, so it takes a round trip for each frame of a path's capacity
// to fill that path. It puts nothing on the wire: the transfer window's acks stand
// in for the paper's CC_Ack.
//
// # Departures from the paper
//
//   - A loss halves the window too, and starts a new period. The paper's acks report
//     losses that its controller ignores, so it would never yield to a full queue.
//     Frames that left before the last halving belong to the same event.
//   - The paper gives TTAW no value. It is one smoothed round trip, with a floor, or
//     a set value.
//   - An ack is missed only once it is overdue by the round trip too. The paper's
//     receiver acks by the clock; ours acks frames, which takes a round trip however
//     short the period is. With nothing in flight no ack is due.
//   - The window grows only while it holds the sender back. Otherwise a quiet sender
//     would earn a window that the path has never carried.
//   - The window is counted in the bytes of full frames, so that small frames get
//     their share. The paper gives it no initial value.
package ttaw

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Period is TTAW. By default it follows the smoothed round trip.
	Period time.Duration
	// Floor is the minimum of a period that follows the round trip. Default 10 ms.
	Floor time.Duration
	// Initial is the initial window, in full frames. Default 10, as in RFC 6928.
	Initial int
}

var spec = plugin.Spec[Config]{
	Name:    "ttaw",
	Summary: "Protocol X: a frame more for each period with an ack, half after a missed ack or a loss",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Duration("period", &c.Period, 0, time.Millisecond, 10*time.Second, "time to ack window; 0s follows the round trip"),
			plugin.Duration("floor", &c.Floor, 10*time.Millisecond, time.Millisecond, time.Second, "shortest period that follows the round trip"),
			plugin.Int("initial", &c.Initial, 10, 1, 1000, "initial window, in frames"),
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
