package bitfield

import (
	"encoding/binary"
	"time"

	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	ids seqnum.Space = 32
	// ackBits is how many IDs before its ack a field covers.
	ackBits   = 32
	fieldSize = 8

	delayUnit       = 64 * time.Microsecond
	maxEncodedDelay = time.Minute
	maxDelaySize    = 3
)

// idBits is a set of IDs: bit n stands for a field's ack − n, so bit 0 is the ack.
type idBits uint64

const wholeField idBits = 1<<(ackBits+1) - 1

// survive reports whether all the IDs are still in a field that has advanced by steps.
func (m idBits) survive(steps uint32) bool { return m&^(wholeField>>steps) == 0 }

// field is an ack and its bits. A field with no bits set is absent.
type field struct {
	ack  uint32
	bits idBits
}

// lead returns how far id is ahead of the ack. A positive result is the article's
// sequence_more_recent.
func (f field) lead(id uint32) int64 { return int64(int32(id - f.ack)) }

// bitOf returns the bit of an ID, or zero if it is outside the field.
func (f field) bitOf(id uint32) idBits { return idBits(1) << (f.ack - id) & wholeField }

// advance makes a more recent ID the ack.
func (f *field) advance(id uint32) {
	f.bits = f.bits<<(id-f.ack)&wholeField | 1
	f.ack = id
}

// absorb adds an ID, unless that would push another out.
func (f *field) absorb(id uint32) bool {
	if bit := f.bitOf(id); bit != 0 {
		f.bits |= bit
		return true
	}
	fits := f.bits.survive(id - f.ack)
	if fits {
		f.advance(id)
	}
	return fits
}

func (f field) appendTo(dst []byte) []byte {
	return binary.BigEndian.AppendUint64(dst, uint64(f.ack)<<32|uint64(f.bits>>1))
}

func readField(r *wire.Reader) field {
	return field{ack: r.Uint(4), bits: idBits(r.Uint(4))<<1 | 1}
}

func appendDelay(dst []byte, delay time.Duration, givesRTT bool) []byte {
	if !givesRTT {
		return append(dst, 0)
	}
	return binary.AppendUvarint(dst, 1+uint64(min(delay, maxEncodedDelay)/delayUnit))
}

func readDelay(r *wire.Reader) (delay time.Duration, givesRTT bool) {
	units := time.Duration(r.Uvarint(1 + uint64(maxEncodedDelay/delayUnit)))
	return (units - 1) * delayUnit, units > 0
}
