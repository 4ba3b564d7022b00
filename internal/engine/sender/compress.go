package sender

import (
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	// maxTrials bounds how often one frame is compressed. A flood of tiny messages would otherwise
	// cause one compression for each.
	maxTrials = 16
	// A cut aims at this share of the limit, since less data compresses less well.
	cutMargin = 0.97
)

// compression is a builder's state for a codec that compresses. Only Encode can tell what fits,
// so once the overheads say that a frame is full, each further chunk is a trial.
type compression struct {
	// encoded is the latest trial that has fitted, if overfilled is set.
	encoded, trial []byte
	overfilled     bool
	trials         int
}

func (c *compression) reset() {
	c.overfilled = false
	c.trials = 0
}

// fitCompressed reports whether the frame fits once it is compressed. It may shorten the last
// chunk, if mayCut, but only to more than would fit uncompressed.
func (b *builder) fitCompressed(chunk *wire.Chunk, mayCut bool) bool {
	data, plainRoom, room := chunk.Data, b.limit-b.size, b.limit-b.size
	if b.overfilled {
		room = b.limit - b.linkOverhead - len(b.encoded)
	}
	mayCut = mayCut && b.worthCutting(chunk, room)
	length := min(len(data), wire.MaxFrame-b.size-codec.MaxOverhead)
	for b.trials < maxTrials && (length == len(data) || mayCut && length >= max(minFragment, plainRoom)) {
		b.trials++
		chunk.Data = data[:length]
		b.trial = b.codec.Encode(b.trial[:0], &b.frame)
		size := b.linkOverhead + len(b.trial)
		if size <= b.limit {
			b.encoded, b.trial = b.trial, b.encoded
			b.overfilled = true
			if length < len(data) {
				b.trials = maxTrials // the rest is for the next frame
			}
			return true
		}
		length = int(cutMargin*float64(b.size+length)*float64(b.limit)/float64(size)) - b.size
	}
	chunk.Data = data
	b.trials = maxTrials
	return false
}
