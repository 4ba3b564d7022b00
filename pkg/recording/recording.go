// Package recording defines the events that a connection reports about itself.
//
// Give a [Recorder] to a peer's Record method. Package qlog has one that writes a
// file, which "porous inspect" explains and "porous compare" replays. No event has a
// payload, a token or a key.
package recording

import (
	"net/netip"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// Recorder takes the events of one connection, in their order.
type Recorder interface {
	// Record runs while the host is locked. So it must be quick, must not panic, and must
	// not call the host or its peers. It may keep a copy of the event, but not the pointer.
	Record(*Event)
}

// Event is something that has happened in a connection. Each [Kind] names the fields
// that it sets. The others are zero.
type Event struct {
	Kind Kind
	// At is on the host's clock: the network's, for a simulated host.
	At mono.Time

	Connection *Connection
	Frame      Frame
	Message    Message
	Control    Control
	Blocker    Blocker
	Addr       netip.AddrPort
	// Reason may quote the peer, and so may be any bytes.
	Reason string
}

// Connection holds the properties that are fixed for a connection's lifetime. It is never modified.
type Connection struct {
	// Stack names the five plugins, as in "varint+fourway+redundant+lull+ordered". It
	// has none of their settings, since those may be secret.
	Stack string
	// Dialed says that this side began the connection.
	Dialed   bool
	Channels []Channel
}

// Channel is how one channel is set up.
type Channel struct {
	Sequencer string
	// Ordered says that a missing reliable message holds up those behind it.
	Ordered      bool
	HighPriority bool
	Weight       int
}

// Frame is one datagram.
type Frame struct {
	Type FrameType
	// Number counts up from 1 over the ack-eliciting frames that this side has sent. A
	// retransmission has a new one. For all other frames it is zero.
	Number uint64
	// Bytes is the size of the UDP payload.
	Bytes int
}

// Message is a message, or a part of one. Events after its first name it by Number and
// Channel, and repeat its Mode and Bytes.
type Message struct {
	// Number counts up from 1 in each direction, from the start of the recording. Small
	// reliable messages that wait behind a backlog are joined, and travel as one. Those
	// are queued under one number, and later events are about them all.
	Number  uint64
	Channel int
	Mode    wire.Mode
	Bytes   int
	// Offset and Length are the part that a frame carries.
	Offset, Length int

	// TTL, Latest and Key are the options of the send.
	TTL    time.Duration
	Latest bool
	Key    uint64
}

// Control holds the congestion controller's limits, and the path's statistics when it returned
// them.
type Control struct {
	congestion.Limits
	InFlight, MTU int
	// MinRTT is zero until the path has been measured. The other two are then assumed.
	RTT, LatestRTT, MinRTT time.Duration
}
