package kit

import (
	"bytes"
	"math/bits"
)

// Chance reports true with this probability.
func (r *Run) Chance(p float64) bool { return r.Rand.Float64() < p }

// Edgy returns a number from 0 to most. It favours both ends and the powers of two,
// where encodings change size.
func (r *Run) Edgy(most uint32) uint32 {
	power := uint64(1) << r.Rand.IntN(bits.Len32(most)+1)
	choices := [...]uint64{0, uint64(most), power, power - 1, r.Rand.Uint64N(power), r.Rand.Uint64N(uint64(most) + 1)}
	return uint32(min(choices[r.Rand.IntN(len(choices))], uint64(most)))
}

// Bytes returns n random bytes.
func (r *Run) Bytes(n int) []byte {
	b := make([]byte, n)
	var word uint64
	for i := range b {
		word >>= 8
		if i%8 == 0 {
			word = r.Rand.Uint64()
		}
		b[i] = byte(word)
	}
	return b
}

// Garble returns garbage that is mostly close to genuine, since a parser rejects random bytes at
// its first check. It has no spare capacity to read into.
func (r *Run) Garble(genuine []byte) []byte {
	b := bytes.Clone(genuine)
	// Headers come first, and so does most of the damage.
	at := int(r.Edgy(uint32(len(b))))
	if r.Chance(0.5) {
		at = r.Rand.IntN(min(len(b), 24) + 1)
	}
	switch r.Rand.IntN(6) {
	case 0:
		b = r.Bytes(int(r.Edgy(64)))
	case 1:
		b = b[:at]
	case 2:
		b = append(b, r.Bytes(1+r.Rand.IntN(16))...)
	case 3:
		copy(b[at:], bytes.Repeat([]byte{0xff}, 1+r.Rand.IntN(10)))
	case 4:
		copy(b[at:], make([]byte, 1+r.Rand.IntN(4)))
	default:
		copy(b[at:], r.Bytes(1))
	}
	return b[:len(b):len(b)]
}
