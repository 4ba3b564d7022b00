package codectest

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

const maxAck = 1100

// randomFrame returns a frame that the engine could send.
func randomFrame(r *kit.Run) *wire.Frame {
	f := &wire.Frame{HasID: r.Chance(0.9)}
	if !f.HasID || r.Chance(0.5) {
		f.Ack = r.Bytes(1 + int(r.Edgy(maxAck-1)))
	}
	if !f.HasID {
		return f
	}
	f.ID = r.Edgy(math.MaxUint32)
	room, longest := wire.MaxFrame-len(f.Ack)-codec.MaxOverhead, r.Edgy(wire.MaxFrame)
	var previous wire.Chunk
	for range r.Edgy(40) {
		room -= codec.MaxOverhead
		if room <= 0 {
			break
		}
		previous = randomChunk(r, previous, r.Edgy(min(longest, uint32(room))))
		f.Chunks = append(f.Chunks, previous)
		room -= len(previous.Data)
	}
	return f
}

// randomChunk mostly follows on from the previous one, as codecs that compress expect.
func randomChunk(r *kit.Run, previous wire.Chunk, length uint32) wire.Chunk {
	c := wire.Chunk{Channel: previous.Channel}
	if r.Chance(0.3) {
		c.Channel = uint16(r.Edgy(wire.MaxChannels - 1))
	}
	c.Signal = r.Chance(0.15)
	if c.Signal {
		c.Data = r.Bytes(int(min(max(length, 1), sequencing.MaxSignal)))
		return c
	}
	c.Data, c.Size = r.Bytes(int(length)), length
	c.Mode = previous.Mode
	c.ID = wire.MessageIDs.Wrap(uint64(previous.ID + 1))
	c.Dependency = previous.Dependency + uint16(r.Rand.IntN(2))
	if r.Chance(0.3) {
		c.Mode = wire.Mode(r.Rand.IntN(3))
	}
	if r.Chance(0.3) {
		c.ID = wire.MessageIDs.Wrap(uint64([...]uint32{r.Edgy(math.MaxUint32), previous.ID + r.Edgy(300), previous.ID - r.Edgy(300)}[r.Rand.IntN(3)]))
	}
	if r.Chance(0.3) {
		c.Dependency = uint16(r.Edgy(math.MaxUint16))
	}
	if r.Chance(0.3) {
		c.Size = max(length, r.Edgy(wire.MaxMessage))
		c.Offset = r.Edgy(c.Size - length)
	}
	return c
}

func clone(f *wire.Frame) *wire.Frame {
	twin := &wire.Frame{Ack: bytes.Clone(f.Ack), Chunks: slices.Clone(f.Chunks), ID: f.ID, HasID: f.HasID}
	for i := range twin.Chunks {
		twin.Chunks[i].Data = bytes.Clone(twin.Chunks[i].Data)
	}
	return twin
}

func equal(a, b *wire.Frame) bool {
	return a.ID == b.ID && a.HasID == b.HasID && bytes.Equal(a.Ack, b.Ack) && slices.EqualFunc(a.Chunks, b.Chunks, equalChunks)
}

func equalChunks(a, b wire.Chunk) bool {
	return a.ID == b.ID && a.Size == b.Size && a.Offset == b.Offset && a.Dependency == b.Dependency &&
		a.Channel == b.Channel && a.Mode == b.Mode && a.Signal == b.Signal && bytes.Equal(a.Data, b.Data)
}

func show(f *wire.Frame) string {
	text := fmt.Sprintf("  frame HasID=%v ID=%d Ack=%d bytes %.8x", f.HasID, f.ID, len(f.Ack), f.Ack)
	for _, c := range f.Chunks {
		text += "\n    " + showChunk(c)
	}
	return text
}

func showChunk(c wire.Chunk) string {
	return fmt.Sprintf("chunk Channel=%d Signal=%v Mode=%v ID=%d Dependency=%d Size=%d Offset=%d Data=%d bytes %.8x",
		c.Channel, c.Signal, c.Mode, c.ID, c.Dependency, c.Size, c.Offset, len(c.Data), c.Data)
}
