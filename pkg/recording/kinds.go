package recording

import "strconv"

// Kind says what an [Event] is. Later versions may add kinds.
type Kind uint8

// Events of the connection.
const (
	// Started is the first event. It has the Connection and the peer's Addr. If the connection is
	// open already, then Opened, ControllerAnswered, MessagePending and what is blocked follow at
	// once.
	Started Kind = iota + 1
	// Opened says that the handshake is done.
	Opened
	// Ended has the Reason. Only MessageRead can follow.
	Ended
	// PathChanged has the peer's Addr. Either that address is new, or the peer has reported that
	// ours has changed.
	PathChanged
	// ControllerAnswered has the Control: after each feedback, and whenever else the limits change.
	ControllerAnswered
	// SenderBlocked has the Blocker that holds up all channels from now on, or NotBlocked.
	SenderBlocked
	// ChannelBlocked has the Blocker that keeps the next message of Message.Channel
	// from starting from now on, or NotBlocked.
	ChannelBlocked
)

// Events of a frame. Each has the Frame.
const (
	// FrameSent comes before the events of the messages in the frame.
	FrameSent Kind = iota + 32
	// FrameReceived says that a well-formed frame has arrived from the peer.
	FrameReceived
	// FrameAcked may follow FrameLost or FrameRecovered, if the loss was spurious. Then only its
	// Number can be relied on, and it may come twice.
	FrameAcked
	// FrameLost says that the transfer window has declared the frame lost.
	FrameLost
	// FrameRecovered was missing, but the peer has rebuilt it from a repair frame.
	FrameRecovered
)

// Events of a message. Each has the Message.
const (
	// MessageQueued says that a send has been accepted.
	MessageQueued Kind = iota + 64
	// MessagePending replaces MessageQueued for the last value of a key that is sent again after
	// its ack, and for a message that was queued before the recording began, and is not settled.
	MessagePending
	// MessageSent says that a part was sent for the first time, in this Frame.
	MessageSent
	// MessageResent says that a lost part was retransmitted, in this Frame.
	MessageResent
	// MessageCopied says that a redundant copy of a part was sent, in this Frame, in case it was
	// lost.
	MessageCopied
	// MessageAcked says that the whole message has arrived. On an ordered channel the peer cannot
	// read it until the reliable messages before it have too.
	MessageAcked
	// MessageGivenUp ends a message that is not known to have arrived. Its Reason is "lost",
	// "expired", "superseded", "shed", "cancelled", "too large" or "closed".
	MessageGivenUp
	// MessageDelivered says that a message from the peer can be read.
	MessageDelivered
	// MessageRead says that the application has taken it.
	MessageRead
)

var kindNames = [...]string{
	Started: "started", Opened: "opened", Ended: "ended", PathChanged: "path changed", ControllerAnswered: "controller answered",
	SenderBlocked: "sender blocked", ChannelBlocked: "channel blocked",
	FrameSent: "frame sent", FrameReceived: "frame received", FrameAcked: "frame acked", FrameLost: "frame lost",
	FrameRecovered: "frame recovered",
	MessageQueued:  "message queued", MessagePending: "message pending", MessageSent: "message sent",
	MessageResent: "message resent", MessageCopied: "message copied", MessageAcked: "message acked",
	MessageGivenUp: "message given up", MessageDelivered: "message delivered", MessageRead: "message read",
}

// String returns the kind's name in lower case.
func (k Kind) String() string { return name(kindNames[:], "kind", uint8(k)) }

// FrameType says what a [Frame] is for. Later versions may add types.
type FrameType uint8

// The types.
const (
	HandshakeFrame FrameType = iota + 1
	DataFrame                // messages, and perhaps an ack
	RepairFrame              // what the peer can rebuild lost frames from
	AckFrame                 // only an ack
	ControlFrame             // a ping, a probe, a close, or the answer to one
)

// String returns the type's name in lower case.
func (t FrameType) String() string {
	return name([]string{"", "handshake", "data", "repair", "ack", "control"}, "frame type", uint8(t))
}

// Blocker is what keeps a connection from sending what it has. Later versions may add some.
type Blocker uint8

const (
	// NotBlocked says that nothing waits, or only for the host's next step.
	NotBlocked Blocker = iota
	// ByHandshake says that the connection has not opened yet.
	ByHandshake
	// ByCongestionWindow is the controller's limit on bytes in flight.
	ByCongestionWindow
	// ByPacer is the controller's rate, or the option Bandwidth or HostBandwidth.
	ByPacer
	// ByTransferWindow is the window plugin's limit on frames without an ack.
	ByTransferWindow
	// ByCredit is flow control: the peer's application does not read fast enough, or its receive
	// buffer is too small for the path.
	ByCredit
	// BySequencer is a channel's limit on outstanding messages.
	BySequencer
)

// String returns what blocks, such as "congestion window", or "nothing".
func (b Blocker) String() string {
	names := []string{"nothing", "handshake", "congestion window", "pacer", "transfer window", "credit", "sequencer"}
	return name(names, "blocker", uint8(b))
}

func name(names []string, enum string, value uint8) string {
	if int(value) >= len(names) || names[value] == "" {
		return enum + " " + strconv.Itoa(int(value))
	}
	return names[value]
}
