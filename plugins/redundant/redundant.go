// Package redundant is a transfer window that repairs loss before it is detected.
//
// Detecting a loss takes a round trip. So this window sends a copy of a small reliable or
// [wire.Passive] message a few milliseconds after the original, and follows larger messages with
// parity. Copies and parity together are called repair. With repair, a lost frame costs only those
// milliseconds.
//
// # Copies
//
// A message gets the fewest copies that leave no more than [Config.Residual] of messages with every
// frame lost, at the loss rate of the last few hundred frames. By default that is none on a clean
// link, one up to 2.2% loss, two up to 7.9% and three up to 15%, or more if [Config.Stalled]
// requires it. Each copy follows within [Config.Spacing], or sooner if it can share another's
// frame, except that the last of several waits to share a frame with the next message's first copy.
//
// Copies travel in ordinary frames. The congestion controller therefore limits them, and learns of
// every lost frame even if its messages arrived in another. Copies also have a rate limit,
// [Config.Budget]. Fragments, unreliable messages and floods of small messages are not copied.
//
// # Parity
//
// The frames of a burst, such as a snapshot or a tick's messages, form groups of up to 32. A group
// with m Reed-Solomon parity frames survives the loss of any m frames. A group that loses more
// needs a retransmission, which also blocks the bursts that are sent meanwhile. So m is the
// smallest number that leaves only the share [Config.Stalled] of all bursts waiting, at the
// measured loss rate, RTT and rate of bursts. An unreliable message of several frames gets enough
// parity to be lost no more often than a single frame.
//
// No parity is sent on a clean link, for a burst of over 256 KiB, or to a peer that lacks the
// extension "redundant.parity". A rebuilt frame is not retransmitted, but the controller still
// counts it as lost.
//
// # Fades
//
// In a fade, a radio loses everything for some milliseconds, including repair that follows closely.
// The window estimates the mean length of fades from whether the frame after each lost one arrived.
// If there are fades, it sends one or two copies, or a parity frame for each frame, and delays the
// last of them by three times that mean. The delay is at most one RTT, after which the frame could
// be retransmitted. It sends no repair if most fades would outlast the delay, and none for an
// unreliable message, which a fade loses no more often than a single frame.
//
// # The allowance
//
// Repair that fills a link causes more loss, which calls for more repair. The congestion controller
// prevents that: it sets the allowance, which is the highest ratio of repair to other bytes, and
// the window only chooses what to spend them on. See [window.Allowance] and package breaker.
//
// # Loss detection
//
// Loss detection follows RFC 9002 section 6. IDs are never reused: a lost frame's data is
// retransmitted in new frames. A frame is declared lost by the packet and time thresholds, and a
// probe is sent at the probe timeout (PTO). A frame that has parity is not declared lost before its
// last parity frame would be. The PTO runs from the oldest frame in flight, or from the last ack or
// PTO if that is later. So that a game resumes promptly after an outage, the PTO doubles only
// twice, and the third PTO in a row declares the frames sent before the second lost.
//
// # On the wire
//
// A frame's ID has 32 bits. An ack block lists runs of IDs, the latest arrival
// first, and repeats each in several acks. All but the ID are unsigned varints:
//
//	delay    how long ago the latest frame arrived, in units of 64 µs
//	id       that frame's ID, as 4 bytes, big-endian
//	length   how many IDs its run has, ending with that one
//	and for each earlier run:
//	step     how far its last ID is below the previous run's, zigzag-coded
//	length   how many IDs it has
//
// With the extension, the block may start with the IDs of frames that were rebuilt,
// each as the bytes 80 00 and 4 bytes of ID. A parity frame has:
//
//	counts    one byte: m in the high four bits, and its own index in the low
//	distance  one byte: how far the group's last ID is below this frame's, 1 to 63
//	members   a varint, whose bit i says that the ID i below that last is in the group
//	row       row k + index of the code with the Cauchy matrix 1 ÷ (row xor column) over
//	          GF(2⁸), for the k frames in order, each after its length in 2 bytes and
//	          padded with zeros to the longest
package redundant

import (
	"time"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/window"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Copies is the maximum number of copies of one message. Default 4.
	Copies int
	// Residual is the share of messages that may lose every copy. Default 0.0005.
	Residual float64
	// Spacing is the longest time from a message to its copy, and between copies. Fades add to it.
	// Default 2 ms.
	Spacing time.Duration
	// Linger is how long the last of several copies may wait to share a frame
	// with a later message's copy. Default 20 ms.
	Linger time.Duration
	// Budget is the rate limit for copies, in message bytes a second. Default 64,000.
	Budget int
	// AckDelay is how long a lone frame's ack may wait to be piggybacked. Default 25 ms.
	AckDelay time.Duration
	// Stalled is the target probability of head-of-line blocking: the share of bursts, such as a
	// tick's messages, that may wait for a retransmission, their own or an earlier one's. It sets
	// the amount of parity. Default 0.006.
	Stalled float64
	// NoParity leaves repair to the copies, in both directions.
	NoParity bool
}

const defaultResidual = 0.0005

var spec = plugin.Spec[Config]{
	Name:    "redundant",
	Summary: "repairs loss before it is known, by copies and parity, as far as the controller allows",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Int("copies", &c.Copies, 4, 1, 8, "most copies of a message"),
			plugin.Float("residual", &c.Residual, defaultResidual, 1e-6, 1, "share of messages that may lose every copy; 1 makes neither copies nor parity"),
			plugin.Duration("spacing", &c.Spacing, 2*time.Millisecond, 100*time.Microsecond, time.Second, "time between copies"),
			plugin.Duration("linger", &c.Linger, 20*time.Millisecond, 100*time.Microsecond, time.Second,
				"longest wait of the last of several copies for a frame to share"),
			plugin.Int("budget", &c.Budget, 64_000, 1000, 1<<30, "most bytes copied in a second"),
			plugin.Duration("ackdelay", &c.AckDelay, 25*time.Millisecond, time.Millisecond, 250*time.Millisecond,
				"longest wait of an ack to be piggybacked").Shared(),
			plugin.Float("stalled", &c.Stalled, 0.006, 1e-6, 1, "share of reliable messages that may wait for a retransmission; sets the parity"),
			plugin.Bool("noparity", &c.NoParity, "repair only by copies"),
		}
	},
}

// New returns the plugin.
func New(cfg Config) window.Factory {
	info, codes := plugin.Describe(spec, &cfg, New), new(codes)
	if !cfg.NoParity {
		info.Extensions = extension
	}
	return window.Factory{Info: info, New: func(p window.Params) window.Window { return newTransfer(&cfg, codes, p) }}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
