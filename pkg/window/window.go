// Package window is the contract for the transfer window, which does acknowledgment and loss
// detection. It decides the frame IDs, the format and timing of acks, when a frame is lost, and
// what is retransmitted. A frame here is one datagram, which QUIC calls a packet.
//
// A window never parses a frame's content. The engine keeps that under a transmission number, and
// acts on the window's [Verdict] for the number. A window that is also a [Repairer] can add frames,
// and rebuild lost ones.
//
// To write one, implement [Window], return a [Factory] from a constructor, and
// check it with windowtest.Run. Package ledger has the usual bookkeeping.
package window

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/rtt"
)

// MinAckRoom is the minimum room that [Window.AppendAck] is given.
const MinAckRoom = 96

// Window is the sending and the receiving half of one connection's transfer window. Slices and the
// Report are lent for the call.
//
// Every transmission must eventually get one verdict that takes it out of flight: Acked, Recovered,
// Lost or Resend. Acked and Recovered must never be reported wrongly. The others may be spurious.
type Window interface {
	// NextID returns the ID that the next new frame would have, or false while the window is full.
	// It has no side effects.
	NextID() (id uint32, ok bool)
	// OnSent records a new frame, which has NextID's ID, or a retransmission.
	OnSent(Sent)
	// OnAck processes the peer's ack block, which is untrusted, in bounded time. After an error the
	// rest of the frame is dropped, but the verdicts still count.
	OnAck(now mono.Time, block []byte, r *Report) error
	// Review runs the window's timers: loss detection, the probe timeout, and any copies or parity
	// that it has scheduled. It is called after each OnAck, once the RTT estimate includes that
	// ack's sample, and at the Deadline.
	Review(now mono.Time, r *Report)
	// Deadline returns when Review is next needed, or zero. After a Review it must be later than
	// that Review.
	Deadline() mono.Time

	// OnArrival records a frame from the peer, and returns whether to use its chunks. A refused
	// frame must not be acked, unless it is a duplicate.
	OnArrival(now mono.Time, id uint32) bool
	// AckDue returns when a delayed ack must be sent even if it cannot be piggybacked, or zero.
	// After AppendAck it is due again only if more remains to be acked.
	AckDue() mono.Time
	// AppendAck appends an ack block of at most room bytes, or nothing. It is
	// called when AckDue comes, and for most new frames.
	AppendAck(dst []byte, now mono.Time, room int) []byte
}

// Sent describes a frame that has been sent.
type Sent struct {
	// Number identifies this transmission. Like QUIC's packet number, it counts up from 1 and is
	// never reused. The ID is what goes on the wire, and a retransmission may reuse it.
	Number uint64
	ID     uint32
	At     mono.Time
	Bytes  int
	// Resent says that it is the retransmission that a Resend verdict asked for.
	Resent bool
	// Reliable says that some of its chunks must be retransmitted if it is lost.
	Reliable bool
	// Copyable counts the bytes of the messages in it that a Copy verdict would repeat: those that
	// are retransmitted if lost, whole, and not copies themselves.
	Copyable int
	// Backlog says that more data was waiting behind it.
	Backlog bool
	// Repair says that it is a [Repairer]'s repair frame, which holds parity, and has no chunks.
	Repair bool
}

// Params is what a window is told about its connection.
type Params struct {
	// FirstID and PeerFirstID are random, and each side's is known to the
	// other. A window starts its IDs from them.
	FirstID, PeerFirstID uint32
	// RTT is kept current by the engine.
	RTT *rtt.Estimate
	// MaxBackoff is the upper limit for a timer's exponential backoff. It is well under the
	// connection's timeout.
	MaxBackoff time.Duration
	// Extensions holds the extensions that both peers have offered.
	Extensions plugin.Extensions
	// Allowance is how much repair the congestion controller allows. A window that sends copies or
	// parity must keep within it, and should check it at each OnSent. It is nil only behind a
	// wrapper that has not passed it on, and a window should then send little repair.
	Allowance Allowance
}

// Allowance limits copies and parity.
type Allowance interface {
	// Repair returns how many bytes of copies and parity may now be sent for each byte of other
	// frames. Zero or less allows none, unlike a zero in congestion.Limits.Repair, which the engine
	// has resolved by now.
	Repair() float64
}

// Factory is a window plugin. Both peers must have the same one.
type Factory struct {
	plugin.Info
	// New makes the window of one connection.
	New func(Params) Window
}

// Slot returns [plugin.Window].
func (Factory) Slot() plugin.Slot { return plugin.Window }

// Wrap returns the plugin with middleware around each window. The middleware calls next to make the
// inner window. See [plugin.Derive] for the name, and for what the result keeps. If the inner
// window is a [Repairer] and the middleware is not, those calls go straight to the inner one.
func (f Factory) Wrap(name string, middleware func(p Params, next func(Params) Window) Window) Factory {
	return plugin.Derive(f, name, func(f Factory) Factory {
		next := f.New
		f.New = func(p Params) Window {
			var repairer Repairer
			outer := middleware(p, func(p Params) Window {
				inner := next(p)
				repairer, _ = inner.(Repairer)
				return inner
			})
			if _, ok := outer.(Repairer); ok || repairer == nil {
				return outer
			}
			return struct {
				Window
				Repairer
			}{outer, repairer}
		}
		return f
	})
}
