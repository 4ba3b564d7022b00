// Package format turns the engine's own frames into bytes and back: the envelope,
// the open frame, the hello, control frames, timings, signals, refusals, resets and bundles. It keeps
// no state. docs/wire-format.md has the same layouts as tables.
package format

import (
	"encoding/binary"

	"github.com/porous-go/porous/pkg/wire"
)

const (
	// Version is the version of the envelope and of the engine's own frames.
	Version = 1
	// EnvelopeSize is the start of every datagram, which no plugin can change: its
	// [Kind], and the ID that its receiver gave the connection.
	EnvelopeSize = 5
	// BaseMTU is the frame that every path must carry. It fits IPv6's least packet
	// size, with room for a tunnel.
	BaseMTU = 1200
)

// Kind is the first byte of a datagram.
type Kind byte

// The kinds of frame.
const (
	KindReset     Kind = 0xA0 + iota // a [Reset]
	KindOpen                         // a handshake's payload
	KindCookie                       // ask again, with this proof of address
	KindRefusal                      // no, and why
	KindData                         // what the codec wrote
	KindControl                      // a [Control]
	KindProtected                    // as KindData, and a repair frame may cover it
	KindRepair                       // an ID, and what the window wrote
)

// Sealed reports whether frames of this kind belong to an open connection, and so
// are protected by its seal, if it has one.
func (k Kind) Sealed() bool { return k.Plain() >= KindData && k.Plain() <= KindRepair }

// AppendEnvelope starts a frame to the connection with this ID.
func AppendEnvelope(dst []byte, kind Kind, to uint32) []byte {
	return binary.BigEndian.AppendUint32(append(dst, byte(kind)), to)
}

// ParseEnvelope reads a datagram of at least [EnvelopeSize] bytes.
func ParseEnvelope(datagram []byte) (kind Kind, to uint32) {
	return Kind(datagram[0]), binary.BigEndian.Uint32(datagram[1:])
}

// Open is the body of a [KindOpen] frame.
type Open struct {
	// From is the ID that the sender gave the connection.
	From    uint32
	Version byte
	Cookie  []byte
	// Handshake is the name of the plugin that wrote Payload.
	Handshake []byte
	Payload   []byte
}

// Append appends the body.
func (f *Open) Append(dst []byte) []byte {
	dst = append(binary.BigEndian.AppendUint32(dst, f.From), f.Version)
	dst = wire.AppendPrefixed(dst, f.Cookie)
	dst = wire.AppendPrefixed(dst, f.Handshake)
	return wire.AppendPrefixed(dst, f.Payload)
}

// ParseOpen reads a body. It reads no further than the version, if that is not ours.
func ParseOpen(body []byte) (f Open, ok bool) {
	r := wire.NewReader(body)
	f.From = r.Uint(4)
	f.Version = r.Byte()
	if f.Version == Version {
		f.Cookie = r.Prefixed()
		f.Handshake = r.Prefixed()
		f.Payload = r.Prefixed()
	}
	return f, r.Err() == nil && f.From != 0
}

// RepairHeaderSize is what the body of a [KindRepair] frame adds to the window's bytes.
const RepairHeaderSize = 4

// AppendRepair appends that body.
func AppendRepair(dst []byte, id uint32, repair []byte) []byte {
	return append(binary.BigEndian.AppendUint32(dst, id), repair...)
}

// ParseRepair reads it.
func ParseRepair(body []byte) (id uint32, repair []byte, ok bool) {
	r := wire.NewReader(body)
	id, repair = r.Uint(RepairHeaderSize), r.Rest()
	return id, repair, len(repair) > 0
}

// Pad extends a frame with zeros to at least this size.
func Pad(frame []byte, size int) []byte {
	return append(frame, make([]byte, max(0, size-len(frame)))...)
}
