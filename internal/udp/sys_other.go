//go:build !linux && !darwin && !freebsd && !windows

package udp

// forbidFragments leaves fragmentation to the system.
func forbidFragments(uintptr, families) bool { return false }

func isIPv6Only(uintptr) bool { return false }
