// Package sliding is the transfer window of "Reliable Networking with a Sliding
// Window Protocol" by Ryan Hunt.
//
// Acks are cumulative. With LnA the lowest ID not acked, LnR the lowest not
// received and LnS the lowest not sent, LnA ≤ LnR ≤ LnS ≤ LnA + W always holds, and
// IDs travel modulo X. A lost frame is retransmitted under its own ID.
//
// By default the window uses selective repeat: the receiver uses frames as they arrive, and its
// flags MR tell the sender which need no retransmission. With [Config.GoBackN] the receiver
// discards all but frame LnR, and after a timeout the sender retransmits everything from there.
//
// # On the wire
//
// A frame's ID is its count modulo X. Counts start from X plus the first ID modulo
// X. An ack block is as follows, with sizes in bytes, big-endian integers, and
// varints as in [encoding/binary]:
//
//	block  delay:varint LnR:4 piece...
//	piece  offset:varint flags:4
//
// LnR is a count modulo 2³², and acks all before it. A piece is part of MR: bit i
// of its flags, where bit 0 is the lowest, acks LnR + offset + i. A clear bit says
// nothing. The offset is under W, and flags are never all clear. Go-back-N sends no
// pieces. The delay is 1 plus the time since the highest frame in the block
// arrived, in units of 64 µs and at most a minute, or 0 if the block does not
// measure the round trip.
//
// # Departures from the post
//
//   - W is at most X/2. The post's W < X holds only for go-back-N on a link that
//     never reorders: elsewhere an old frame can pass for a new one.
//   - X is 2³² and not 256, because a duplicate that arrives after a wraparound is
//     mistaken for a new frame. Smaller sizes are for tests. Even with them LnR has
//     32 bits, or an ack that came one window late would ack the next.
//   - MR has any length, and not that of one integer. So that a block stays small
//     however wide the window, it holds only the pieces that have changed lately,
//     each six times.
//   - Not every frame is reliable. A retransmission leaves out the unreliable chunks,
//     and so may be empty. It still fills the ID, which LnR could not pass otherwise.
//   - The post's "meaningful delay" is the retransmission timeout, which doubles
//     while the peer is silent. The selective form also retransmits a frame that later
//     ones have overtaken, since a steady stream never has a time without acks.
//   - A frame in order is acked with the next, or after a delay, which halves the
//     number of acks. Any other is acked at once.
package sliding

import (
	"cmp"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/window"
)

// Config holds the settings. A zero field takes its default.
type Config struct {
	// GoBackN has the receiver discard frames that come out of order.
	GoBackN bool
	// Window is W, the most IDs in use at once. Default 65,536, or 64 for
	// go-back-N, where one loss costs a whole window; or X/2 if that is less.
	Window int
	// Bits is the size of an ID, so that X is 2^Bits. Default 32.
	Bits int
	// AckDelay is how long a lone frame's ack may wait to be piggybacked. Default 25 ms.
	AckDelay time.Duration
}

const maxBits = 32

func (c *Config) ids() seqnum.Space { return seqnum.Space(cmp.Or(c.Bits, maxBits)) }

func (c *Config) defaultWindow() int {
	usual := uint64(1 << 16)
	if c.GoBackN {
		usual = 64
	}
	return int(min(usual, c.ids().Size()/2))
}

var spec = plugin.Spec[Config]{
	Name:    "sliding",
	Summary: "Hunt: cumulative acks over a sliding window, selective or go-back-N",
	Settings: func(c *Config) []plugin.Setting {
		return []plugin.Setting{
			plugin.Bool("gobackn", &c.GoBackN, "discard frames out of order, and retransmit all from the first loss").Shared(),
			plugin.Int("bits", &c.Bits, maxBits, 2, maxBits, "size of a frame ID; small ones are unsafe, and for tests").Shared(),
			plugin.Int("window", &c.Window, c.defaultWindow(), 1, 1<<20,
				"frame IDs in use at once, at most half of all; 64 by default with gobackn").Shared(),
			plugin.Duration("ackdelay", &c.AckDelay, 25*time.Millisecond, time.Millisecond, 250*time.Millisecond,
				"longest wait of an ack to be piggybacked").Shared(),
		}
	},
	Check: func(c Config) error {
		if half := c.ids().Size() / 2; uint64(c.Window) > half {
			return errors.Errorf("window must be at most %d, half of the IDs that %d bits give, not %d", half, c.Bits, c.Window)
		}
		return nil
	},
}

// New returns the plugin.
func New(cfg Config) window.Factory {
	return window.Factory{
		Info: plugin.Describe(spec, &cfg, New),
		New: func(p window.Params) window.Window {
			return &transfer{sender: newSender(&cfg, p), receiver: newReceiver(&cfg, p)}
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
