package compact

import (
	"math/bits"

	"github.com/porous-go/porous/pkg/wire"
)

const (
	headID      = 0x80
	headAck     = 0x40
	headChannel = 0x3f

	tagMore     = 0x80
	tagKind     = 0x60
	tagFragment = 0x10
	tagNext     = 0x08
	kindShift   = 5
	kindSignal  = 3 << kindShift

	// The tag's dependency bits are all set when a varint follows.
	firstDependency = 0x0f
	laterDependency = 0x07
	// sameTarget says that a message depends on the same earlier message as the previous one.
	sameTarget = 6

	frameIDSize   = 4
	messageIDSize = 3
	ids           = wire.MessageIDs
)

type layout struct{}

func uvarintSize(n uint32) int { return (bits.Len32(n|1) + 6) / 7 }

// step returns the shorter way from one message ID to another, with its sign in
// the lowest bit.
func step(from, to uint32) uint32 {
	const spare = 32 - ids
	signed := int32((to-from)<<spare) >> spare
	return uint32(signed<<1 ^ signed>>31)
}

func afterStep(from, step uint32) uint32 { return ids.Wrap(uint64(from + (step>>1 ^ -(step & 1)))) }
