package udp

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"
)

// singleConn moves one datagram a call through a socket of the system's, with its
// control messages. It allocates nothing.
type singleConn struct {
	systemConn
	received, sent controlBuffer
}

// read also returns the datagram's control messages, which last until the next read.
func (c *singleConn) read(buffer []byte) (p Packet, control []byte, err error) {
	var n, controlLen int
	if len(c.received.bytes) > 0 { // the system has control messages
		n, controlLen, _, p.Remote, err = c.ReadMsgUDPAddrPort(buffer, c.received.bytes[:])
	} else {
		n, p.Remote, err = c.ReadFromUDPAddrPort(buffer)
	}
	if err != nil {
		return Packet{}, nil, err
	}
	control = c.received.bytes[:controlLen]
	return Packet{Data: buffer[:n], Remote: unmap(p.Remote), Local: parseLocal(control), ECN: parseECN(control)}, control, nil
}

func (c *singleConn) send(p *Packet, data []byte) error {
	return writeWithFallback(c.source(p), p.ECN, func(source netip.Addr, ecn byte) error {
		return c.write(data, source, unmap(p.Remote), ecn)
	})
}

// writeWithFallback does without the codepoint, and then without the source, if the system refuses them.
func writeWithFallback(source netip.Addr, ecn byte, write func(source netip.Addr, ecn byte) error) error {
	for {
		err := write(source, ecn)
		switch errno, _ := errors.AsType[syscall.Errno](err); {
		case ecn != 0 && mayBlameECN(errno):
			ecn = 0
		case source.IsValid() && mayBlameSource(errno):
			source = netip.Addr{}
		default:
			return err
		}
	}
}

func (c *singleConn) write(data []byte, source netip.Addr, to netip.AddrPort, ecn byte) (err error) {
	control := c.marker.appendECN(appendSource(c.sent.bytes[:0], source), ecn, to.Addr())
	switch {
	case c.connected && len(control) > 0:
		_, _, err = c.WriteMsgUDP(data, control, nil)
	case c.connected:
		_, err = c.Write(data)
	case len(control) > 0:
		_, _, err = c.WriteMsgUDPAddrPort(data, control, to)
	default:
		_, err = c.WriteToUDPAddrPort(data, to)
	}
	return err
}

// ECNCarrier is a connection that [Wrap] can set and read the ECN bits through,
// although it is no *net.UDPConn. The methods are those of [ECNConn].
type ECNCarrier interface {
	CanMark() bool
	Receive(buffer []byte) (Packet, error)
	Send(p Packet) error
}

// carrierConn is the datagramConn of an ECNCarrier.
type carrierConn struct {
	ECNCarrier
	clock *clock
}

func (c carrierConn) receive(buffer []byte) (Packet, error) {
	p, err := c.Receive(buffer)
	p.Arrived = c.clock.Now()
	return p, err
}

func (c carrierConn) send(p *Packet, data []byte) error {
	return c.Send(Packet{Data: data, Remote: p.Remote, ECN: p.ECN})
}

// ECNConn reads and sets the ECN bits of a connection's datagrams, where the system
// can. Unlike a [Socket] it sets no other option and takes datagrams of any size, as a
// relay of someone else's protocol must. One goroutine may receive while any others send.
type ECNConn struct {
	single  singleConn
	sending sync.Mutex
}

// NewECNConn asks the system for the ECN bits of what conn receives.
func NewECNConn(conn *net.UDPConn) *ECNConn {
	c := &ECNConn{single: singleConn{systemConn: systemConn{UDPConn: conn, connected: conn.RemoteAddr() != nil}}}
	control(rawConnOf(conn), func(fd uintptr) { c.single.marker = enableECN(fd, familiesOf(fd, boundAddr(conn))) })
	return c
}

// Conn returns the connection, for all else.
func (c *ECNConn) Conn() *net.UDPConn { return c.single.UDPConn }

// CanMark is as in [Limits].
func (c *ECNConn) CanMark() bool { return c.single.marker.enabled }

// Receive blocks until it has read a datagram into buffer.
func (c *ECNConn) Receive(buffer []byte) (Packet, error) {
	p, _, err := c.single.read(buffer)
	return p, err
}

// Send sends p as one datagram. A connected socket too needs p.Remote.
func (c *ECNConn) Send(p Packet) error {
	c.sending.Lock()
	defer c.sending.Unlock()
	return c.single.send(&p, p.Data)
}
