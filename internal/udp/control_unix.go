//go:build linux || darwin || freebsd

package udp

import (
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// controlBuffer holds a datagram's control messages: ours take 120 bytes, and a
// wrapped connection may have others turned on.
type controlBuffer struct {
	_     [0]uint64 // aligns the headers
	bytes [256]byte
}

// trackLocal asks for the local address of each datagram, and reports success.
// A dual-stack socket gives IPv4 addresses in their mapped form.
func trackLocal(fd uintptr, ipv6 bool) bool {
	if ipv6 {
		return unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1) == nil
	}
	return unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, localIPv4Option, 1) == nil
}

// parseLocal returns the address that a datagram was sent to, or zero if it is
// unknown or no reply can come from it.
func parseLocal(control []byte) netip.Addr {
	var local netip.Addr
	if info := findControl[unix.Inet6Pktinfo](control, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO); info != nil {
		local = netip.AddrFrom16(info.Addr).Unmap()
		if local.Is6() && local.IsLinkLocalUnicast() {
			local = local.WithZone(zones.name(info.Ifindex))
		}
	} else {
		local = parseLocalIPv4(control)
	}
	if local.IsMulticast() {
		return netip.Addr{}
	}
	return local
}

// stampArrivals asks for the time at which each datagram came. A socket that refuses still works.
func stampArrivals(fd uintptr) {
	_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMP, 1)
}

// parseAge returns how long before wall, in Unix nanoseconds, a datagram came, or zero
// if that is unknown. The seconds are subtracted in their own type, which on 32-bit
// systems wraps in 2038.
func parseAge(control []byte, wall int64) time.Duration {
	stamp := findControl[unix.Timeval](control, unix.SOL_SOCKET, unix.SCM_TIMESTAMP)
	if stamp == nil {
		return 0
	}
	now := unix.NsecToTimespec(wall)
	return time.Duration(now.Sec-stamp.Sec)*time.Second + time.Duration(now.Nsec) - time.Duration(stamp.Usec)*time.Microsecond
}

// appendSource adds the message that sends a datagram from source, if it is valid.
func appendSource(control []byte, source netip.Addr) []byte {
	switch {
	case source.Is4():
		return appendSourceIPv4(control, source)
	case source.Is6():
		info := unix.Inet6Pktinfo{Addr: source.As16(), Ifindex: zones.index(source.Zone())}
		return appendControl(control, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, info)
	default:
		return control
	}
}

// controlData lists the payloads of the control messages in use.
type controlData interface {
	uint8 | uint16 | int32 | localIPv4 | unix.Inet6Pktinfo | unix.Timeval
}

// findControl returns a message's payload, or nil. Like appendControl, it works
// in place in a controlBuffer, because the helpers in x/net allocate.
func findControl[T controlData](control []byte, level, kind int32) *T {
	// This parses by hand, since this runs several times for each packet and x/sys's parser copies.
	for headerSize := unix.CmsgLen(0); len(control) >= headerSize; {
		header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
		size := int(header.Len) - headerSize
		if size < 0 || size > len(control)-headerSize {
			break
		}
		if header.Level == level && header.Type == kind && uintptr(size) >= unsafe.Sizeof(*new(T)) {
			return (*T)(unsafe.Pointer(&control[headerSize]))
		}
		control = control[min(unix.CmsgSpace(size), len(control)):]
	}
	return nil
}

func appendControl[T controlData](control []byte, level, kind int32, data T) []byte {
	start, size := len(control), int(unsafe.Sizeof(data))
	control = control[:start+unix.CmsgSpace(size)]
	header := (*unix.Cmsghdr)(unsafe.Pointer(&control[start]))
	*header = unix.Cmsghdr{Level: level, Type: kind}
	header.SetLen(unix.CmsgLen(size))
	*(*T)(unsafe.Pointer(&control[start+unix.CmsgLen(0)])) = data
	return control
}

// The systems' differences are as "Configuring UDP Sockets for ECN for Common Platforms"
// (draft-ietf-tsvwg-udp-ecn) records them.

const ecnBits = 0b11

// marker sets the ECN bits of a socket's datagrams. The zero marker sets none.
type marker struct {
	enabled, ipv6 bool
	// A message replaces the whole byte, so it must repeat the DSCP that the socket's owner has set.
	dscp4, dscp6 uint8
}

// enableECN asks for the ECN bits of each datagram. A system that refuses is taken not to set them either.
func enableECN(fd uintptr, f families) marker {
	m := marker{enabled: true, ipv6: f.ipv6}
	enable := func(level, report, class int) (dscp uint8) {
		m.enabled = unix.SetsockoptInt(int(fd), level, report, 1) == nil && m.enabled
		if value, err := unix.GetsockoptInt(int(fd), level, class); err == nil && value > 0 {
			return uint8(value) &^ ecnBits
		}
		return 0
	}
	if f.ipv4 && m.usesTOS() {
		m.dscp4 = enable(unix.IPPROTO_IP, unix.IP_RECVTOS, unix.IP_TOS)
	}
	if f.ipv6 {
		m.dscp6 = enable(unix.IPPROTO_IPV6, unix.IPV6_RECVTCLASS, unix.IPV6_TCLASS)
	}
	return m
}

// usesTOS reports whether the socket's IPv4 traffic goes by the options and messages of IPv4.
func (m marker) usesTOS() bool { return !m.ipv6 || mappedUsesTOS }

// appendECN adds the message that gives a datagram a codepoint, unless that is zero.
func (m marker) appendECN(control []byte, ecn byte, to netip.Addr) []byte {
	ecn &= ecnBits
	switch {
	case ecn == 0 || !m.enabled:
		return control
	case !to.Unmap().Is4() || !m.usesTOS():
		return appendControl(control, unix.IPPROTO_IPV6, unix.IPV6_TCLASS, int32(m.dscp6|ecn))
	case tosIsByte:
		return appendControl(control, unix.IPPROTO_IP, unix.IP_TOS, m.dscp4|ecn)
	default:
		return appendControl(control, unix.IPPROTO_IP, unix.IP_TOS, int32(m.dscp4|ecn))
	}
}

// parseECN returns a datagram's codepoint, or zero if it is unknown.
func parseECN(control []byte) byte {
	if tos := findControl[uint8](control, unix.IPPROTO_IP, receivedTOS); tos != nil {
		return *tos & ecnBits
	}
	if class := findControl[int32](control, unix.IPPROTO_IPV6, unix.IPV6_TCLASS); class != nil {
		return byte(*class & ecnBits)
	}
	return 0
}

func isIPv6Only(fd uintptr) bool {
	only, _ := unix.GetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_V6ONLY)
	return only != 0
}
