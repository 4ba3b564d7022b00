// Package qlogfile is the file format of a recording: qlog's main schema
// (draft-ietf-quic-qlog-main-schema) as a JSON text sequence (RFC 7464), with
// events of our own. An [Encoder] writes it, and a [Reader] reads it.
//
// Every later release must read these files. So the names below never change, and a key has one
// type in all events. New events, keys, frame types and blockers need no new version, since a
// reader skips what it does not know.
package qlogfile

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	version         = 1
	fileSchema      = "urn:ietf:params:qlog:file:sequential"
	eventSchema     = "urn:porous:qlog:events:porous"
	recordSeparator = 0x1e
	namespace       = "porous:"
	droppedName     = "events_dropped"
)

// The limits of a file's values. The encoder clamps to them, and the reader enforces them.
const (
	maxRecord    = 1 << 20
	maxText      = 1024 // bytes of a reason or a stack
	maxName      = 64   // bytes of a sequencer's name or a controller's state
	maxDatagram  = math.MaxUint16
	maxCount     = math.MaxInt32
	maxRate      = 1e15
	maxCodepoint = 3
	// maxTime leaves room to add and subtract times without overflow.
	maxTime = 10 * 365 * 24 * time.Hour
)

// UnknownBlocker is read for a blocker that a later release has added.
const UnknownBlocker recording.Blocker = math.MaxUint8

var kindNames = []string{
	recording.Started:            "recording_started",
	recording.Opened:             "connection_opened",
	recording.Ended:              "connection_ended",
	recording.PathChanged:        "path_changed",
	recording.ControllerAnswered: "controller_answered",
	recording.SenderBlocked:      "sender_blocked",
	recording.ChannelBlocked:     "channel_blocked",
	recording.FrameSent:          "frame_sent",
	recording.FrameReceived:      "frame_received",
	recording.FrameAcked:         "frame_acked",
	recording.FrameLost:          "frame_lost",
	recording.FrameRecovered:     "frame_recovered",
	recording.MessageQueued:      "message_queued",
	recording.MessagePending:     "message_pending",
	recording.MessageSent:        "message_sent",
	recording.MessageResent:      "message_resent",
	recording.MessageCopied:      "message_copied",
	recording.MessageAcked:       "message_acked",
	recording.MessageGivenUp:     "message_given_up",
	recording.MessageDelivered:   "message_delivered",
	recording.MessageRead:        "message_read",
}

var frameTypeNames = []string{
	recording.HandshakeFrame: "handshake",
	recording.DataFrame:      "data",
	recording.RepairFrame:    "repair",
	recording.AckFrame:       "ack",
	recording.ControlFrame:   "control",
}

var blockerNames = []string{
	recording.NotBlocked:         "nothing",
	recording.ByHandshake:        "handshake",
	recording.ByCongestionWindow: "congestion_window",
	recording.ByPacer:            "pacer",
	recording.ByTransferWindow:   "transfer_window",
	recording.ByCredit:           "credit",
	recording.BySequencer:        "sequencer",
}

var modeNames = []string{wire.Reliable: "reliable", wire.Unreliable: "unreliable", wire.Passive: "passive"}

// nameOf returns a value's name in the file, or "" if it has none.
func nameOf[Enum ~uint8](names []string, value Enum) string {
	if int(value) >= len(names) {
		return ""
	}
	return names[value]
}

func isOfMessage(kind recording.Kind) bool { return kind >= recording.MessageQueued }

func isOfBlocker(kind recording.Kind) bool {
	return kind == recording.SenderBlocked || kind == recording.ChannelBlocked
}
