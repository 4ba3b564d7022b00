//go:build !linux

package udp

import (
	"fmt"

	"golang.org/x/net/bpf"
)

// BufferRemedy says how a socket gets [WantedBuffer] on this system.
const BufferRemedy = "raise the system's limit; on macOS and FreeBSD: sysctl -w kern.ipc.maxsockbuf=8388608"

// These systems refuse a size rather than trim it, whoever asks, and count no drops
// for a socket.

func (buffer) force(uintptr, int) bool { return false }

func (buffer) trim(bytes int) int { return bytes }

func kernelDrops(uintptr) uint32 { return 0 }

// ListenSteered fails with [ErrNoSteering].
func ListenSteered(string, int, []bpf.Instruction) (*SteeredPort, error) {
	return nil, fmt.Errorf("%w: that takes Linux", ErrNoSteering)
}
