package udp

import (
	"math"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// dropPrivileges makes the rest of a test an ordinary user's.
func dropPrivileges(t *testing.T) {
	runtime.LockOSThread() // never unlocked, so that the thread ends with the test
	var none [2]unix.CapUserData
	require.NoError(t, unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]))
}

func TestBufferGrowsAsFarAsAllowedAndNeverShrinks(t *testing.T) {
	limit := receiveBuffer.trim(math.MaxInt32)
	if limit > 64<<20 {
		t.Skip("this machine has no limit to speak of")
	}
	plain, forced := listenUDP(t, "127.0.0.1:0"), listenUDP(t, "127.0.0.1:0")
	t.Cleanup(func() { require.NoError(t, plain.Close()) })
	t.Cleanup(func() { require.NoError(t, forced.Close()) })
	want := limit
	withDescriptor(t, forced, func(fd int) error {
		if receiveBuffer.force(uintptr(fd), minBuffer) {
			want = 2 * limit
		}
		return nil
	})
	require.Equal(t, want, receiveBuffer.grow(forced, forced.SetReadBuffer, 2*limit))

	dropPrivileges(t)
	require.Equal(t, limit, receiveBuffer.grow(plain, plain.SetReadBuffer, 4*limit))
	require.Equal(t, want, receiveBuffer.grow(forced, forced.SetReadBuffer, 4*limit))
	require.Equal(t, 2*want, option(t, forced, unix.SOL_SOCKET, unix.SO_RCVBUF))
}
