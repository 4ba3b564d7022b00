package fixedwidth

import (
	"encoding/binary"

	"github.com/porous-go/porous/pkg/wire"
)

// A frame is its flags, the parts that they announce, and chunks to its end.
//
//	frame     flags:1 [id:4] [ackLength:2 ack] chunk...
//	signal    kind,channel:2 length:2 data
//	message   kind,channel:2 length:2 mode:1 id:3 dependency:2 data
//	fragment  kind,channel:2 length:2 mode:1 id:3 dependency:2 size:4 offset:4 data
const (
	flagID = 1 << iota
	flagAck
)

const (
	kindMessage = iota
	kindFragment
	kindSignal

	channelBits = 14

	signalHeader   = 4
	messageHeader  = 10
	fragmentHeader = 18
)

var order = binary.BigEndian

type fixed struct{}

func (fixed) FrameOverhead(f *wire.Frame) int {
	overhead := 1
	if f.HasID {
		overhead += 4
	}
	if len(f.Ack) > 0 {
		overhead += 2
	}
	return overhead
}

func (fixed) ChunkOverhead(_, c *wire.Chunk) int {
	switch {
	case c.Signal:
		return signalHeader
	case c.Whole():
		return messageHeader
	}
	return fragmentHeader
}

func (fixed) Encode(dst []byte, f *wire.Frame) []byte {
	flags := len(dst)
	dst = append(dst, 0)
	if f.HasID {
		dst[flags] |= flagID
		dst = order.AppendUint32(dst, f.ID)
	}
	if len(f.Ack) > 0 {
		dst[flags] |= flagAck
		dst = append(order.AppendUint16(dst, uint16(len(f.Ack))), f.Ack...)
	}
	for i := range f.Chunks {
		dst = appendChunk(dst, &f.Chunks[i])
	}
	return dst
}

func appendChunk(dst []byte, c *wire.Chunk) []byte {
	kind := uint32(kindFragment)
	if c.Signal {
		kind = kindSignal
	} else if c.Whole() {
		kind = kindMessage
	}
	dst = order.AppendUint32(dst, (kind<<channelBits|uint32(c.Channel))<<16|uint32(len(c.Data)))
	if kind != kindSignal {
		dst = order.AppendUint16(order.AppendUint32(dst, uint32(c.Mode)<<24|c.ID), c.Dependency)
	}
	if kind == kindFragment {
		dst = order.AppendUint32(order.AppendUint32(dst, c.Size), c.Offset)
	}
	return append(dst, c.Data...)
}

func (fixed) Decode(src []byte, f *wire.Frame) error {
	r := wire.NewReader(src)
	flags := r.Byte()
	f.HasID = flags&flagID != 0
	if f.HasID {
		f.ID = r.Uint(4)
	}
	if flags&flagAck != 0 {
		f.Ack = r.Bytes(int(r.Uint(2)))
	}
	if r.Err() != nil || flags&^(flagID|flagAck) != 0 || !f.HasID && r.Len() > 0 {
		return wire.ErrMalformed
	}
	for rest := r.Rest(); len(rest) > 0; {
		f.Chunks = append(f.Chunks, wire.Chunk{})
		size := decodeChunk(rest, &f.Chunks[len(f.Chunks)-1])
		if size == 0 {
			return wire.ErrMalformed
		}
		rest = rest[size:]
	}
	return nil
}

// decodeChunk returns how many bytes the chunk took, or zero if it is malformed.
func decodeChunk(src []byte, c *wire.Chunk) int {
	if len(src) < signalHeader {
		return 0
	}
	first, length := order.Uint16(src), int(order.Uint16(src[2:]))
	kind := first >> channelBits
	header := [...]int{kindMessage: messageHeader, kindFragment: fragmentHeader, kindSignal: signalHeader, 3: len(src) + 1}[kind]
	c.Channel = first & (1<<channelBits - 1)
	if header+length > len(src) || c.Channel >= wire.MaxChannels {
		return 0
	}
	c.Data = src[header : header+length]
	c.Signal = kind == kindSignal
	if c.Signal {
		return header + length
	}
	c.Mode = wire.Mode(src[4])
	c.ID = order.Uint32(src[4:]) & (1<<24 - 1)
	c.Dependency = order.Uint16(src[8:])
	c.Size = uint32(length)
	if kind == kindFragment {
		c.Size, c.Offset = order.Uint32(src[10:]), order.Uint32(src[14:])
	}
	if !c.Mode.Valid() || c.Size > wire.MaxMessage || uint64(c.Offset)+uint64(length) > uint64(c.Size) {
		return 0
	}
	return header + length
}
