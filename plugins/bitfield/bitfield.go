// Package bitfield is the transfer window of "Reliability, Ordering and Congestion
// Avoidance over UDP" by Glenn Fiedler.
//
// Every frame carries the newest ID received, and a bit for each of the 32 before it. No ID is sent
// twice: a frame is lost after a second without an ack, and its reliable chunks are retransmitted
// in a new frame.
//
// # On the wire
//
// Frame IDs have 32 bits. An ack block is a delay and one or more fields, with
// sizes in bytes, big-endian integers, and varints as in [encoding/binary]:
//
//	block  delay:varint field...
//	field  ack:4 bits:4
//
// A field acks the ID ack, and ack − n for each bit n that is set, where bit 1 is
// the lowest. A clear bit says nothing. The delay is 1 plus the time since the
// first field's ack arrived, in units of 64 µs and at most a minute, or 0 if the
// block does not measure the round trip. At a game's rates a block has one field,
// and takes 9 or 10 bytes.
//
// # Departures from the article
//
//   - Bit n acks ack − n. The article's "packet sequence − n" is a slip.
//   - Until a frame has arrived there is no block, because "ack 0" would ack a
//     frame.
//   - 33 acks suffice at 30 frames a second, but not at any rate. Before a frame
//     leaves the field without having been in four blocks, the field is copied, and
//     the copy goes in the next four, as room allows. A frame that arrives behind
//     the field gets a field of its own in the same way.
//   - A frame that the field has passed is lost at once, since waiting would not
//     ack it. If such a loss proves spurious, the reordering thresholds rise.
//   - The one-second timeout is extended to the RTO where that is longer.
//     Otherwise, on a slow path, every frame would be lost before its ack came.
//   - An ack that cannot be piggybacked is sent alone: after every second frame, or
//     after a delay, which it states. The article assumes a steady stream each way.
//   - At most 65,536 IDs are in use at once, to bound memory.
package bitfield

import (
	"time"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/window"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// Timeout is how long a frame may go unacked before it is lost. Default 1 s.
	Timeout time.Duration
	// AckDelay is how long a lone frame's ack may wait to be piggybacked. Default 25 ms.
	AckDelay time.Duration
}

var spec = plugin.Spec[Config]{
	Name:    "bitfield",
	Summary: "Fiedler: an ack and 32 ack bits in every frame; no ID is sent twice",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Duration("timeout", &c.Timeout, time.Second, time.Millisecond, 10*time.Second,
				"wait for an ack before a frame is lost"),
			plugin.Duration("ackdelay", &c.AckDelay, 25*time.Millisecond, time.Millisecond, 250*time.Millisecond,
				"longest wait of an ack to be piggybacked").Shared(),
		}
	},
}

// New returns the plugin.
func New(cfg Config) window.Factory {
	return window.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New: func(p window.Params) window.Window {
			return &transfer{sender: newSender(&cfg, p), receiver: receiver{ackDelay: cfg.AckDelay}}
		},
	}
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)

// transfer joins the two directions, which share nothing.
type transfer struct {
	sender
	receiver
}
