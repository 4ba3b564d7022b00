package udp

import (
	"cmp"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"syscall"
)

// systemConn is a socket of the operating system, with its options set.
type systemConn struct {
	*net.UDPConn
	raw       syscall.RawConn
	limits    Limits
	connected bool
	// tracksLocal says that control messages carry each datagram's local address.
	tracksLocal bool
	marker      marker
}

// families are those that a socket may send in.
type families struct{ ipv4, ipv6 bool }

func familiesOf(fd uintptr, bound netip.Addr) families {
	return families{ipv4: bound.Unmap().Is4() || bound.IsUnspecified() && !isIPv6Only(fd), ipv6: bound.Is6()}
}

// boundAddr keeps an IPv4-mapped address as it is, since that tells the socket's family.
func boundAddr(conn *net.UDPConn) netip.Addr {
	if local, ok := conn.LocalAddr().(*net.UDPAddr); ok {
		return local.AddrPort().Addr()
	}
	return netip.Addr{}
}

func newSystemConn(conn *net.UDPConn) (systemConn, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return systemConn{}, err
	}
	bound := boundAddr(conn)
	c := systemConn{UDPConn: conn, raw: raw, connected: conn.RemoteAddr() != nil}
	c.limits.ReceiveBuffer = growBuffers(conn)
	err = raw.Control(func(fd uintptr) {
		f := familiesOf(fd, bound)
		c.marker = enableECN(fd, f)
		c.limits.MayFragment = !forbidFragments(fd, f)
		c.limits.CanMark = c.marker.enabled
		stampArrivals(fd)
		c.tracksLocal = bound.Unmap().IsUnspecified() && trackLocal(fd, bound.Is6())
	})
	return c, err
}

// source returns the address to send p from, or zero to let the system choose.
func (c *systemConn) source(p *Packet) netip.Addr {
	local := p.Local.Unmap()
	if !c.tracksLocal || local.Is4() != p.Remote.Addr().Unmap().Is4() {
		return netip.Addr{}
	}
	return local
}

// mayBlameSource reports whether a send can fail with this error because the machine has lost its
// source address, or that address's interface. The systems do not agree on a code.
func mayBlameSource(errno syscall.Errno) bool {
	switch errno {
	case syscall.EADDRNOTAVAIL, syscall.EINVAL, syscall.ENETUNREACH, syscall.EHOSTUNREACH,
		syscall.ENETDOWN, syscall.ENODEV, syscall.ENXIO:
		return true
	default:
		return false
	}
}

// mayBlameECN reports whether a send can fail with this error because the system does not know, or
// a firewall does not allow, its codepoint. The datagram then goes without, and its sender sees a
// path that clears the bits.
func mayBlameECN(errno syscall.Errno) bool {
	return errno == syscall.EINVAL || errno == syscall.EOPNOTSUPP || errno == syscall.ENOPROTOOPT || errno == syscall.EPERM
}

// darwinForbidsMappedFragments reports whether, in this release of the kernel,
// IPV6_DONTFRAG also governs the IPv4 traffic of a dual-stack socket. Before Darwin
// 24, which is macOS 15, the option is accepted and that traffic ignores it.
func darwinForbidsMappedFragments(release string) bool {
	major, _, _ := strings.Cut(release, ".")
	version, err := strconv.Atoi(major)
	return err == nil && version >= 24
}

// rawConnOf returns nil for a connection without a descriptor.
func rawConnOf(conn net.PacketConn) syscall.RawConn {
	if c, ok := conn.(syscall.Conn); ok {
		if raw, err := c.SyscallConn(); err == nil {
			return raw
		}
	}
	return nil
}

// controller is the part of a [syscall.RawConn] that lends its descriptor.
type controller interface {
	Control(use func(fd uintptr)) error
}

// control calls use, unless raw is nil or closed.
func control(raw controller, use func(fd uintptr)) {
	if raw != nil {
		_ = raw.Control(use)
	}
}

// onRawConn is control for a use that can fail.
func onRawConn(raw controller, use func(fd uintptr) error) error {
	err := net.ErrClosed
	control(raw, func(fd uintptr) { err = use(fd) })
	return err
}

const (
	// WantedBuffer is the size that each of a socket's two buffers is grown to.
	WantedBuffer = 4 << 20
	minBuffer    = 64 << 10
)

// buffer is one of a socket's two buffers in the kernel.
type buffer uint8

const (
	receiveBuffer buffer = iota
	sendBuffer
)

// growBuffers grows those of a connection that has any, a wrapper around a socket
// too. It returns the size of the receive buffer, or zero if that is unknown.
func growBuffers(conn net.PacketConn) (size int) {
	if c, ok := conn.(interface{ SetReadBuffer(bytes int) error }); ok {
		size = receiveBuffer.grow(conn, c.SetReadBuffer, WantedBuffer)
	}
	if c, ok := conn.(interface{ SetWriteBuffer(bytes int) error }); ok {
		sendBuffer.grow(conn, c.SetWriteBuffer, WantedBuffer)
	}
	return size
}

// grow never shrinks the buffer, and returns its size.
func (b buffer) grow(conn net.PacketConn, set func(bytes int) error, wanted int) (size int) {
	raw := rawConnOf(conn)
	control(raw, func(fd uintptr) {
		size = b.size(fd)
		if size < wanted && b.force(fd, wanted) {
			size = b.size(fd)
		}
	})
	if size >= wanted {
		return size
	}
	// The BSDs refuse a size that is over their limit, so ask for less and less.
	for asked := b.trim(wanted); asked > size && asked >= minBuffer; asked /= 2 {
		if set(asked) == nil {
			size = asked
			control(raw, func(fd uintptr) { size = cmp.Or(b.size(fd), asked) })
			break
		}
	}
	return size
}
