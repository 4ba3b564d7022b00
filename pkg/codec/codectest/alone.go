package codectest

import (
	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	framesEachSeed    = 200
	garblingsPerFrame = 12
)

// checkRoundTrips has one reader decode frames in order, and another decode them backwards.
func checkRoundTrips(r *kit.Run, f codec.Factory) {
	writer, inOrder, backwards := f.New(codec.Params{}), f.New(codec.Params{}), f.New(codec.Params{})
	frames, encoded := make([]*wire.Frame, framesEachSeed), make([][]byte, framesEachSeed)
	for i := range frames {
		frames[i] = randomFrame(r)
		shorten(r, writer, frames[i])
		encoded[i] = writer.Encode(nil, frames[i])
		read(r, roundTrips, inOrder, encoded[i], frames[i])
	}
	for i := len(frames) - 1; i >= 0; i-- {
		read(r, standsAlone, backwards, encoded[i], frames[i])
	}
}

func read(r *kit.Run, promise kit.Promise, reader codec.Codec, encoded []byte, want *wire.Frame) {
	var got wire.Frame
	if err := reader.Decode(encoded, &got); err != nil {
		r.Fail(promise, "Decode says %q of\n%s", err, show(want))
	}
	if !equal(&got, want) {
		r.Fail(promise, "it wrote\n%s\nand read\n%s", show(want), show(&got))
	}
}

func shorten(r *kit.Run, writer codec.Codec, f *wire.Frame) {
	var previous *wire.Chunk
	for i, c := range f.Chunks {
		if !c.Signal && !c.Whole() && len(c.Data) > 1 {
			short := c
			short.Data = c.Data[:1+r.Edgy(uint32(len(c.Data)-2))]
			if before, after := writer.ChunkOverhead(previous, &c), writer.ChunkOverhead(previous, &short); after > before {
				r.Fail(shortensFreely, "cut to %d bytes, the overhead rose from %d to %d, of\n%s", len(short.Data), before, after, showChunk(c))
			}
		}
		previous = &f.Chunks[i]
	}
}

// checkGarbage feeds a reader garbage, after which it must still decode valid frames.
func checkGarbage(r *kit.Run, f codec.Factory) {
	writer, reader := f.New(codec.Params{}), f.New(codec.Params{})
	for range framesEachSeed / 2 {
		frame := randomFrame(r)
		encoded := writer.Encode(nil, frame)
		for range garblingsPerFrame {
			_ = reader.Decode(r.Garble(encoded), new(wire.Frame)) // garbage may happen to be a frame
		}
		read(r, standsAlone, reader, encoded, frame)
	}
}
