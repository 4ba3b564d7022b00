//go:build !porous_portable

package udp

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// None of these calls blocks, so they bypass the scheduler, which would otherwise wake its
// monitor thread and hand the processor to another.

// A goroutine cannot be preempted in such a call, so one sends no more messages than this.
const messagesPerSend = 16

// mmsghdr is the kernel's struct of that name. Go pads it as C does.
type mmsghdr struct {
	unix.Msghdr
	transferred uint32
}

func receiveMessages(fd uintptr, messages []mmsghdr) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, fd,
		uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)), unix.MSG_DONTWAIT, 0, 0)
	return int(n), errno
}

// sendMessages returns how many messages were sent, or why the first was not.
func sendMessages(fd uintptr, messages []mmsghdr) (int, unix.Errno) {
	var (
		n     uintptr
		errno unix.Errno
	)
	switch first := &messages[0]; {
	// sendto has no header to copy in. Old 32-bit kernels have no number for it.
	case len(messages) == 1 && first.Controllen == 0 && bits.UintSize == 64:
		n = 1
		_, _, errno = unix.RawSyscall6(unix.SYS_SENDTO, fd,
			uintptr(unsafe.Pointer(first.Iov.Base)), uintptr(first.Iov.Len), unix.MSG_DONTWAIT,
			uintptr(unsafe.Pointer(first.Name)), uintptr(first.Namelen))
	default:
		n, _, errno = unix.RawSyscall6(unix.SYS_SENDMMSG, fd,
			uintptr(unsafe.Pointer(first)), uintptr(min(len(messages), messagesPerSend)), unix.MSG_DONTWAIT, 0, 0)
	}
	return int(n), errno
}

// sockaddr is a socket address of either family, in the kernel's layout.
type sockaddr unix.RawSockaddrInet6

func (s *sockaddr) bytes() *byte { return (*byte)(unsafe.Pointer(s)) }

func (s *sockaddr) ipv4() *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(s))
}

// port is at the same offset in both families.
func (s *sockaddr) port() []byte { return (*[2]byte)(unsafe.Pointer(&s.Port))[:] }

func (s *sockaddr) get() netip.AddrPort {
	port := binary.BigEndian.Uint16(s.port())
	if s.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4(s.ipv4().Addr), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(s.Addr).Unmap().WithZone(zones.name(s.Scope_id)), port)
}

// set returns the length of the result. Linux takes an IPv4 address as it is,
// even on a dual-stack socket.
func (s *sockaddr) set(to netip.AddrPort) uint32 {
	size := uint32(unix.SizeofSockaddrInet6)
	if addr := to.Addr().Unmap(); addr.Is4() {
		*s.ipv4() = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: addr.As4()}
		size = unix.SizeofSockaddrInet4
	} else {
		*s = sockaddr{Family: unix.AF_INET6, Addr: addr.As16(), Scope_id: zones.index(addr.Zone())}
	}
	binary.BigEndian.PutUint16(s.port(), to.Port())
	return size
}
