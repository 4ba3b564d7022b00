// Package wire holds what peers exchange, before a codec encodes it: a [Frame] of [Chunk]s.
// [Reader] helps plugins parse their own bytes safely.
package wire

import (
	"strconv"

	"github.com/porous-go/porous/pkg/seqnum"
)

// Mode says what happens to a message when the network loses it.
type Mode uint8

const (
	// Reliable messages are delivered exactly once.
	Reliable Mode = iota
	// Unreliable messages are sent once, and may be lost.
	Unreliable
	// Passive messages are retransmitted, but their channel does not wait for them.
	Passive
)

// Valid reports whether m is one of the three modes.
func (m Mode) Valid() bool { return m <= Passive }

// String returns the mode's name in lower case.
func (m Mode) String() string {
	if !m.Valid() {
		return "mode " + strconv.Itoa(int(m))
	}
	return [...]string{"reliable", "unreliable", "passive"}[m]
}

// The ranges of a [Chunk]'s fields. Every codec carries all of them.
const (
	// MessageIDs is the space of [Chunk.ID].
	MessageIDs seqnum.Space = 24
	// MaxChannels is one more than the highest [Chunk.Channel].
	MaxChannels = 1024
	// MaxMessage is the largest [Chunk.Size].
	MaxMessage = 1 << 28
	// MaxFrame is the most bytes that any frame has.
	MaxFrame = 8972
)

// Chunk is a fragment of a message, or a signal from a sequencer to the peer's. QUIC would call it
// a frame.
//
// A fragment is placed by its offset and not by an index, so that it can be cut
// again when the path's MTU falls. Offset + len(Data) never exceeds Size.
type Chunk struct {
	Data []byte
	// ID names the message within its channel.
	ID uint32
	// Size is the length of the whole message, and Offset is where Data starts.
	Size, Offset uint32
	// Dependency is how many IDs back the message that this one waits for is,
	// or zero for none. A sequencer may give it another meaning.
	Dependency uint16
	Channel    uint16
	Mode       Mode
	// Signal marks Data as the sequencer's own bytes. A signal has only
	// Channel and Data; its other fields are zero.
	Signal bool
}

// Whole reports whether the chunk holds all of its message.
func (c *Chunk) Whole() bool { return len(c.Data) == int(c.Size) }

// Frame is the content of one datagram of an open connection. QUIC would call it a packet.
type Frame struct {
	// Ack is the window's ack block, or empty.
	Ack []byte
	// Chunks may be empty. Only a frame with an ID has any.
	Chunks []Chunk
	// ID is the sequence number that the window gives the frame. Without HasID it is zero: such a
	// frame carries only an ack, and is not acked itself.
	ID    uint32
	HasID bool
}
