package redundant

import (
	"encoding/binary"
	"sync"

	"github.com/porous-go/porous/pkg/wire"
)

// shard is one input or output of the code: a frame prefixed with its length, or a row of parity.
type shard struct{ bytes []byte }

// Most shards are short-lived, so all connections share one pool.
var spareShards = sync.Pool{New: func() any { return new(shard) }}

func newShard() *shard {
	s := spareShards.Get().(*shard)
	s.bytes = s.bytes[:0]
	return s
}

func shardOf(frame []byte) *shard {
	s := newShard()
	s.bytes = append(binary.BigEndian.AppendUint16(s.bytes, uint16(len(frame))), frame...)
	return s
}

// frame undoes shardOf. It returns nil if the bytes cannot be a shard's.
func (s *shard) frame() []byte {
	r := wire.NewReader(s.bytes)
	if frame := r.Bytes(int(r.Uint(lengthSize))); len(frame) > 0 {
		return frame
	}
	return nil
}

// padded extends the shard with zeros to a size that is no less than its own.
func (s *shard) padded(size int) []byte {
	s.bytes = append(s.bytes, make([]byte, size-len(s.bytes))...)
	return s.bytes
}

func (s *shard) release() {
	if s != nil {
		spareShards.Put(s)
	}
}
