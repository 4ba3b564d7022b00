//go:build amd64 || arm64

package prefetch

import "unsafe"

// lines prefetches each cache line of a range. No address can make it fault.
//
//go:noescape
func lines(start unsafe.Pointer, size uintptr)
