// Package tunnel lets several hosts, each with its own stack, share one UDP port. A remote server
// then needs only that port open, and works behind a relay.
package tunnel

import (
	"encoding/binary"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/internal/udp"
)

// Overhead is the bytes of the lane's number, which starts each datagram.
const Overhead = 4

const (
	maxDatagram  = 1500
	laneBacklog  = 2048
	socketBuffer = 4 << 20
)

// Tunnel is a socket with numbered lanes.
type Tunnel struct {
	conn    *udp.ECNConn
	reader  sync.WaitGroup
	packets sync.Pool

	mu    sync.Mutex
	lanes map[uint32]*Lane
}

type packet struct {
	udp.Packet
	buffer [maxDatagram]byte
}

// Listen opens a tunnel's socket.
func Listen(addr *net.UDPAddr) (*Tunnel, error) {
	conn, err := net.ListenUDP("udp", addr)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	// A smaller buffer only makes bursts likelier to lose datagrams.
	_ = conn.SetReadBuffer(socketBuffer)
	t := &Tunnel{conn: udp.NewECNConn(conn), lanes: map[uint32]*Lane{}, packets: sync.Pool{New: func() any { return new(packet) }}}
	t.reader.Go(t.read)
	return t, nil
}

// Addr returns the address of the socket.
func (t *Tunnel) Addr() net.Addr { return t.conn.Conn().LocalAddr() }

// Close closes the socket. Close the lanes first.
func (t *Tunnel) Close() {
	_ = t.conn.Conn().Close() // nothing is buffered that could be lost
	t.reader.Wait()
}

func (t *Tunnel) read() {
	for {
		p := t.packets.Get().(*packet)
		var err error
		p.Packet, err = t.conn.Receive(p.buffer[:])
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil || len(p.Data) < Overhead || !t.deliver(p) {
			t.packets.Put(p)
		}
	}
}

func (t *Tunnel) deliver(p *packet) bool {
	t.mu.Lock()
	lane := t.lanes[binary.BigEndian.Uint32(p.Data)]
	t.mu.Unlock()
	if lane == nil {
		return false
	}
	select {
	case lane.backlog <- p:
		return true
	default:
		return false
	}
}

// Lane is a [net.PacketConn] and a [udp.ECNCarrier] that reaches the lane of the same
// number in another tunnel. It has no deadlines; Close ends a read.
type Lane struct {
	tunnel  *Tunnel
	number  uint32
	backlog chan *packet
	closed  chan struct{}
	sent    atomic.Int64
}

// Open returns a new lane.
func (t *Tunnel) Open(number uint32) (*Lane, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lanes[number] != nil {
		return nil, errors.Errorf("lane %d is in use", number)
	}
	t.lanes[number] = &Lane{tunnel: t, number: number, backlog: make(chan *packet, laneBacklog), closed: make(chan struct{})}
	return t.lanes[number], nil
}

// Sent returns the bytes sent so far, with IP and UDP headers but without the
// lane's number, which is no cost of the stack's.
func (l *Lane) Sent() int64 { return l.sent.Load() }

// CanMark reports whether the tunnel's socket has ECN.
func (l *Lane) CanMark() bool { return l.tunnel.conn.CanMark() }

// Receive waits for a datagram.
func (l *Lane) Receive(buffer []byte) (udp.Packet, error) {
	select {
	case p := <-l.backlog:
		defer l.tunnel.packets.Put(p)
		return udp.Packet{Data: buffer[:copy(buffer, p.Data[Overhead:])], Remote: p.Remote, ECN: p.ECN}, nil
	case <-l.closed:
		return udp.Packet{}, net.ErrClosed
	}
}

// Send sends a datagram.
func (l *Lane) Send(p udp.Packet) error {
	scratch := l.tunnel.packets.Get().(*packet)
	defer l.tunnel.packets.Put(scratch)
	size := len(p.Data) + 40 + 8
	if p.Remote.Addr().Unmap().Is4() {
		size = len(p.Data) + 20 + 8
	}
	p.Data = append(binary.BigEndian.AppendUint32(scratch.buffer[:0], l.number), p.Data...)
	if err := l.tunnel.conn.Send(p); err != nil {
		return errors.WithStack(err)
	}
	l.sent.Add(int64(size))
	return nil
}

// ReadFrom is Receive without the ECN bits.
func (l *Lane) ReadFrom(data []byte) (int, net.Addr, error) {
	p, err := l.Receive(data)
	if err != nil {
		return 0, nil, err
	}
	return len(p.Data), net.UDPAddrFromAddrPort(p.Remote), nil
}

// WriteTo is Send without the ECN bits.
func (l *Lane) WriteTo(data []byte, addr net.Addr) (int, error) {
	to, ok := addr.(*net.UDPAddr)
	if !ok {
		return 0, errors.Errorf("%v is not a UDP address", addr)
	}
	if err := l.Send(udp.Packet{Data: data, Remote: to.AddrPort()}); err != nil {
		return 0, err
	}
	return len(data), nil
}

// Close frees the lane's number.
func (l *Lane) Close() error {
	l.tunnel.mu.Lock()
	defer l.tunnel.mu.Unlock()
	if l.tunnel.lanes[l.number] != l {
		return net.ErrClosed
	}
	delete(l.tunnel.lanes, l.number)
	close(l.closed)
	return nil
}

// LocalAddr returns the address of the tunnel.
func (l *Lane) LocalAddr() net.Addr { return l.tunnel.Addr() }

// SetDeadline is not supported.
func (*Lane) SetDeadline(time.Time) error { return os.ErrNoDeadline }

// SetReadDeadline is not supported.
func (*Lane) SetReadDeadline(time.Time) error { return os.ErrNoDeadline }

// SetWriteDeadline is not supported.
func (*Lane) SetWriteDeadline(time.Time) error { return os.ErrNoDeadline }
