// Package pool recycles the buffers and records of one host.
//
// The host's lock already guards them, so a plain stack is several times faster
// than a sync.Pool. Trim hands what has gone unused back to the collector.
package pool

import "math/bits"

// Stack holds spare values. The zero Stack is empty and ready.
type Stack[T any] struct {
	spare []T
	// unused is the fewest spares there have been since the last Trim.
	unused int
}

// Get returns a spare value, or the zero value if there is none.
func (s *Stack[T]) Get() (v T) {
	if last := len(s.spare) - 1; last >= 0 {
		v, s.spare[last] = s.spare[last], v
		s.spare = s.spare[:last]
		s.unused = min(s.unused, last)
	}
	return v
}

// Put adds a spare value.
func (s *Stack[T]) Put(v T) { s.spare = append(s.spare, v) }

// Trim drops the values that nobody has needed since the last Trim.
func (s *Stack[T]) Trim() {
	if s.unused > 0 {
		s.spare = append([]T(nil), s.spare[s.unused:]...)
	}
	s.unused = len(s.spare)
}

// Sizes come in four steps to each doubling, so a quarter at most is wasted.
const (
	stepBits     = 2
	smallestBits = 6
	// Smallest is the least capacity of a buffer.
	Smallest = 1 << smallestBits
)

// Bytes holds spare buffers by size. The zero Bytes is empty and ready.
type Bytes struct {
	classes []Stack[[]byte]
	// spare is the capacity of them all.
	spare int
}

// maxSpare keeps a peer from leaving a large buffer behind in every size.
const maxSpare = 32 << 20

// Get returns a buffer of length n, with whatever it held before.
func (p *Bytes) Get(n int) []byte {
	class, capacity := classOf(n)
	if class < len(p.classes) {
		if b := p.classes[class].Get(); b != nil {
			p.spare -= capacity
			return b[:n]
		}
	}
	return make([]byte, n, capacity)
}

// Clone returns a buffer that holds a copy of data.
func (p *Bytes) Clone(data []byte) []byte {
	b := p.Get(len(data))
	copy(b, data)
	return b
}

// Put takes back a buffer that came from Get.
func (p *Bytes) Put(b []byte) {
	if p.spare+cap(b) > maxSpare {
		return
	}
	p.spare += cap(b)
	class, _ := classOf(cap(b))
	for class >= len(p.classes) {
		p.classes = append(p.classes, Stack[[]byte]{})
	}
	p.classes[class].Put(b)
}

// Trim is [Stack.Trim] for every size.
func (p *Bytes) Trim() {
	p.spare = 0
	for i := range p.classes {
		class := &p.classes[i]
		class.Trim()
		if len(class.spare) > 0 {
			p.spare += len(class.spare) * cap(class.spare[0])
		}
	}
}

func classOf(n int) (class, capacity int) {
	if n <= Smallest {
		return 0, Smallest
	}
	shift := bits.Len(uint(n-1)) - 1 - stepBits
	steps := (n-1)>>shift + 1
	return (shift-smallestBits+stepBits-1)<<stepBits + steps, steps << shift
}
