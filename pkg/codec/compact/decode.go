package compact

import (
	"math"

	"github.com/porous-go/porous/pkg/wire"
)

func (layout) Decode(src []byte, f *wire.Frame) error {
	r := wire.NewReader(src)
	head := r.Byte()
	f.HasID = head&headID != 0
	if f.HasID {
		f.ID = r.Uint(frameIDSize)
	}
	if head&headAck != 0 {
		if f.HasID {
			f.Ack = r.Prefixed()
		} else {
			f.Ack = r.Rest()
		}
		expect(&r, len(f.Ack) > 0)
	}
	if r.Len() == 0 {
		expect(&r, head&headChannel == 0)
		return r.Err()
	}
	expect(&r, f.HasID)
	for more := true; more && r.Err() == nil; {
		f.Chunks = append(f.Chunks, wire.Chunk{})
		c, tag := &f.Chunks[len(f.Chunks)-1], r.Byte()
		c.Signal = tag&tagKind == kindSignal
		if len(f.Chunks) == 1 {
			readFirstLabel(&r, tag, head, c)
		} else {
			readLaterLabel(&r, tag, &f.Chunks[len(f.Chunks)-2], c)
		}
		readBody(&r, tag, c)
		more = tag&tagMore != 0
	}
	return r.Err()
}

func expect(r *wire.Reader, condition bool) {
	if !condition {
		r.Fail()
	}
}

// readFirstLabel reads the address and the dependency of a frame's first chunk.
func readFirstLabel(r *wire.Reader, tag, head byte, c *wire.Chunk) {
	c.Channel = uint16(head & headChannel)
	if c.Channel == headChannel {
		c.Channel += uint16(r.Uvarint(wire.MaxChannels - 1 - headChannel))
	}
	if !c.Signal {
		c.ID = r.Uint(messageIDSize)
	}
	c.Dependency = uint16(tag & firstDependency)
	if c.Dependency == firstDependency {
		c.Dependency = uint16(r.Uvarint(math.MaxUint16))
	}
}

// readLaterLabel reads the address and the dependency of any other.
func readLaterLabel(r *wire.Reader, tag byte, previous, c *wire.Chunk) {
	if tag&tagNext != 0 {
		expect(r, !previous.Signal)
		c.Channel, c.ID = previous.Channel, ids.Wrap(uint64(previous.ID+1))
	} else if address := uint32(r.Uvarint(2*ids.Size() - 1)); address&1 != 0 {
		expect(r, !previous.Signal && !c.Signal)
		c.Channel, c.ID = previous.Channel, afterStep(previous.ID, address>>1)
	} else {
		expect(r, address>>1 < wire.MaxChannels)
		c.Channel = uint16(address >> 1)
		if !c.Signal {
			c.ID = r.Uint(messageIDSize)
		}
	}
	c.Dependency = uint16(tag & laterDependency)
	switch c.Dependency {
	case sameTarget:
		c.Dependency = previous.Dependency + 1
	case laterDependency:
		c.Dependency = uint16(r.Uvarint(math.MaxUint16))
	}
}

func readBody(r *wire.Reader, tag byte, c *wire.Chunk) {
	if tag&tagFragment != 0 {
		c.Size, c.Offset = uint32(r.Uvarint(wire.MaxMessage)), uint32(r.Uvarint(wire.MaxMessage))
	}
	if tag&tagMore != 0 {
		c.Data = r.Prefixed()
	} else {
		c.Data = r.Rest()
	}
	if c.Signal {
		expect(r, tag&^tagMore == kindSignal)
		return
	}
	c.Mode = wire.Mode(tag & tagKind >> kindShift)
	if tag&tagFragment == 0 {
		c.Size = uint32(len(c.Data))
	}
	expect(r, int(c.Offset)+len(c.Data) <= int(c.Size))
}
