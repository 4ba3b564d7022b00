package main

import (
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/porous-go/porous"
)

const (
	// No struct will grow to this size, so a larger one is the caller's mistake.
	maxStructSize = 1024
	// maxArraySize fits an int on 32 bits, and catches a negative count.
	maxArraySize = math.MaxInt32
	// maxDataSize is the highest limit that a message can have.
	maxDataSize = 128 << 20
)

// array is the caller's array of structs. Its elements are larger than T if the caller
// was compiled with a later porous.h. When a struct grows, newArray must go on accepting
// its earlier sizes.
type array[T config | message | event | stats] struct {
	memory []byte
	stride int
}

func newArray[T config | message | event | stats](name string, first unsafe.Pointer, count, size uintptr) (array[T], error) {
	known := unsafe.Sizeof(*new(T))
	switch {
	case size < known || size > maxStructSize:
		return array[T]{}, invalid("the size of a %s is %d, not %d", name, known, size)
	case count > maxArraySize/size:
		return array[T]{}, invalid("an array cannot hold %d of %s", count, name)
	case first == nil && count > 0:
		return array[T]{}, invalid("the pointer to %s is NULL", name)
	}
	return array[T]{memory: unsafe.Slice((*byte)(first), count*size), stride: int(size)}, nil
}

func (a array[T]) len() int { return len(a.memory) / a.stride }

func (a array[T]) element(i int) []byte { return a.memory[i*a.stride:][:a.stride] }

func (a array[T]) read(i int) (T, error) {
	var value T
	element := a.element(i)
	known := copy(bytesOf(&value), element)
	if slices.ContainsFunc(element[known:], func(b byte) bool { return b != 0 }) {
		return value, invalid("a field is set that this version of the library does not know")
	}
	return value, nil
}

// write copies bytes. An assignment would show the garbage collector whatever the
// caller's memory held before, as if it were a pointer.
func (a array[T]) write(i int, value T) {
	element := a.element(i)
	known := copy(element, bytesOf(&value))
	clear(element[known:])
}

func bytesOf[T config | message | event | stats](value *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(value)), unsafe.Sizeof(*value))
}

// borrow returns the caller's bytes without copying or reading them.
func borrow(name string, data unsafe.Pointer, length uintptr) ([]byte, error) {
	if data == nil && length > 0 {
		return nil, invalid("%s is NULL, but its length is %d", name, length)
	}
	if length > maxDataSize {
		return nil, fmt.Errorf("%s of %d bytes is %w", name, length, porous.ErrTooLarge)
	}
	return unsafe.Slice((*byte)(data), length), nil
}

// goString copies a C string. NULL is the empty string.
func goString(text *byte) string {
	if text == nil {
		return ""
	}
	length := 0
	for *(*byte)(unsafe.Add(unsafe.Pointer(text), length)) != 0 {
		length++
	}
	return string(unsafe.Slice(text, length))
}
