package wire

import (
	"encoding/binary"
	"errors"
)

// ErrMalformed is the error for bytes that no correct peer sends.
var ErrMalformed = errors.New("malformed bytes")

// Reader helps authors of plugins parse big-endian fields from untrusted bytes. A read past the end
// returns zero and is remembered, so a parser reads everything and then checks [Reader.Err] once.
type Reader struct {
	rest   []byte
	failed bool
}

// NewReader returns a Reader of src.
func NewReader(src []byte) Reader { return Reader{rest: src} }

// Len returns how many bytes are left. After a failed read it is zero.
func (r *Reader) Len() int { return len(r.rest) }

// Err returns [ErrMalformed] if any read has failed.
func (r *Reader) Err() error {
	if r.failed {
		return ErrMalformed
	}
	return nil
}

// Fail marks the bytes as malformed.
func (r *Reader) Fail() { r.rest, r.failed = nil, true }

// Bytes returns the next n bytes, without copying them.
func (r *Reader) Bytes(n int) []byte {
	if uint(n) > uint(len(r.rest)) {
		r.Fail()
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// Rest returns all that is left, without copying it.
func (r *Reader) Rest() []byte { return r.Bytes(len(r.rest)) }

// Byte returns the next byte.
func (r *Reader) Byte() byte { return byte(r.Uint(1)) }

// Uint returns an integer of n bytes, for n up to 4.
func (r *Reader) Uint(n int) (v uint32) {
	for _, b := range r.Bytes(n) {
		v = v<<8 | uint32(b)
	}
	return v
}

// Uvarint returns an integer written by [binary.AppendUvarint]. One above limit
// fails the read.
func (r *Reader) Uvarint(limit uint64) uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 || v > limit {
		r.Fail()
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Prefixed returns bytes written by [AppendPrefixed], without copying them.
func (r *Reader) Prefixed() []byte { return r.Bytes(int(r.Uvarint(uint64(len(r.rest))))) }

// AppendUint appends the low n bytes of v, as [Reader.Uint] reads them.
func AppendUint(dst []byte, v uint32, n int) []byte {
	for shift := 8 * (n - 1); shift >= 0; shift -= 8 {
		dst = append(dst, byte(v>>shift))
	}
	return dst
}

// AppendPrefixed appends the length of b as a varint, and then b.
func AppendPrefixed(dst, b []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(b))), b...)
}
