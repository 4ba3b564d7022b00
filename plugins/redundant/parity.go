package redundant

import (
	"encoding/binary"
	"math/bits"

	"github.com/porous-go/porous/pkg/wire"
)

// extension is the name under which peers agree on parity.
const extension = "redundant.parity"

const (
	// A group has up to maxData frames among groupSpan consecutive IDs. Decoding time grows with
	// the cube of the number of frames.
	maxData, groupSpan = 32, 64
	maxParity          = 15
	// maxDistance is how many IDs after its group's last frame a parity frame may be sent.
	maxDistance = 63

	lengthSize = 2
	// headroom is the longest header, and the length that a shard starts with.
	headroom = 2 + binary.MaxVarintLen64 + lengthSize
)

// group names the frames that some parity covers.
type group struct {
	// Bit i of members stands for the ID last − i.
	last, members uint64
	parity        int
}

func (g group) size() int { return bits.OnesCount64(g.members) }

func (g group) first() uint64 { return g.last - uint64(bits.Len64(g.members)-1) }

// ids yields each member's index in the group and its ID, from the oldest.
func (g group) ids(yield func(int, uint64) bool) {
	for i, rest := 0, g.members; rest != 0; i++ {
		bit := bits.Len64(rest) - 1
		rest &^= 1 << bit
		if !yield(i, g.last-uint64(bit)) {
			return
		}
	}
}

// appendHeader starts the parity frame with this ID, the index'th of its group.
func (g group) appendHeader(dst []byte, id uint64, index int) []byte {
	return binary.AppendUvarint(append(dst, byte(g.parity<<4|index), byte(id-g.last)), g.members)
}

func parseParity(id uint64, repair []byte) (g group, index int, shard []byte, ok bool) {
	r := wire.NewReader(repair)
	counts, distance := int(r.Byte()), uint64(r.Byte())
	g = group{last: id - distance, members: r.Uvarint(1<<groupSpan - 1), parity: counts >> 4}
	index, shard = counts&0xf, r.Rest()
	ok = r.Err() == nil && index < g.parity && distance > 0 && distance <= maxDistance &&
		g.members&1 == 1 && g.size() <= maxData && len(shard) > lengthSize
	return g, index, shard, ok
}
