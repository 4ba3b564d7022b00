package window

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// MaxHeadroom is the upper limit of [Repairer.Headroom].
const MaxHeadroom = 32

// Repairer is a [Window] with forward error correction: it sends repair frames, from which the
// peer's window can rebuild lost frames. The window chooses the code, and how much of it to send.
// Slices are lent for the call. "Repair" in this interface means parity alone. Copies do not use
// it: a window asks for them with [Copy].
//
// A repair frame is a transmission like any other. It takes the next ID, counts against the
// congestion window, is sealed, goes to OnSent and OnArrival, and needs a verdict. A rebuilt frame
// must not be acked as if it had arrived. Its verdict is [Recovered] or Lost, so that the
// controller learns of the loss.
//
// A window that adds this to an existing wire format must offer an extension, and have no headroom
// unless the peer offers it too.
type Repairer interface {
	// Headroom returns by how many bytes a repair may be longer than the frames that it covers. New
	// frames are made that much smaller. Zero means that no frame is to be protected now. It has no
	// side effects.
	Headroom() int
	// Protect is called while there is headroom, for each new frame, just before its
	// OnSent. It gets the frame's bytes and the messages in it, and returns whether a
	// repair may cover it.
	Protect(sent Sent, frame []byte, parts []Part) bool
	// RepairDue reports whether a repair is ready to send. It is sent before new frames. To send
	// one later, use the window's Deadline.
	RepairDue() bool
	// AppendRepair appends a repair of at most room bytes, for the frame with NextID's ID. It may
	// discard the repair that was due, and append nothing.
	AppendRepair(dst []byte, now mono.Time, room int) []byte

	// OnProtected takes the bytes of a frame for which the peer's Protect returned true, and
	// OnRepair takes a repair. Each is called after OnArrival has accepted the ID. The bytes are
	// untrusted, and must cost bounded time and memory.
	OnProtected(now mono.Time, id uint32, frame []byte)
	OnRepair(now mono.Time, id uint32, repair []byte)
	// NextRecovered is called after each of those, until it returns nil. It returns the bytes of a
	// rebuilt frame, which need stay valid only until the next call. The engine processes that
	// frame's chunks, or ends the connection if the bytes are not a frame.
	NextRecovered() []byte
}

// Part describes a message, or a fragment of one, in a frame.
type Part struct {
	Mode wire.Mode
	// The frame has Bytes of the message from Offset on, of Size in all.
	Offset, Bytes, Size int
	// Burst is the bytes queued on the message's channel since that was last idle for a
	// millisecond: one tick's messages in a game, and an ever larger number in a bulk transfer.
	// Behind is how many of those bytes have not been sent yet.
	Burst, Behind int
	// Copyable says that a Copy verdict would repeat it, and Copy that it is such a copy.
	Copyable, Copy bool
}
