// Package unordered is the sequencer for the "eventual delivery" of "Reliable
// Networking with a Sliding Window Protocol" by Ryan Hunt.
//
// A channel delivers each message as soon as it is whole, whatever is missing
// before it: a reliable message exactly once, and any other at most once.
//
// # On the wire
//
// It sends no signals, and no dependencies. Each of the three modes numbers its
// messages on its own, counting up modulo 2²⁴ from the low bits of the sender's
// first ID. So a message is named by its mode and its ID together.
//
// # Departures from the post
//
//   - The post numbers packets, and has the transfer window's flags find the
//     duplicates. Here a message may span frames, or be retransmitted in a new one, so
//     a channel keeps its own LnR and MR over message IDs. They are never sent: the
//     transfer window's acks tell the sender where its window starts.
//   - The post has only reliable messages. The others have IDs of their own, so
//     that one that never comes leaves no hole among the reliable ones. They are
//     given up when a whole window behind the newest, and an unreliable one also
//     when a newer one came a second or two before.
//   - IDs have 24 bits and not 8, because a duplicate that arrives after a
//     wraparound is mistaken for a new message.
package unordered

import (
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/sequencing"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Window is W, the most messages outstanding at once, counted from the oldest that is neither
	// acked nor given up. Default 65,536.
	Window int
}

var spec = plugin.Spec[Config]{
	Name:    "unordered",
	Summary: "Hunt: delivers each message as soon as it is whole",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Int("window", &c.Window, 1<<16, 1, 1<<20, "messages outstanding at once").Shared(),
		}
	},
}

// New returns the plugin.
func New(cfg Config) sequencing.Factory {
	return sequencing.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New:  func(p sequencing.Params) sequencing.Sequencer { return newChannel(&cfg, p) },
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
