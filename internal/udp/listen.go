package udp

import (
	"context"
	"net"
	"net/netip"
	"strings"
	"syscall"

	"github.com/pkg/errors"
)

// Options are the choices for a socket. ReusePort and IPv6Only are only for [Listen].
type Options struct {
	// ReusePort lets several sockets share a port, each serving some of the
	// remote addresses. It is an error on systems other than Linux and FreeBSD.
	ReusePort bool
	// IPv6Only keeps a socket on "[::]" from serving IPv4 too.
	IPv6Only bool
	// OnWriteError, unless nil, is told why datagrams of this size could not be sent.
	// Any goroutine may call it.
	OnWriteError func(to netip.AddrPort, size int, err error)

	// exclusive says that nobody else has the connection, so its descriptor may be replaced.
	exclusive bool
}

// Listen opens a socket on addr. Both ":port" and "[::]:port" serve IPv4 and
// IPv6; "0.0.0.0:port" serves IPv4 alone. The socket asks for large buffers, and
// that its datagrams are never fragmented, so that they can probe the path's MTU.
func Listen(addr string, o Options) (Socket, error) {
	conn, err := bind(addr, o.IPv6Only, o.apply)
	if err != nil {
		return nil, err
	}
	return Adopt(conn, o), nil
}

// bind calls prepare, unless nil, before the socket has its address.
func bind(addr string, ipv6Only bool, prepare func(network, address string, raw syscall.RawConn) error) (net.PacketConn, error) {
	if err := RefuseKey(addr); err != nil {
		return nil, errors.Wrap(err, "listen")
	}
	local, err := net.ResolveUDPAddr("udp", addr)
	if err != nil {
		return nil, errors.Wrapf(err, "listen on %q", addr)
	}
	network := "udp"
	if local.IP.To4() != nil {
		network = "udp4"
	} else if ipv6Only {
		network = "udp6"
	}
	config := net.ListenConfig{Control: prepare}
	conn, err := config.ListenPacket(context.Background(), network, local.String())
	return conn, errors.WithStack(err)
}

// ListenFor is [Listen] for a socket that talks only to remote, from any port. One for loopback
// stays on loopback.
func ListenFor(remote netip.Addr, o Options) (Socket, error) { return listenFor(remote, o, Listen) }

func listenFor(remote netip.Addr, o Options, listen func(string, Options) (Socket, error)) (Socket, error) {
	switch {
	case remote.IsLoopback() && remote.Is4():
		return listen("127.0.0.1:0", o)
	case remote.IsLoopback():
		return listen("[::1]:0", o)
	case remote.Is4():
		return listen("0.0.0.0:0", o)
	}
	s, err := listen("[::]:0", o)
	if err != nil || !s.Limits().MayFragment {
		return s, err
	}
	// FreeBSD and older macOS can forbid fragments only on a socket of one family.
	_ = s.Close() // it has not been used
	o.IPv6Only = true
	return listen("[::]:0", o)
}

// Adopt is [Wrap] for a connection that nobody else has, so that it can leave the netpoller.
func Adopt(conn net.PacketConn, o Options) Socket {
	o.exclusive = true
	return Wrap(conn, o)
}

func (o Options) apply(_, _ string, raw syscall.RawConn) error {
	if !o.ReusePort {
		return nil
	}
	return errors.Wrap(onRawConn(raw, reusePort), "share the port among sockets")
}

// Wrap takes over conn, and closes it when the Socket is closed.
//
// A *net.UDPConn is set up as by [Listen]. Any other connection has its buffers
// grown if it has the methods for that. It must report addresses that are a
// *net.UDPAddr or print as ip:port, and must accept a *net.UDPAddr as a destination.
// Its writes may block, and so are made from another goroutine.
func Wrap(conn net.PacketConn, o Options) Socket {
	if native, ok := conn.(*net.UDPConn); ok {
		if system, err := newSystemConn(native); err == nil {
			return newSystemSocket(system, o)
		}
	}
	b := newBase(conn, rawConnOf(conn), o)
	b.limits.ReceiveBuffer = growBuffers(conn)
	var datagrams datagramConn = foreignConn{conn, &b.clock}
	if carrier, ok := conn.(ECNCarrier); ok {
		datagrams = carrierConn{carrier, &b.clock}
		b.limits.CanMark = carrier.CanMark()
	}
	s := newPortable(b, conn, datagrams)
	s.spool = &spool{write: s.write}
	return s
}

// addrPortOf returns the zero AddrPort if addr does not print as ip:port.
func addrPortOf(addr net.Addr) netip.AddrPort {
	switch addr := addr.(type) {
	case nil:
		return netip.AddrPort{}
	case *net.UDPAddr:
		return unmap(addr.AddrPort())
	default:
		parsed, _ := netip.ParseAddrPort(addr.String())
		return unmap(parsed)
	}
}

func unmap(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

// RefuseKey rejects an address that may be a key, or a stack with one among its settings, without
// quoting it as package net would. Either ends up there when two arguments are swapped.
func RefuseKey(address string) error {
	const shortestKey = 32
	if len(address) >= shortestKey && (!strings.Contains(address, ":") || strings.Contains(address, "=")) {
		return &net.AddrError{Err: "missing port in address, which is not shown since it may be a key"}
	}
	return nil
}

// ErrNoSteering says that the system cannot choose among a port's sockets by a program.
var ErrNoSteering = errors.New("the system cannot steer datagrams among sockets")

// SteeredPort is a set of sockets on one port, among which the kernel chooses by a program.
type SteeredPort struct {
	// Conns are in the order of the program's answers. Closing one renumbers the
	// others, so they must all be closed together.
	Conns []net.PacketConn
	// guard keeps other sockets off the port. It is nil if the system has refused it.
	guard net.PacketConn
}

// Close frees the port, and closes those of Conns that are still open.
func (p *SteeredPort) Close() {
	for _, conn := range p.Conns {
		_ = conn.Close() // its Socket, if it had one, has closed it and reported on that
	}
	if p.guard != nil {
		_ = p.guard.Close() // it has never held a datagram
	}
}
