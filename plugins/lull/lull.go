// Package lull is a congestion controller for interactive traffic. It fills the link, keeps the
// queueing delay to a few milliseconds, and does not slow down for random loss of up to 10%. The
// peer may use any controller.
//
// It has one congestion window, which it enforces by pacing so that an urgent message does not wait
// for an ack. The pacing rate is about one window per smoothed RTT. As a backstop, the bytes in
// flight are also limited to 1.5 windows and two frames. Queueing delay sets the window (delay.go),
// loss caps it (loss.go), and lulls measure the base RTT (drain.go).
//
// # Delay
//
// Once per RTT, the window is scaled by the target RTT over the measured RTT. The target RTT is the
// baseline, which is the base RTT plus the link's jitter, plus a target queueing delay:
//
//	target = Config.Target × 7 ÷ (1 + 6 × √(rate ÷ 20 Mbit/s))
//
// Flows that share a queue can all meet their targets only at equal rates, so they converge, as in
// Copa (Arun and Balakrishnan, NSDI 2018). The target is bounded, so the queue stops growing with
// the number of flows until each is down to two frames. Delay never reduces a window below two
// frames. Nor does it reduce an application-limited sender's window below what that has recently
// needed, or below the initial window if that is less.
//
// The window falls to its goal at once, and rises halfway to it. After three rounds with no queue,
// it probes for spare capacity, twice as fast in each further round.
//
// Slow start ends when a queue appears, as in HyStart++. It runs again after an outage, and when
// the path becomes longer: the RTT jumps, and then stays the same although fewer bytes are in
// flight. A jump that is smaller than the reverse-path queueing delay is left for the lulls to
// find.
//
// # Lulls
//
// A flow that joins a standing queue overestimates the base RTT. So every two seconds, or six RTTs
// if that is longer, a flow that is not application-limited halves its rate for as long as the
// queue should take to drain. This is a lull, and it corresponds to BBR's ProbeRTT. Each lull is
// timed from the last minimum RTT, which all flows on the link saw together, so their lulls
// synchronize. A lull also shows how much of the delay is jitter, and whether the path has become
// longer.
//
// A queue that lulls fail to drain belongs to buffer-filling cross traffic. The controller then
// enters competitive mode, and behaves as CUBIC (RFC 9438) until lulls drain the queue again. Its
// reductions are smaller if they come within 32 RTTs of each other, or BBR would take the whole
// link.
//
// # Loss
//
// The controller does not try to tell random loss from congestion. Outside competitive mode it
// ignores a loss, except in two cases, whose responses are safe whatever the cause:
//
//   - A loss while there is a queue, after slow start and unless the sender is application-limited,
//     halves that queue, and the window then grows as Reno's does until the queue stays empty. If
//     the loss was random, the link stays full. If the queue overflowed, flows back off and share
//     it much as TCP flows would.
//   - Heavy loss, which is loss over the thresholds of package breaker, counts as congestion, even
//     with no queue, as behind a policer. It reduces the window by at least 15%, once per RTT, and
//     the window recovers along CUBIC's curve. It recovers faster while it is below twice TCP's
//     window for that loss rate, which keeps a game going on a bad link. No sender is exempt,
//     however little it sends, and the window can fall to an eighth of a frame.
//
// Over the threshold, more loss therefore means fewer bytes from every flow, and the loss rate on a
// shared link stabilizes. It does so near the threshold if each flow's share is a few frames per
// RTT, and higher for smaller shares, as with TCP. The same breaker sets
// [congestion.Limits.Repair], so copies and parity stop no later than the first reduction for heavy
// loss.
//
// A light load is sent unpaced, in bursts of up to the initial window, except while the breaker
// restricts repair. If each burst lost its tail, no message of several frames would arrive whole.
//
// # The reverse path
//
// While the RTT shows a queue, the controller asks the peer for its frames' arrival times. They
// show how much of the queueing delay is on the reverse path, as behind an upload, and that part is
// subtracted from the RTT. Nothing is subtracted if the peer cannot report arrival times, or if
// they fail the checks of package wayback.
package lull

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Target is the queueing delay that a flow of 20 Mbit/s aims for. A slower flow aims for more,
	// up to seven times as much. Default 5 ms.
	Target time.Duration
	// Initial is the initial window, in full frames. Default 10, as in RFC 6928.
	Initial int
	// Yield disables competitive mode, and so leaves most of the link to flows that fill the queue.
	Yield bool
}

var spec = plugin.Spec[Config]{
	Name:    "lull",
	Summary: "keeps the queue to a few milliseconds, ignores random loss, and competes when it must",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Duration("target", &c.Target, 5*time.Millisecond, time.Millisecond, time.Second, "target queueing delay at 20 Mbit/s"),
			plugin.Int("initial", &c.Initial, 10, 2, 1000, "initial window, in frames"),
			plugin.Bool("yield", &c.Yield, "never compete with flows that fill the queue"),
		}
	},
}

// New returns the plugin.
func New(cfg Config) congestion.Factory {
	return congestion.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New:  func(p congestion.Params) congestion.Controller { return &controller{cfg: &cfg, seed: uint8(p.Seed)} },
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
