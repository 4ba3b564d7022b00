// Package ring gives authors of plugins a double-ended queue that grows on demand, so that a window
// of 65,536 entries costs nothing until it is used.
package ring

const (
	initialCapacity = 2
	// A queue shrinks once it has stayed nearly empty for this many times its capacity in pops.
	sparseLaps  = 4
	minToShrink = 16
)

// Queue holds values in order. The zero Queue is empty and ready. Pointers into
// it are valid until it next changes.
type Queue[T any] struct {
	items      []T // its length is a power of two
	head, size int32
	sparsePops int32
}

// Len returns the number of values.
func (q *Queue[T]) Len() int { return int(q.size) }

// At returns the i'th value from the front, for i in [0, Len).
func (q *Queue[T]) At(i int) *T { return &q.items[(int(q.head)+i)&(len(q.items)-1)] }

// Push adds v at the back.
func (q *Queue[T]) Push(v T) {
	if int(q.size) == len(q.items) {
		q.resize(max(initialCapacity, 2*len(q.items)))
	}
	*q.At(int(q.size)) = v
	q.size++
}

// Pop removes and returns the front value. The queue must not be empty.
func (q *Queue[T]) Pop() T {
	var zero T
	front := &q.items[q.head]
	v := *front
	*front = zero
	q.head = (q.head + 1) & int32(len(q.items)-1)
	q.size--
	if int(q.size) >= len(q.items)/8 {
		q.sparsePops = 0
		return v
	}
	q.sparsePops++
	if int(q.sparsePops) > sparseLaps*len(q.items) {
		q.sparsePops = 0
		q.Shrink(0)
	}
	return v
}

// Shrink releases memory, if the queue is nearly empty and has room for more than keep values. Pop
// also does so, but only after a while, so that bursts do not allocate.
func (q *Queue[T]) Shrink(keep int) {
	if len(q.items) > max(keep, minToShrink) && int(q.size) < len(q.items)/8 {
		q.resize(len(q.items) / 4)
	}
}

// Insert puts v at position i, for i in [0, Len], moving the shorter side.
func (q *Queue[T]) Insert(i int, v T) {
	q.Push(v)
	if last := q.Len() - 1; i >= last/2 {
		for j := last; j > i; j-- {
			*q.At(j) = *q.At(j - 1)
		}
	} else {
		var zero T
		*q.At(last) = zero
		q.head = (q.head - 1) & int32(len(q.items)-1)
		for j := range i {
			*q.At(j) = *q.At(j + 1)
		}
	}
	*q.At(i) = v
}

// Remove takes out the value at position i, moving the shorter side.
func (q *Queue[T]) Remove(i int) {
	last := q.Len() - 1
	if i <= last/2 {
		for j := i; j > 0; j-- {
			*q.At(j) = *q.At(j - 1)
		}
		q.Pop()
		return
	}
	for j := i; j < last; j++ {
		*q.At(j) = *q.At(j + 1)
	}
	var zero T
	*q.At(last) = zero
	q.size--
}

func (q *Queue[T]) resize(capacity int) {
	items := make([]T, capacity)
	n := copy(items[:q.size], q.items[q.head:])
	copy(items[n:q.size], q.items)
	q.items, q.head = items, 0
	q.sparsePops = 0
}
