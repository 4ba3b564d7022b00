package sender

import (
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/wire"
)

// A fragment is at least this long, unless it is a message's first or last. That
// bounds the gaps that a receiver must track. A first fragment may be short, so
// that the frames of a stream come out equal and leave as one segmented packet.
const (
	minFragment      = 256
	minFirstFragment = 16
)

// builder packs pieces into one frame, adding up what the codec says that they cost.
type builder struct {
	factory *codec.Factory
	codec   codec.Codec
	frame   wire.Frame
	ack     []byte
	// These go with the ack, after what the codec writes.
	signals format.Signals
	timing  format.Timing
	// size is the most that the frame has come to, uncompressed, and limit what it may reach.
	size, limit int
	// linkOverhead is the envelope and the seal. bare is the size of this frame with
	// neither ack nor chunks.
	linkOverhead, bare, mtu int
	compression
}

// begin starts a frame with an ID.
func (b *builder) begin(id uint32, linkOverhead, limit, mtu int) {
	b.frame = wire.Frame{ID: id, HasID: true, Chunks: b.frame.Chunks[:0]}
	b.linkOverhead = linkOverhead
	b.bare = linkOverhead + b.checked(b.codec.FrameOverhead(&b.frame))
	b.size = b.bare
	b.limit = limit
	b.mtu = mtu
	b.signals = format.Signals{}
	b.timing = format.Timing{}
	b.reset()
}

// beginAckOnly starts a frame without an ID, which takes no chunks.
func (b *builder) beginAckOnly(linkOverhead int) {
	b.frame = wire.Frame{Chunks: b.frame.Chunks[:0]}
	b.linkOverhead = linkOverhead
	b.mtu = format.BaseMTU
	b.reset()
}

// setAck must come before any chunk.
func (b *builder) setAck(block []byte, signals *format.Signals, timing *format.Timing) {
	b.ack = block
	b.frame.Ack = block
	b.signals = *signals
	b.timing = *timing
	b.limit -= b.trailerSize()
	b.size = b.linkOverhead + b.checked(b.codec.FrameOverhead(&b.frame)) + len(block)
}

func (b *builder) trailerSize() int { return b.signals.Size() + b.timing.Size() }

func (b *builder) appendTrailer(frame []byte) []byte { return b.timing.Append(b.signals.Append(frame)) }

// need returns the minimum room in which a frame that starts with p can be sent, and whether p is
// too long for any frame. The frame must have no chunk yet.
func (b *builder) need(p *queue.Piece) (room int, mustCut bool) {
	chunk := b.push(p)
	room = b.checked(b.codec.ChunkOverhead(nil, chunk)) + len(chunk.Data)
	b.frame.Chunks = b.frame.Chunks[:0]
	if b.bare+room <= b.mtu {
		return room, false
	}
	return codec.MaxOverhead + minFragment, true
}

// add packs p, or its start if mayCut, and returns how many of its bytes that
// was and what they cost.
func (b *builder) add(p *queue.Piece, mayCut bool) (length, cost int, ok bool) {
	chunk := b.push(p)
	var previous *wire.Chunk
	if n := len(b.frame.Chunks); n > 1 {
		previous = &b.frame.Chunks[n-2]
	}
	overhead := b.checked(b.codec.ChunkOverhead(previous, chunk))
	switch room := b.limit - b.size; {
	case overhead+len(chunk.Data) <= room:
	case b.factory.Compresses && b.fitCompressed(chunk, mayCut):
		overhead = b.checked(b.codec.ChunkOverhead(previous, chunk))
	default:
		overhead, ok = b.cut(previous, chunk, room)
		if !ok || !mayCut {
			b.frame.Chunks = b.frame.Chunks[:len(b.frame.Chunks)-1]
			return 0, 0, false
		}
	}
	cost = overhead + len(chunk.Data)
	b.size += cost
	return len(chunk.Data), cost, true
}

// cut shortens a chunk to fit the room, if that is worth it.
func (b *builder) cut(previous, chunk *wire.Chunk, room int) (overhead int, ok bool) {
	minLength := minFragment
	if chunk.Offset == 0 {
		minLength = minFirstFragment
	}
	if room < minLength || !b.worthCutting(chunk, room) {
		return 0, false
	}
	chunk.Data = chunk.Data[:min(room, len(chunk.Data)-1)]
	overhead = b.checked(b.codec.ChunkOverhead(previous, chunk))
	if room-overhead < minLength {
		return 0, false
	}
	chunk.Data = chunk.Data[:min(room-overhead, len(chunk.Data))]
	return overhead, true
}

// worthCutting reports whether to fragment a chunk. One that fits an empty frame is kept whole,
// since each fragment is one more chance to lose it. The exception is a chunk that would leave most
// of this frame unused, since a trickle of small chunks ahead of it could keep it out of every
// frame.
func (b *builder) worthCutting(chunk *wire.Chunk, room int) bool {
	return room > b.mtu/2 && len(chunk.Data) > queue.MaxCopyable ||
		b.bare+b.codec.ChunkOverhead(nil, chunk)+len(chunk.Data) > b.mtu
}

func (b *builder) push(p *queue.Piece) *wire.Chunk {
	b.frame.Chunks = append(b.frame.Chunks, wire.Chunk{})
	chunk := &b.frame.Chunks[len(b.frame.Chunks)-1]
	p.Describe(chunk)
	return chunk
}

// encode has the codec write the frame, to be given to the link.
func (b *builder) encode(l *path.Link) []byte {
	frame := l.Begin(format.KindData)
	if b.overfilled {
		frame = append(frame, b.encoded...)
	} else {
		frame = b.codec.Encode(frame, &b.frame)
	}
	if size := len(frame) + l.SealOverhead(); size > b.size || len(frame) <= format.EnvelopeSize {
		fault.Breach(*b.factory, "it wrote a frame of %d bytes where its overheads came to %d, of an MTU of %d", size, b.size, b.mtu)
	}
	clear(b.frame.Chunks)
	return frame
}

func (b *builder) checked(overhead int) int {
	if uint(overhead) > codec.MaxOverhead {
		b.overheadBreach(overhead) // apart, so that this can be inlined
	}
	return overhead
}

func (b *builder) overheadBreach(overhead int) {
	fault.Breach(*b.factory, "it declared an overhead of %d bytes, and at most %d is allowed", overhead, codec.MaxOverhead)
}
