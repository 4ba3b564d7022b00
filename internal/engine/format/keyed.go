package format

import (
	"encoding/binary"
	"math"

	"github.com/porous-go/porous/pkg/wire"
)

// With [ExtensionLatest], a message that has a key starts with a mark and a [KeyHeader]. The mark
// spares all other messages a flag. One that happens to start with it gets the zero header.
const (
	keyMark = "\xb7\xfd"
	// ZeroKeyHeaderSize is the size of the zero header. Any other is longer.
	ZeroKeyHeaderSize = len(keyMark) + 1
	// MaxKeyHeaderSize is the most that a header adds to a message.
	MaxKeyHeaderSize = len(keyMark) + 2*binary.MaxVarintLen64 + 2
	// MaxVersions is the highest [VersionLimit]. A bit for each fits in any frame.
	MaxVersions = 8192
)

// VersionLimit returns the most versions from [KeyHeader.Floor] to [KeyHeader.Version], on a
// connection with this many channels. It bounds what a receiver must remember for all of them.
func VersionLimit(channels int) int { return min(max(16*MaxVersions/channels, 256), MaxVersions) }

// KeyHeader lets a receiver put the values of a key in order, whatever its sequencer does.
type KeyHeader struct {
	// Version counts the channel's keyed messages from 1. A message that is sent again keeps it.
	Version uint64
	// Floor is the lowest version that the sender may still send. The receiver can forget those below.
	Floor uint64
	Key   uint64
}

// HasKeyMark reports whether a receiver would look for a header in these bytes.
func HasKeyMark(data []byte) bool {
	return len(data) >= len(keyMark) && string(data[:len(keyMark)]) == keyMark
}

// MayHaveKeyHeader reports whether a chunk can be part of a message that has a header.
func MayHaveKeyHeader(c *wire.Chunk) bool {
	if c.Offset == 0 {
		return HasKeyMark(c.Data)
	}
	return int(c.Offset) >= len(keyMark) // so that it cannot overwrite the mark
}

// Append appends the mark and the header.
func (h KeyHeader) Append(dst []byte) []byte {
	dst = binary.AppendUvarint(append(dst, keyMark...), h.Version)
	if h.Version == 0 {
		return dst
	}
	return binary.AppendUvarint(binary.AppendUvarint(dst, h.Version-h.Floor), h.Key)
}

// ParseKeyHeader reads the start of a message that has the mark. size includes the mark.
func ParseKeyHeader(data []byte) (h KeyHeader, size int, ok bool) {
	r := wire.NewReader(data[len(keyMark):min(len(data), MaxKeyHeaderSize)])
	before := r.Len()
	h.Version = r.Uvarint(math.MaxInt64)
	if h.Version != 0 {
		h.Floor = h.Version - r.Uvarint(min(h.Version, MaxVersions)-1)
		h.Key = r.Uvarint(math.MaxUint64)
	}
	return h, len(keyMark) + before - r.Len(), r.Err() == nil
}

// Versions is a set of a channel's versions: bit i%8 of byte i/8 stands for First+i.
type Versions struct {
	Channel uint16
	First   uint64
	Bitmap  []byte
}

// Has reports whether the version is in the set. It must be in the bitmap's range.
func (v *Versions) Has(version uint64) bool {
	i := version - v.First
	return v.Bitmap[i/8]&(1<<(i%8)) != 0
}

// Add puts the version in the set. It must be in the bitmap's range.
func (v *Versions) Add(version uint64) {
	i := version - v.First
	v.Bitmap[i/8] |= 1 << (i % 8)
}

// End returns the first version after the bitmap's range.
func (v *Versions) End() uint64 { return v.First + 8*uint64(len(v.Bitmap)) }
