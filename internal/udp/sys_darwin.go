package udp

import "golang.org/x/sys/unix"

// forbidFragments can set only the options of the socket's own family.
func forbidFragments(fd uintptr, f families) bool {
	if !f.ipv6 {
		return unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_DONTFRAG, 1) == nil
	}
	if unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_DONTFRAG, 1) != nil {
		return false
	}
	release, _ := unix.Sysctl("kern.osrelease") // an unknown one counts as old
	return !f.ipv4 || darwinForbidsMappedFragments(release)
}

// How ECN works here. sys_linux.go describes these.
const mappedUsesTOS, receivedTOS, tosIsByte = false, unix.IP_RECVTOS, false
