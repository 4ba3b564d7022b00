// Package compact gives authors of codecs the frame layout of the varint plugin to build on.
//
// No frame starts with a byte from 0x01 to 0x3f, so such a codec can mark frames of its own
// with one, and add nothing to the others.
//
// # On the wire
//
// Sizes are in bytes, integers are big-endian, and varints are as in
// [encoding/binary].
//
//	frame  head:1 [id:4] [[ackLength:varint] ack] chunk...
//	chunk  tag:1 address [dependency:varint] [size:varint offset:varint] [length:varint] data
//
// The head:
//
//	0x80  the frame has an ID. Without one it has no chunks, and its ack no length
//	0x40  it has an ack, which is not empty
//	0x3f  the first chunk's channel, or 63 for any from 63 on; 0 without chunks
//
// The tag:
//
//	0x80  another chunk follows. Only then has this one a length
//	0x60  0 reliable, 1 unreliable, 2 passive, 3 a signal, whose lower bits are 0
//	0x10  it is a fragment, and has a size and an offset
//	0x0f  in the first chunk: the dependency, or 15 if that follows
//	0x08  in the others: its channel is the previous message's, and its ID one more
//	0x07  in the others: the dependency; 6 for the previous chunk's plus one; 7 if
//	      it follows
//
// The address, where a signal has no id:
//
//	[channel−63:varint] id:3  in the first chunk; the varint if the head says 63
//	nothing                   with 0x08
//	2×step+1:varint           for a message that follows one of its channel. The
//	                          step from that ID is modulo 2²⁴, with 0, −1, 1, −2...
//	                          written as 0, 1, 2, 3...
//	2×channel:varint id:3     otherwise
package compact

import "github.com/porous-go/porous/pkg/codec"

// New returns a codec of this layout. It has no state, so goroutines may share it. Its
// overheads are exact, and the slices that it decodes point into their source.
func New() codec.Codec { return layout{} }
