package compact

import (
	"encoding/binary"

	"github.com/porous-go/porous/pkg/wire"
)

func (layout) FrameOverhead(f *wire.Frame) int {
	switch {
	case !f.HasID:
		return 1
	case len(f.Ack) == 0:
		return 1 + frameIDSize
	}
	return 1 + frameIDSize + uvarintSize(uint32(len(f.Ack)))
}

// ChunkOverhead charges a chunk for the length of the one before it, which needed
// none until then. That keeps the sum exact, however the last chunk is shortened.
func (layout) ChunkOverhead(previous, c *wire.Chunk) int {
	var h header
	h.set(previous, c)
	overhead := h.size(c)
	if previous != nil {
		overhead += uvarintSize(uint32(len(previous.Data)))
	}
	return overhead
}

func (layout) Encode(dst []byte, f *wire.Frame) []byte {
	var head byte
	if len(f.Ack) > 0 {
		head = headAck
	}
	if !f.HasID {
		return append(append(dst, head), f.Ack...)
	}
	if len(f.Chunks) > 0 {
		head |= byte(min(f.Chunks[0].Channel, headChannel))
	}
	dst = binary.BigEndian.AppendUint32(append(dst, head|headID), f.ID)
	if len(f.Ack) > 0 {
		dst = wire.AppendPrefixed(dst, f.Ack)
	}
	var previous *wire.Chunk
	for i := range f.Chunks {
		c := &f.Chunks[i]
		var h header
		h.set(previous, c)
		if i == len(f.Chunks)-1 {
			return append(h.appendTo(dst, c), c.Data...)
		}
		h.tag |= tagMore
		dst = wire.AppendPrefixed(h.appendTo(dst, c), c.Data)
		previous = c
	}
	return dst
}
