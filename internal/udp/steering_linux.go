package udp

import (
	"errors"
	"fmt"
	"math"
	"net"
	"syscall"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// ListenSteered opens sockets on one address, which is as for [Listen] and must be free.
// The program reads a datagram's payload, and returns the index of the socket that gets
// it: see SO_ATTACH_REUSEPORT_CBPF in socket(7). If the kernel refuses that, the error
// is [ErrNoSteering].
func ListenSteered(addr string, sockets int, program []bpf.Instruction) (*SteeredPort, error) {
	// The first socket gets SO_REUSEPORT only once it is bound. With it, the bind would
	// succeed on a port that others share, and port 0 could be given such a port.
	first, err := bind(addr, false, nil)
	if err != nil {
		return nil, err
	}
	p := &SteeredPort{Conns: []net.PacketConn{first}}
	if err := p.share(sockets, program, reusePort); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *SteeredPort) share(sockets int, program []bpf.Instruction, reusePort func(fd uintptr) error) error {
	first := p.Conns[0]
	if err := onConn(first, reusePort); err != nil {
		return fmt.Errorf("%w: SO_REUSEPORT: %w", ErrNoSteering, err)
	}
	for len(p.Conns) < sockets {
		conn, err := bind(first.LocalAddr().String(), false, Options{ReusePort: true}.apply)
		if errors.Is(err, unix.EADDRINUSE) {
			// gVisor does so. Setting the option sooner does not help, as it ignores the program
			// too.
			return fmt.Errorf("%w: SO_REUSEPORT has no effect on a bound socket", ErrNoSteering)
		}
		if err != nil {
			return err
		}
		p.Conns = append(p.Conns, conn)
	}
	if err := attachProgram(first, program); err != nil {
		return err
	}
	return p.addGuard()
}

func attachProgram(conn net.PacketConn, program []bpf.Instruction) error {
	assembled, err := bpf.Assemble(program)
	if err != nil {
		return fmt.Errorf("assemble the steering program: %w", err)
	}
	filter := make([]unix.SockFilter, len(assembled))
	for i, in := range assembled {
		filter[i] = unix.SockFilter{Code: in.Op, Jt: in.Jt, Jf: in.Jf, K: in.K}
	}
	err = onConn(conn, func(fd uintptr) error {
		return unix.SetsockoptSockFprog(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_REUSEPORT_CBPF,
			&unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]})
	})
	if err != nil {
		return fmt.Errorf("%w: SO_ATTACH_REUSEPORT_CBPF: %w", ErrNoSteering, err)
	}
	return nil
}

// addGuard makes every later bind to the port fail. Otherwise a socket of the same user with
// SO_REUSEPORT could join and receive nothing, or take the traffic of one address.
//
// Linux judges a bind by the newest socket that it overlaps (udp_lib_lport_inuse in
// net/ipv4/udp.c), so the guard is a last socket without SO_REUSEPORT. SO_REUSEADDR, for
// a moment, lets it in. It is tied to an interface that does not exist, and so is given
// no datagram. Before Linux 5.7 that takes a privilege, and the port goes unguarded.
func (p *SteeredPort) addGuard() error {
	if err := setOnEach(unix.SO_REUSEADDR, 1, p.Conns...); err != nil {
		return err
	}
	guard, err := bind(p.Conns[0].LocalAddr().String(), false, func(_, _ string, raw syscall.RawConn) error {
		return onRawConn(raw, socketOption(unix.SO_REUSEADDR, 1))
	})
	if err != nil {
		return err
	}
	if setOnEach(unix.SO_BINDTOIFINDEX, math.MaxInt32, guard) == nil && setOnEach(unix.SO_REUSEADDR, 0, guard) == nil {
		p.guard = guard
	} else if err := guard.Close(); err != nil {
		return err
	}
	return setOnEach(unix.SO_REUSEADDR, 0, p.Conns...)
}

func setOnEach(option, value int, conns ...net.PacketConn) error {
	for _, conn := range conns {
		if err := onConn(conn, socketOption(option, value)); err != nil {
			return fmt.Errorf("set socket option %d: %w", option, err)
		}
	}
	return nil
}

func socketOption(option, value int) func(fd uintptr) error {
	return func(fd uintptr) error { return unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, option, value) }
}

func onConn(conn net.PacketConn, f func(fd uintptr) error) error {
	return onRawConn(rawConnOf(conn), f)
}
