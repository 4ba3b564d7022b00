//go:build !js

package webrtc

import (
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/pion/transport/v5/deadline"
)

// sessionConn is one browser's share of the server's socket, as a [net.PacketConn] for DTLS.
type sessionConn struct {
	socket       socket
	remote       *net.UDPAddr
	incoming     <-chan []byte
	readDeadline *deadline.Deadline
	closed       chan struct{}
	closing      sync.Once
}

func newSessionConn(socket socket, remote netip.AddrPort, incoming <-chan []byte) *sessionConn {
	return &sessionConn{
		socket:       socket,
		remote:       net.UDPAddrFromAddrPort(remote),
		incoming:     incoming,
		readDeadline: deadline.New(),
		closed:       make(chan struct{}),
	}
}

func (c *sessionConn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	select {
	case datagram := <-c.incoming:
		return copy(buffer, datagram), c.remote, nil
	case <-c.readDeadline.Done():
		return 0, nil, os.ErrDeadlineExceeded
	case <-c.closed:
		return 0, nil, net.ErrClosed
	}
}

// WriteTo treats a failure as a loss, since an error would end the SCTP association.
func (c *sessionConn) WriteTo(datagram []byte, _ net.Addr) (int, error) {
	_, _ = c.socket.WriteToUDPAddrPort(datagram, c.remote.AddrPort())
	return len(datagram), nil
}

func (c *sessionConn) Close() error {
	c.closing.Do(func() { close(c.closed) })
	return nil
}

func (c *sessionConn) LocalAddr() net.Addr { return c.socket.LocalAddr() }

func (c *sessionConn) SetDeadline(t time.Time) error { return c.SetReadDeadline(t) }

func (c *sessionConn) SetReadDeadline(t time.Time) error {
	c.readDeadline.Set(t)
	return nil
}

// SetWriteDeadline does nothing, as a write waits for no peer.
func (*sessionConn) SetWriteDeadline(time.Time) error { return nil }
