// Package sequencing is the contract for channels: message IDs, order,
// duplicates, and the channel's window.
//
// A sequencer labels each outgoing message. The engine fragments the message, because only it knows
// how much room a frame has left. For incoming messages, the sequencer decides what is delivered
// and when. It keeps the rest in a [reassembly.Queue], which bounds the memory.
//
// To write one, implement [Sequencer], return a [Factory] from a constructor,
// and check it with sequencingtest.Run.
package sequencing

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/wire"
)

// MaxSignal is the longest signal.
const MaxSignal = 512

// Sequencer is both directions of one channel. It delivers each reliable
// message exactly once, any other at most once, and all of them whole.
type Sequencer interface {
	// Admit labels the next message, just before it is sent. By then all of the
	// earlier ones have been sent once, or have expired. While the channel's
	// window is full it returns false and keeps nothing; it is asked again when
	// a signal or its timer has come, or a message has been settled.
	Admit(now mono.Time, m Message) (Label, bool)
	// Receive takes a chunk from the other side, lent for the call. Chunks are untrusted, and may
	// be lost, duplicated or reordered. An error ends the connection, so return one only for what
	// no correct peer sends.
	Receive(now mono.Time, c *wire.Chunk) error
	// AppendSignal is called after [Port.Signal], when a frame has room, and again until it appends
	// nothing. A signal is a control message between the two sequencers. One with resend set is
	// retransmitted until it arrives. Signals are sent before all messages.
	AppendSignal(dst []byte, now mono.Time) (signal []byte, resend bool)
	// OnTimer is called when the time given to [Port.Wake] has come.
	OnTimer(now mono.Time)
}

// Flusher is a [Sequencer] that holds messages which it could deliver, as a jitter buffer does.
// It gives each to [reassembly.Queue.Hold], so that none is evicted after it has been acked.
type Flusher interface {
	// Flush is the last call, when the connection ends for any reason. It delivers what is
	// whole, since the peer has been told that those messages have arrived.
	Flush(now mono.Time)
}

// Message describes a message that is about to be sent.
type Message struct {
	Mode wire.Mode
	Size int
	// Unsettled counts the earlier messages of the channel, from the oldest
	// one that is neither acked nor given up.
	Unsettled int
	// Handle is for a sequencer that sets [Label.Keep].
	Handle Handle
	// Timestamp is when the application sent the message, if [Factory.Timestamps] asks for it.
	Timestamp mono.Time
}

// Label says how a message is sent. ID and Dependency appear in its chunks. Only the sequencer
// reads them, so one with no dependencies may put any 16 bits there, such as a timestamp.
type Label struct {
	ID         uint32
	Dependency uint16
	// Resend has the engine retransmit lost fragments.
	Resend bool
	// Keep leaves retransmission and the outcome to the sequencer: the engine holds the message
	// until [Handle.Settle].
	Keep bool
}

// Handle controls a message that was labelled Keep.
type Handle interface {
	// Repair retransmits some of the message's bytes, ahead of newer messages. It returns false
	// once the message's time to live is over.
	Repair(offset, length int) bool
	// Settle releases the message, and tells the application, if it asked,
	// whether it arrived. The handle must not be used afterwards.
	Settle(arrived bool)
}

// Port is how a sequencer calls the engine.
type Port interface {
	// Signal asks for AppendSignal to be called.
	Signal()
	// Wake sets the channel's one timer to a later time. Zero stops it.
	Wake(at mono.Time)
	// Sending reports whether an admitted message or a repair has bytes that have not been sent
	// yet.
	Sending() bool
}

// Params is what a sequencer is told about its channel.
type Params struct {
	Port Port
	// Queue holds arriving messages, and delivers them.
	Queue *reassembly.Queue
	// FirstID and PeerFirstID are random, and each side's is known to the
	// other. A sequencer starts its IDs from their low bits.
	FirstID, PeerFirstID uint32
	// RTT is kept current by the engine.
	RTT *rtt.Estimate
	// Extensions holds the extensions that both peers have offered.
	Extensions plugin.Extensions
}

// Factory is a sequencer plugin. Both peers must have the same one on a channel.
type Factory struct {
	plugin.Info
	// Ordered promises that messages are delivered in the order of sending.
	Ordered bool
	// New makes the sequencer of one channel, when the channel is first used.
	New func(Params) Sequencer
	// Timestamps asks for [Message.Timestamp]. Each message on the channel then costs a reading
	// of the clock, and small ones are not bundled, which would give them one timestamp.
	Timestamps bool
}

// Slot returns [plugin.Sequencer].
func (Factory) Slot() plugin.Slot { return plugin.Sequencer }

// Wrap returns the plugin with middleware around each sequencer. The middleware calls next to make
// the inner sequencer. See [plugin.Derive] for the name, and for what the result keeps. If the
// inner sequencer is a [Flusher] and the middleware is not, those calls go straight to the inner
// one.
func (f Factory) Wrap(name string, middleware func(p Params, next func(Params) Sequencer) Sequencer) Factory {
	return plugin.Derive(f, name, func(f Factory) Factory {
		next := f.New
		f.New = func(p Params) Sequencer {
			var flusher Flusher
			outer := middleware(p, func(p Params) Sequencer {
				inner := next(p)
				flusher, _ = inner.(Flusher)
				return inner
			})
			if _, ok := outer.(Flusher); ok || flusher == nil {
				return outer
			}
			return struct {
				Sequencer
				Flusher
			}{outer, flusher}
		}
		return f
	})
}
