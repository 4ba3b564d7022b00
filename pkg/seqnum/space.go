// Package seqnum helps authors of plugins handle sequence numbers that wrap around.
//
// Only the wire should wrap. Count in uint64, which never wraps in practice. [Space.Wrap] an ID
// when it is sent, and [Space.Unwrap] it when it arrives. In between, plain comparisons and
// [Ranges] work.
package seqnum

// Space is the set of IDs that have this many bits, from 1 to 32.
type Space uint8

// Size returns the number of IDs.
func (s Space) Size() uint64 { return 1 << s }

// Wrap returns the wire form of a count.
func (s Space) Wrap(count uint64) uint32 { return uint32(count & (s.Size() - 1)) }

// First returns a count to start from, whose wire form is the low bits of id. It is at least Size,
// so that IDs before it unwrap too.
func (s Space) First(id uint32) uint64 { return s.Size() + uint64(s.Wrap(uint64(id))) }

// Distance returns how many steps leading is ahead of trailing. It is Hunt's
// modDifference.
func (s Space) Distance(leading, trailing uint32) uint32 {
	return s.Wrap(uint64(leading - trailing))
}

// Unwrap returns the count whose wire form is id and that lies closest to
// near: from half the space before it to just under half the space after.
func (s Space) Unwrap(id uint32, near uint64) uint64 {
	lowest := near - s.Size()/2
	return lowest + uint64(s.Distance(id, uint32(lowest)))
}
