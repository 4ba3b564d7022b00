// Package playout is a sequencer that is a jitter buffer. It delivers each message at its
// playout time, which is a fixed delay after the application sent it, in the order of sending.
//
// A message that is missing holds up nothing. An unreliable or passive one is too late, and
// is skipped, once a later message has been delivered. Until then a late message is delivered
// as it arrives, so on a path that is longer than the delay nothing is held at all.
// [Config.Strict] skips those messages too. Passive messages are retransmitted, so they
// survive a loss if the delay leaves time for that. A reliable message is never skipped: if
// it is late, it is delivered as it arrives, even after later ones. For that reason the
// factory does not promise Ordered. When the connection ends, all that is whole is delivered
// at once.
//
// # The clock
//
// The receiver estimates the offset between the two clocks with the exchange of NTP (RFC 5905
// section 8), but takes the minimum delay of each direction separately. No such exchange can
// tell an offset from an asymmetric path, so the estimate is wrong by half of the difference
// between the two minimum delays. Whatever the peer claims, no message is held for longer than
// the delay after its arrival. An idle channel sends nothing.
//
// # On the wire
//
// Messages of all modes share one count, modulo 2²⁴, from the low bits of the sender's first
// ID. Each side has a clock that counts microseconds modulo 2³², from any origin. A message's
// dependency is its timestamp: bits 8 to 23 of that clock when the application sent it.
// Timestamps never go backward, and are at most 6.1 s old when a message is first sent.
//
// There are two signals, and neither is retransmitted. Their fields are big-endian. A signal
// of another kind is ignored, and so are bytes after the last field.
//
//	request  0x01, T1 (4 bytes)
//	reply    0x02, T2 − T1 (4 bytes), T3 (4 bytes)
//
// The side that receives messages sends a request at T1 on its own clock. The other side
// receives it at T2, and replies at T3, on its clock.
package playout

import (
	"time"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/sequencing"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Delay is the time from the peer's send to the delivery here, so it includes the
	// path's own delay. The peers may differ in it. Default 200 ms, and at most 4 s.
	Delay time.Duration
	// Strict skips every unreliable or passive message that arrives after its playout time,
	// even if no later one has been delivered. On a path that is longer than Delay, that is
	// all of them. An ack then says only that such a message has arrived.
	Strict bool
	// Window is the most messages outstanding at once, counted from the oldest that is neither
	// acked nor given up. Default 8,192.
	Window int
}

var spec = plugin.Spec[Config]{
	Name:    "playout",
	Summary: "a jitter buffer: delivers at a fixed delay after sending, and skips what is too late",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Duration("delay", &c.Delay, 200*time.Millisecond, time.Millisecond, maxDelay, "from the peer's send to the delivery here"),
			plugin.Bool("strict", &c.Strict, "skip every late message that is not reliable"),
			plugin.Int("window", &c.Window, 1<<13, 1, 1<<16, "messages outstanding at once").Shared(),
		}
	},
}

// New returns the plugin.
func New(cfg Config) sequencing.Factory {
	return sequencing.Factory{
		Info:       plugin.Describe(spec, &cfg, New),
		Timestamps: true,
		New:        func(p sequencing.Params) sequencing.Sequencer { return newChannel(&cfg, p) },
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
