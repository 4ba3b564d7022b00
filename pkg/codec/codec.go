// Package codec is the contract for encoding frames as bytes.
//
// To write one, implement [Codec], return a [Factory] from a constructor, and
// check it with codectest.Run.
package codec

import (
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/wire"
)

// MaxOverhead is the most that either of a codec's overheads may be.
const MaxOverhead = 64

// Codec writes and reads the part of a frame that follows the envelope. Frames
// are lost and reordered, so each must be readable on its own.
//
// The engine fills a frame by adding up the overheads and the lengths of the
// ack and the chunks' data. Encode must not write more than that sum. To be given
// more, set [Factory.Compresses].
type Codec interface {
	// FrameOverhead returns the most bytes that f costs beyond its ack block
	// and its chunks. The chunks are not yet known, and must be ignored.
	FrameOverhead(f *wire.Frame) int
	// ChunkOverhead returns the most bytes that c costs beyond its data when
	// it follows previous, which is nil for a frame's first chunk. The engine
	// may then shorten a chunk that is not Whole, which must not cost more.
	ChunkOverhead(previous, c *wire.Chunk) int
	// Encode appends f to dst, as one byte or more. Both are lent for the call.
	Encode(dst []byte, f *wire.Frame) []byte
	// Decode reads src, which is untrusted, into f, which is empty. It appends to f.Chunks, and its
	// slices may point into src, or into the codec's own memory until the next Decode. It keeps
	// neither src nor f. The engine drops a frame whose channels, modes or sizes are out of range.
	Decode(src []byte, f *wire.Frame) error
}

// Params is what a codec is told about its connection.
type Params struct {
	// Extensions holds the extensions that both peers have offered.
	Extensions plugin.Extensions
}

// Factory is a codec plugin. Both peers must have the same one.
type Factory struct {
	plugin.Info
	// New makes the codec of one connection.
	New func(Params) Codec
	// Compresses has the engine keep filling a frame past the sum of its overheads and data, up to
	// [wire.MaxFrame], while what Encode writes still fits. Encode is then called several times for
	// a frame, and only one of the results is sent. Decode must refuse a frame that expands past
	// wire.MaxFrame.
	Compresses bool
}

// Slot returns [plugin.Codec].
func (Factory) Slot() plugin.Slot { return plugin.Codec }

// Wrap returns the plugin with middleware around each codec. The middleware calls next to make the
// inner codec. See [plugin.Derive] for the name, and for what the result keeps.
func (f Factory) Wrap(name string, middleware func(p Params, next func(Params) Codec) Codec) Factory {
	return plugin.Derive(f, name, func(f Factory) Factory {
		next := f.New
		f.New = func(p Params) Codec { return middleware(p, next) }
		return f
	})
}
