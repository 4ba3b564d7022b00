package udp

import (
	"os"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// forbidFragments also ignores the kernel's idea of the path's MTU, which a
// forged ICMP message can lower. The IPv4 option governs the IPv4 traffic of a
// dual-stack socket.
func forbidFragments(fd uintptr, f families) bool {
	set := func(level, option, value int) bool { return unix.SetsockoptInt(int(fd), level, option, value) == nil }
	ipv4 := !f.ipv4 || set(unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE)
	if !f.ipv6 {
		return ipv4
	}
	probes := set(unix.IPPROTO_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_PROBE)
	ipv6 := set(unix.IPPROTO_IPV6, unix.IPV6_DONTFRAG, 1) || probes
	return ipv4 && ipv6
}

// How ECN works here, and so on Android too.
const (
	// mappedUsesTOS says that the IPv4 traffic of an IPv6 socket goes by the options and
	// messages of IPv4. Elsewhere it goes by those of IPv6.
	mappedUsesTOS = true
	// receivedTOS is the type of the control message that has a datagram's TOS.
	receivedTOS = unix.IP_TOS
	// tosIsByte says that the message that sets the TOS holds a byte, and not an int.
	tosIsByte = false
)

// BufferRemedy says how a socket gets [WantedBuffer] on this system.
const BufferRemedy = "sysctl -w net.core.rmem_max=4194304 net.core.wmem_max=4194304"

var bufferOptions = [...]struct {
	size, force int
	limit       string
}{
	receiveBuffer: {unix.SO_RCVBUF, unix.SO_RCVBUFFORCE, "/proc/sys/net/core/rmem_max"},
	sendBuffer:    {unix.SO_SNDBUF, unix.SO_SNDBUFFORCE, "/proc/sys/net/core/wmem_max"},
}

// size is in the unit that is asked for: the kernel doubles that for its bookkeeping.
func (b buffer) size(fd uintptr) int {
	doubled, _ := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, bufferOptions[b].size)
	return doubled / 2
}

// force goes past the system's limit, which takes CAP_NET_ADMIN.
func (b buffer) force(fd uintptr, bytes int) bool {
	return unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, bufferOptions[b].force, bytes) == nil
}

// trim returns what the kernel would silently make of a request, which can be less
// than the socket has already.
func (b buffer) trim(bytes int) int {
	text, _ := os.ReadFile(bufferOptions[b].limit)
	if limit, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil {
		return min(bytes, limit)
	}
	return bytes
}

// kernelDrops reads the socket's count of drops, which wraps, from Linux 4.12 on.
// Unlike SO_RXQ_OVFL it costs a read nothing, and needs no later datagram to carry it.
func kernelDrops(fd uintptr) uint32 {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	return info[unix.SK_MEMINFO_DROPS]
}

func reusePort(fd uintptr) error {
	return unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEPORT, 1)
}
