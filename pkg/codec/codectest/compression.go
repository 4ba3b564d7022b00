package codectest

import (
	"bytes"
	"math"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/wire"
)

const prefixesPerFrame = 3

// compressionTrials are for a codec that sets Compresses.
func compressionTrials(f codec.Factory) []kit.Trial {
	return []kit.Trial{
		{Name: "full frames that compress", Seeds: 1, Play: func(r *kit.Run) { checkFullFrames(r, watch(r, f)) }},
		{Name: "frames that are encoded several times", Seeds: 1, Play: func(r *kit.Run) { checkRepeatedEncoding(r, watch(r, f)) }},
		{Name: "frames that expand too far", Seeds: 1, Play: func(r *kit.Run) { readBombs(r, f) }},
	}
}

// checkFullFrames has a reader decode the largest frames, each after garbled copies of it. Those
// get further into a decompressor than the garbage of frames that did not compress.
func checkFullFrames(r *kit.Run, f codec.Factory) {
	writer, reader := f.New(codec.Params{}), f.New(codec.Params{})
	for _, frame := range fullFrames(r, writer) {
		encoded := writer.Encode(nil, frame)
		read(r, roundTrips, f.New(codec.Params{}), encoded, frame)
		for range garblingsPerFrame {
			_ = reader.Decode(r.Garble(encoded), new(wire.Frame)) // garbage may happen to be a frame
		}
		read(r, standsAlone, reader, encoded, frame)
	}
}

// checkRepeatedEncoding encodes prefixes of a frame before all of it, as the engine does while it
// fills one.
func checkRepeatedEncoding(r *kit.Run, f codec.Factory) {
	writer := f.New(codec.Params{})
	for _, frame := range fullFrames(r, writer) {
		first := f.New(codec.Params{}).Encode(nil, frame)
		for range r.Rand.IntN(prefixesPerFrame + 1) {
			prefix := *frame
			prefix.Chunks = frame.Chunks[:r.Rand.IntN(len(frame.Chunks)+1)]
			writer.Encode(nil, &prefix)
		}
		if again := writer.Encode(nil, frame); !bytes.Equal(first, again) {
			r.Fail(encodesAlike, "a new codec wrote %d bytes %.16x, and a used one %d bytes %.16x", len(first), first, len(again), again)
		}
	}
}

// fullFrames returns frames from thousands of empty messages to one long one, and from a single
// repeated byte to bytes that do not repeat.
func fullFrames(r *kit.Run, writer codec.Codec) (frames []*wire.Frame) {
	for _, length := range []int{0, 1 + r.Rand.IntN(30), 30 + r.Rand.IntN(1500), wire.MaxFrame} {
		for _, phraseLength := range []int{1, 2 + r.Rand.IntN(500), wire.MaxFrame} {
			frames = append(frames, fullFrame(r, writer, length, r.Bytes(phraseLength)))
		}
	}
	return frames
}

// fullFrame returns a frame whose overheads and data come to wire.MaxFrame, or within one
// chunk's overhead of it. Its messages have this length, and repeat the phrase.
func fullFrame(r *kit.Run, writer codec.Codec, length int, phrase []byte) *wire.Frame {
	f := &wire.Frame{HasID: true, ID: r.Edgy(math.MaxUint32)}
	text := bytes.Repeat(phrase, 1+wire.MaxFrame/len(phrase))
	room := wire.MaxFrame - writer.FrameOverhead(f)
	var previous *wire.Chunk
	for id := range uint32(wire.MaxFrame) {
		c := wire.Chunk{ID: id, Data: text[:length], Size: uint32(length)}
		if writer.ChunkOverhead(previous, &c)+length > room {
			c.Size++ // as a fragment, it may be shortened at no cost
		}
		room -= writer.ChunkOverhead(previous, &c)
		if room < min(length, 1) {
			break
		}
		c.Data = c.Data[:min(length, room)]
		room -= len(c.Data)
		text = text[len(c.Data):]
		f.Chunks = append(f.Chunks, c)
		previous = &c
		length = min(length, len(text))
	}
	return f
}

// readBombs has the codec itself write frames that are too long, since the kit cannot know its
// format. The monitor checks what the reader makes of those that fit in a datagram.
func readBombs(r *kit.Run, f codec.Factory) {
	reader := watch(r, f).New(codec.Params{})
	for _, size := range []int{wire.MaxFrame + 1, 2 * wire.MaxFrame, 1 << 16, 1 << 20} {
		zeros := wire.Chunk{Data: make([]byte, size), Size: uint32(size)}
		bomb := encodeOversized(f, &wire.Frame{HasID: true, Chunks: []wire.Chunk{zeros}})
		if len(bomb) <= wire.MaxFrame {
			_ = reader.Decode(bomb, new(wire.Frame)) // an error is the right answer
		}
	}
}

// encodeOversized returns nil if the codec panics, which it may: the engine never asks this of it.
func encodeOversized(f codec.Factory, frame *wire.Frame) []byte {
	defer func() { _ = recover() }()
	return f.New(codec.Params{}).Encode(nil, frame)
}
