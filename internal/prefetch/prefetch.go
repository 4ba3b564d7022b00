// Package prefetch asks the processor to bring memory into its cache ahead of its use.
//
// Code that works through a cold connection waits for main memory some thirty times, one
// after the other. Prefetches wait together, and meanwhile other work goes on. They change
// nothing but the speed, and on processors other than amd64 and arm64 do nothing.
package prefetch

import (
	"reflect"
	"unsafe"
)

// Depth is how many pointers lie between a connection and what is prefetched. Following one
// reads memory, so each depth is asked for a while after the one before.
type Depth int

// Depths is their number.
const Depths Depth = 4

// Most of a larger plugin is a buffer or a table, of which a frame needs little.
const maxPluginBytes = 1024

// Value prefetches all of *v, unless v is nil.
func Value[T any](v *T) {
	if v != nil {
		lines(unsafe.Pointer(v), unsafe.Sizeof(*v))
	}
}

// Plugin prefetches what a plugin's interface value points to, if it is a pointer.
func Plugin(plugin any) {
	if v := reflect.ValueOf(plugin); v.Kind() == reflect.Pointer {
		lines(v.UnsafePointer(), min(v.Type().Elem().Size(), maxPluginBytes))
	}
}
