package udp

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

func forbidFragments(fd uintptr, f families) bool {
	ipv4 := !f.ipv4 || unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_DONTFRAG, 1) == nil
	ipv6 := !f.ipv6 || unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_DONTFRAG, 1) == nil
	return ipv4 && ipv6
}

// How ECN works here. sys_linux.go describes these.
const mappedUsesTOS, receivedTOS, tosIsByte = false, unix.IP_RECVTOS, true

const localIPv4Option = unix.IP_RECVDSTADDR

type localIPv4 = [4]byte

func parseLocalIPv4(control []byte) netip.Addr {
	if addr := findControl[localIPv4](control, unix.IPPROTO_IP, unix.IP_RECVDSTADDR); addr != nil {
		return netip.AddrFrom4(*addr)
	}
	return netip.Addr{}
}

func appendSourceIPv4(control []byte, source netip.Addr) []byte {
	return appendControl(control, unix.IPPROTO_IP, unix.IP_SENDSRCADDR, source.As4())
}

// reusePort uses the option that spreads traffic; SO_REUSEPORT does not.
func reusePort(fd uintptr) error {
	return unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEPORT_LB, 1)
}
