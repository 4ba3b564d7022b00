package udp

import (
	"net"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/bpf"
)

func TestSystemThatIgnoresALateReusePortCannotSteer(t *testing.T) {
	port := &SteeredPort{Conns: []net.PacketConn{listenUDP(t, "127.0.0.1:0")}}
	defer port.Close()
	ignored := func(uintptr) error { return nil }
	require.ErrorIs(t, port.share(2, []bpf.Instruction{bpf.RetConstant{}}, ignored), ErrNoSteering)
}
