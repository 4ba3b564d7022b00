package udp

import (
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// dontFragment is both IP_DONTFRAGMENT and IPV6_DONTFRAG.
const dontFragment = 14

func forbidFragments(fd uintptr, f families) bool {
	ipv4 := !f.ipv4 || forbidFragmentsAt(windows.Handle(fd), windows.IPPROTO_IP, windows.IP_MTU_DISCOVER)
	ipv6 := !f.ipv6 || forbidFragmentsAt(windows.Handle(fd), windows.IPPROTO_IPV6, windows.IPV6_MTU_DISCOVER)
	return ipv4 && ipv6
}

// forbidFragmentsAt prefers the probing mode, which older versions lack.
func forbidFragmentsAt(socket windows.Handle, level, mtuDiscover int) bool {
	return windows.SetsockoptInt(socket, level, mtuDiscover, windows.IP_PMTUDISC_PROBE) == nil ||
		windows.SetsockoptInt(socket, level, dontFragment, 1) == nil
}

func isIPv6Only(fd uintptr) bool {
	only, _ := windows.GetsockoptInt(windows.Handle(fd), windows.IPPROTO_IPV6, windows.IPV6_V6ONLY)
	return only != 0
}

func (b buffer) size(fd uintptr) int {
	option := [...]int{receiveBuffer: windows.SO_RCVBUF, sendBuffer: windows.SO_SNDBUF}[b]
	size, _ := windows.GetsockoptInt(windows.Handle(fd), windows.SOL_SOCKET, option)
	return size
}

var (
	kernel32                  = windows.NewLazySystemDLL("kernel32.dll")
	queryPerformanceCounter   = kernel32.NewProc("QueryPerformanceCounter")
	queryPerformanceFrequency = kernel32.NewProc("QueryPerformanceFrequency")
)

// instant is a reading of the performance counter. Go's own monotonic clock is the
// system's interrupt time, which moves in steps of up to 15.6 ms.
//
// Timers still run on Go's clock, and so may fire up to a step early by this one.
type instant struct {
	at time.Time
	// frequency is zero if the counter is not in use.
	ticks, frequency int64
}

func currentInstant() instant {
	now := time.Now()
	// The virtual time of testing/synctest has no monotonic reading for Round to strip.
	if now == now.Round(0) { //nolint:staticcheck // Equal would ignore that reading
		return instant{at: now}
	}
	return instant{ticks: query(queryPerformanceCounter), frequency: query(queryPerformanceFrequency)}
}

func (i instant) elapsed() time.Duration {
	if i.frequency == 0 {
		return time.Since(i.at)
	}
	return ticksToDuration(query(queryPerformanceCounter)-i.ticks, i.frequency)
}

// query calls either function. Neither fails on Windows XP or later. LazyProc.Call
// would allocate.
func query(function *windows.LazyProc) (value int64) {
	_, _, _ = syscall.SyscallN(function.Addr(), uintptr(unsafe.Pointer(&value)))
	return value
}
