// Package copa is Copa (Arun and Balakrishnan, "Copa: Practical Delay-Based
// Congestion Control for the Internet", NSDI 2018).
//
// It aims for a rate of 1/(δ·d_q) frames a second, where d_q is the queueing delay, and so keeps a
// few frames in the queue regardless of random loss. When the queue never empties, cross traffic
// must be filling it. Copa then enters competitive mode, and varies δ as TCP varies its window.
//
// Loss alone does not shrink its window. Many flows behind a policer, or in a queue too
// short to show their load, therefore overload the link and lose most of their frames.
package copa

import (
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Initial is the initial window, in full frames. Default 10, as in RFC 6928.
	Initial int
	// Delta is δ in the default mode. A flow keeps about 1.25/δ frames in the queue, so a smaller δ
	// favours throughput and a larger one low delay. Default 0.5.
	Delta float64
	// Polite turns the competitive mode off. The flow then never adds to a long
	// queue, and gets little of a link that it shares with TCP.
	Polite bool
}

var spec = plugin.Spec[Config]{
	Name:    "copa",
	Summary: "Copa: keeps the queue a few frames long, and competes when another flow fills it",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Int("initial", &c.Initial, 10, minFrames, 1000, "initial window, in frames"),
			plugin.Float("delta", &c.Delta, 0.5, 0.01, 1, "weight of delay against throughput"),
			plugin.Bool("polite", &c.Polite, "never compete with flows that fill the queue"),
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
