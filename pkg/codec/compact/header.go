package compact

import (
	"encoding/binary"

	"github.com/porous-go/porous/pkg/wire"
)

// header describes how a chunk is encoded, up to its length. Both the overhead and the bytes come
// from it, so that they cannot disagree.
type header struct {
	// address is the varint that an address may start with.
	address                          uint32
	tag                              byte
	hasAddress, hasID, hasDependency bool
}

// set fills a zero header. It does not return one, because the copy would take longer than the rest
// of the work.
func (h *header) set(previous, c *wire.Chunk) {
	switch {
	case previous == nil:
		h.address, h.hasAddress = uint32(c.Channel)-headChannel, c.Channel >= headChannel
		h.hasID = !c.Signal
	case c.Signal || previous.Signal || c.Channel != previous.Channel:
		h.address, h.hasAddress = uint32(c.Channel)<<1, true
		h.hasID = !c.Signal
	case ids.Distance(c.ID, previous.ID) == 1:
		h.tag = tagNext
	default:
		h.address, h.hasAddress = step(previous.ID, c.ID)<<1|1, true
	}
	if c.Signal {
		h.tag = kindSignal
		return
	}
	h.tag |= byte(c.Mode) << kindShift
	if !c.Whole() {
		h.tag |= tagFragment
	}
	code, follows := dependencyCode(previous, c.Dependency)
	h.tag |= code
	h.hasDependency = follows
}

func dependencyCode(previous *wire.Chunk, dependency uint16) (code byte, follows bool) {
	switch {
	case previous == nil:
		return byte(min(dependency, firstDependency)), dependency >= firstDependency
	case dependency < sameTarget:
		return byte(dependency), false
	case dependency == previous.Dependency+1:
		return sameTarget, false
	}
	return laterDependency, true
}

func (h *header) size(c *wire.Chunk) int {
	size := 1
	if h.hasAddress {
		size += uvarintSize(h.address)
	}
	if h.hasID {
		size += messageIDSize
	}
	if h.hasDependency {
		size += uvarintSize(uint32(c.Dependency))
	}
	if h.tag&tagFragment != 0 {
		size += uvarintSize(c.Size) + uvarintSize(c.Offset)
	}
	return size
}

func (h *header) appendTo(dst []byte, c *wire.Chunk) []byte {
	dst = append(dst, h.tag)
	if h.hasAddress {
		dst = binary.AppendUvarint(dst, uint64(h.address))
	}
	if h.hasID {
		dst = wire.AppendUint(dst, c.ID, messageIDSize)
	}
	if h.hasDependency {
		dst = binary.AppendUvarint(dst, uint64(c.Dependency))
	}
	if h.tag&tagFragment != 0 {
		dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(c.Size)), uint64(c.Offset))
	}
	return dst
}
