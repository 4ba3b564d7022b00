package format

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

// ControlType is the first byte in the body of a [KindControl] frame.
type ControlType byte

// The types, each with the fields of [Control] that it has.
const (
	Ping           ControlType = iota + 1 // Stamp, Report, Path, Ticket, Backlogs
	Pong                                  // the ping's Stamp
	Close                                 // Delivered, Reason
	CloseAck                              // none
	Probe                                 // Size, made up by padding
	ProbeAck                              // the probe's Size
	PathChallenge                         // Token
	PathResponse                          // the challenge's Token, Secret
	Finish                                // Delivered, Reason: a Close whose sender can wait for the peer's own flush
	StillFlushing                         // none: the answer to a Finish that is to wait
	VersionQuery                          // Versions, with an empty bitmap as long as its answer's
	VersionReceipt                        // the Versions in the query's range that have been delivered
	ClockRequest                          // Clock, of which only Origin is set
	ClockReply                            // Clock
)

const (
	// AddressTokenSize is the size of a cookie, and of [Control.Token].
	AddressTokenSize = 12
	// ChallengeSize is the body of a [PathChallenge]. Pings are padded to it, so that
	// an idle peer that has moved sends enough to be challenged.
	ChallengeSize = 1 + AddressTokenSize
)

// Report is what a ping says about its sender's inbox.
type Report struct {
	// Grant is the credit for the peer.
	Grant int64
	// Reads counts the messages that the application has read, and Drops the times
	// that one was lost for lack of room. Both wrap, and are zero without [ExtensionReport].
	Reads, Drops uint32
}

// Backlog is how much credit a channel's unread messages use. It needs [ExtensionBacklog].
type Backlog struct {
	Channel uint16
	Cost    int64
}

// MaxBacklogs is the most that a ping has.
const MaxBacklogs = 32

// maxBacklogCost is above any receive buffer, and keeps sums from overflowing.
const maxBacklogCost = 1 << 48

// PathReport is what a ping says about the path. It is zero without [ExtensionTiming].
type PathReport struct {
	// Moves counts the times that the ping's receiver has changed its IP address, which
	// it cannot see for itself.
	Moves uint32
	// AckGap is the minimum time that the receiver should leave between acks.
	AckGap time.Duration
	// WantsArrivals asks for [Signals.Arrivals].
	WantsArrivals bool
}

// These are the bits of the flags in a ping.
const (
	wantsArrivals = 1 << iota
	hasTicket
	hasBacklogs
)

// Timestamps are NTP's: when a request left, when it arrived, and when its reply left. Each is on the
// clock of the host where it happened.
type Timestamps struct{ Origin, Receive, Transmit mono.Time }

// maxTimestamp is 36 years, and keeps differences from overflowing.
const maxTimestamp = 1 << 60

// Control is the body of a [KindControl] frame. These bypass the codec, the window
// and the congestion controller, and so get through when those are stuck.
type Control struct {
	Type ControlType
	// Stamp orders pings, and times their pongs.
	Stamp  uint64
	Report Report
	Path   PathReport
	Ticket *ResetTicket
	// Backlogs has the channels that are read slowly. It is nil unless the sender tracks them.
	Backlogs []Backlog
	// Delivered counts the reliable messages that the sender has delivered.
	Delivered uint32
	// Size is a probe's. On its way out it is that of the frame before the seal.
	// [ParseControl] leaves a probe's at zero: its receiver measures the datagram.
	Size                  int
	Reason, Token, Secret []byte
	Versions              Versions
	Clock                 Timestamps
	// Timing is a pong's, on its way out.
	Timing Timing
}

// Append appends the body to a frame that has only its envelope.
func (c *Control) Append(frame []byte) []byte {
	frame = append(frame, byte(c.Type))
	switch c.Type {
	case Ping:
		return Pad(c.appendPing(frame), EnvelopeSize+ChallengeSize)
	case Pong:
		return c.Timing.Append(binary.AppendUvarint(frame, c.Stamp))
	case Close, Finish:
		return append(binary.BigEndian.AppendUint32(frame, c.Delivered), c.Reason...)
	case Probe:
		return Pad(frame, c.Size)
	case ProbeAck:
		return binary.BigEndian.AppendUint16(frame, uint16(c.Size))
	case PathChallenge, PathResponse:
		return append(append(frame, c.Token...), c.Secret...)
	case VersionQuery, VersionReceipt:
		frame = binary.BigEndian.AppendUint16(frame, c.Versions.Channel)
		return append(binary.AppendUvarint(frame, c.Versions.First), c.Versions.Bitmap...)
	case ClockRequest, ClockReply:
		for _, t := range [...]mono.Time{c.Clock.Origin, c.Clock.Receive, c.Clock.Transmit} {
			frame = binary.BigEndian.AppendUint64(frame, uint64(t))
		}
	}
	return frame
}

// appendPing leaves out the fields at the end that are zero.
func (c *Control) appendPing(frame []byte) []byte {
	frame = binary.AppendUvarint(binary.AppendUvarint(frame, c.Stamp), uint64(c.Report.Grant))
	var flags byte
	if c.Path.WantsArrivals {
		flags |= wantsArrivals
	}
	if c.Ticket != nil {
		flags |= hasTicket
	}
	if c.Backlogs != nil {
		flags |= hasBacklogs
	}
	withPath := flags != 0 || c.Path != (PathReport{})
	if withPath || c.Report.Reads != 0 || c.Report.Drops != 0 {
		frame = binary.AppendUvarint(binary.AppendUvarint(frame, uint64(c.Report.Reads)), uint64(c.Report.Drops))
	}
	if withPath {
		frame = binary.AppendUvarint(binary.AppendUvarint(frame, uint64(c.Path.Moves)), uint64(c.Path.AckGap/time.Microsecond))
	}
	if flags != 0 {
		frame = append(frame, flags)
	}
	if c.Ticket != nil {
		frame = append(append(frame, c.Ticket.Nonce[:]...), c.Ticket.Token[:]...)
	}
	if c.Backlogs != nil {
		frame = append(frame, byte(len(c.Backlogs)))
	}
	for _, b := range c.Backlogs {
		frame = binary.AppendUvarint(binary.AppendUvarint(frame, uint64(b.Channel)), uint64(b.Cost))
	}
	return frame
}

// ParseControl reads a body, into which the result's slices point. A type that it
// does not know is well-formed, and has no fields.
func ParseControl(body []byte) (c Control, ok bool) {
	r := wire.NewReader(body)
	c.Type = ControlType(r.Byte())
	switch c.Type {
	case Ping:
		c.Stamp = r.Uvarint(math.MaxInt64)
		c.Report.Grant = int64(r.Uvarint(math.MaxInt64))
		c.parsePingExtensions(r)
	case Pong:
		c.Stamp = r.Uvarint(math.MaxInt64)
	case Close, Finish:
		c.Delivered = r.Uint(4)
		c.Reason = r.Rest()
	case Probe:
		r.Bytes(2) // it must be as large as its answer
	case ProbeAck:
		c.Size = int(r.Uint(2))
	case PathChallenge, PathResponse:
		c.Token = r.Bytes(AddressTokenSize)
		c.Secret = r.Rest()
	case VersionQuery, VersionReceipt:
		c.Versions = Versions{Channel: uint16(r.Uint(2)), First: r.Uvarint(math.MaxInt64), Bitmap: r.Rest()}
		return c, r.Err() == nil && len(c.Versions.Bitmap) <= MaxVersions/8
	case ClockRequest, ClockReply:
		for _, t := range [...]*mono.Time{&c.Clock.Origin, &c.Clock.Receive, &c.Clock.Transmit} {
			*t = mono.Time(r.Uint(4))<<32 | mono.Time(r.Uint(4))
			if uint64(*t) > maxTimestamp {
				return c, false
			}
		}
	}
	return c, r.Err() == nil
}

// parsePingExtensions takes a copy of the reader, since a ping is well-formed without these fields.
func (c *Control) parsePingExtensions(r wire.Reader) {
	c.Report.Reads = uint32(r.Uvarint(math.MaxUint32))
	c.Report.Drops = uint32(r.Uvarint(math.MaxUint32))
	c.Path.Moves = uint32(r.Uvarint(math.MaxUint32))
	c.Path.AckGap = time.Duration(r.Uvarint(math.MaxUint32)) * time.Microsecond
	flags := r.Byte()
	c.Path.WantsArrivals = flags&wantsArrivals != 0
	if flags&hasTicket != 0 {
		nonce, token := r.Bytes(len(ResetNonce{})), r.Bytes(len(ResetToken{}))
		if r.Err() == nil {
			c.Ticket = &ResetTicket{ResetNonce(nonce), ResetToken(token)}
		}
	}
	if flags&hasBacklogs != 0 {
		c.Backlogs = []Backlog{}
		for range r.Uvarint(MaxBacklogs) {
			b := Backlog{Channel: uint16(r.Uvarint(wire.MaxChannels - 1)), Cost: int64(r.Uvarint(maxBacklogCost))}
			if r.Err() == nil {
				c.Backlogs = append(c.Backlogs, b)
			}
		}
	}
}
