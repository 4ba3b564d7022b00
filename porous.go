package porous

import (
	"context"
	"net"

	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/transport"
)

// Listen returns a host on a UDP address such as "127.0.0.1:7777", or ":7777" for
// every address of the machine. Port 0 picks a free one.
func Listen(address string, options ...Option) (*Host, error) {
	cfg, err := configure(options)
	if err != nil {
		return nil, err
	}
	return transport.Listen(address, cfg)
}

// ListenOn returns a host that takes over conn, and closes it when it is closed.
// It grows conn's buffers if it can. Unless conn is a [*net.UDPConn], it writes from a
// goroutine of its own, so a write that blocks holds up no call.
func ListenOn(conn net.PacketConn, options ...Option) (*Host, error) {
	cfg, err := configure(options)
	if err != nil {
		return nil, err
	}
	return transport.ListenOn(conn, cfg)
}

// Dial connects to "host:port" from a socket of its own, which is closed when the
// connection ends. ctx limits only the wait for the connection to open. It tries
// each address of a name, as [transport.Host.Dial] does.
func Dial(ctx context.Context, address string, options ...Option) (*Peer, error) {
	cfg, err := configure(options)
	if err != nil {
		return nil, err
	}
	return transport.Dial(ctx, address, cfg)
}

// Simulate returns a host on a simulated socket. It works in virtual time while that network runs,
// and its calls never wait. onActivity, unless nil, is called whenever the host has done some work.
// Use it to take events with [transport.Host.Step], or to retry a send.
func Simulate(socket *netsim.Socket, onActivity func(*Host), options ...Option) (*Host, error) {
	cfg, err := configure(options)
	if err != nil {
		return nil, err
	}
	return transport.Simulate(socket, onActivity, cfg)
}
