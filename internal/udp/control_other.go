//go:build !linux && !darwin && !freebsd

package udp

import (
	"net/netip"
	"time"
)

// Here no control messages are used: the system chooses a reply's source, and a
// datagram arrives when it is read.

type controlBuffer struct{ bytes [0]byte }

func trackLocal(uintptr, bool) bool { return false }

func stampArrivals(uintptr) {}

func parseAge([]byte, int64) time.Duration { return 0 }

func parseLocal([]byte) netip.Addr { return netip.Addr{} }

func appendSource(control []byte, _ netip.Addr) []byte { return control }

// marker sets no ECN bits here, since no control messages are used.
type marker struct{ enabled bool }

func enableECN(uintptr, families) marker { return marker{} }

func (marker) appendECN(control []byte, _ byte, _ netip.Addr) []byte { return control }

func parseECN([]byte) byte { return 0 }
