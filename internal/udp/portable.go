package udp

import (
	"math"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/pkg/errors"
)

// wsaMessageSize is WSAEMSGSIZE, with which Windows fails the read of a datagram
// that does not fit.
const wsaMessageSize = syscall.Errno(10040)

// portable is the Socket that moves one datagram a call. A connection cannot be
// read without blocking, so a goroutine, the pump, reads ahead.
type portable struct {
	*base
	conn      net.PacketConn
	datagrams datagramConn
	// buffer is a byte too long, so that a datagram that was cut short shows.
	buffer [MaxDatagram + 1]byte
	queue  *queue
	pump   sync.WaitGroup
	wake   *time.Timer
	// spool is nil for a socket of the system's, whose writes wait for nothing but the link.
	spool *spool
}

func newPortable(b *base, conn net.PacketConn, datagrams datagramConn) *portable {
	s := &portable{base: b, conn: conn, datagrams: datagrams, queue: newQueue(), wake: time.NewTimer(math.MaxInt64)}
	s.wake.Stop()
	s.setTimer = func(d time.Duration) { s.wake.Reset(d) }
	s.pump.Go(func() {
		defer s.queue.end()
		for {
			if p, err := s.receive(); err != nil || !s.queue.put(p) {
				return
			}
		}
	})
	return s
}

func (s *portable) Wait() {
	select {
	case <-s.queue.readable:
	case <-s.done:
	case <-s.wake.C:
		s.clearTimer(func() { s.wake.Stop() })
	}
}

func (s *portable) Read(handle func([]Packet)) (more bool, err error) {
	if s.closed() {
		return false, net.ErrClosed
	}
	packets, more, err := s.queue.take()
	if len(packets) > 0 {
		handle(packets)
	}
	return more, err
}

func (*portable) LeavePoller() {}

func (*portable) Sleep(d time.Duration) { time.Sleep(d) }

// receive blocks until it has a datagram to deliver or the socket is closed.
func (s *portable) receive() (Packet, error) {
	for failures := 0; !s.closed(); {
		p, err := s.datagrams.receive(s.buffer[:])
		switch {
		case err == nil && len(p.Data) <= MaxDatagram:
			return p, nil
		case err == nil, errors.Is(err, syscall.EMSGSIZE), errors.Is(err, wsaMessageSize):
			s.oversized.Add(1)
			failures = 0
		case s.survives(err):
			if errors.Is(err, os.ErrDeadlineExceeded) {
				// A deadline left by the connection's first owner would fail every read.
				_ = s.conn.SetReadDeadline(time.Time{})
			}
			failures++
			s.backOff(failures)
		default:
			return Packet{}, net.ErrClosed
		}
	}
	return Packet{}, net.ErrClosed
}

func (s *portable) Write(packets []Packet) {
	for i := range packets {
		switch p := &packets[i]; {
		case !p.Remote.IsValid():
			s.dropPacket(p, syscall.EDESTADDRREQ)
		case s.spool == nil:
			s.write(p)
		case !s.spool.put(*p):
			s.dropPacket(p, syscall.ENOBUFS)
		}
	}
}

func (s *portable) write(p *Packet) {
	if s.closed() {
		s.dropPacket(p, net.ErrClosed)
		return
	}
	for i := range p.count() {
		data := p.datagram(i)
		err := s.datagrams.send(p, data)
		if err == nil {
			continue
		}
		s.drop(1, p.Remote, len(data), err)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			// A deadline left by the connection's first owner would fail every write.
			_ = s.conn.SetWriteDeadline(time.Time{})
		}
	}
}

func (s *portable) Stats() Stats { return s.snapshot() }

func (s *portable) Close() error {
	if s.spool != nil {
		s.spool.drain()
	}
	err := s.close()
	s.wake.Stop()
	s.queue.end()
	s.pump.Wait()
	return err
}

// datagramConn moves one datagram a call, for the portable path.
type datagramConn interface {
	// receive blocks until it has read a datagram into buffer.
	receive(buffer []byte) (Packet, error)
	// send sends data, one of p's datagrams.
	send(p *Packet, data []byte) error
}

// foreignConn is the datagramConn of any net.PacketConn.
type foreignConn struct {
	net.PacketConn
	clock *clock
}

func (c foreignConn) receive(buffer []byte) (Packet, error) {
	n, from, err := c.ReadFrom(buffer)
	if err != nil {
		return Packet{}, err
	}
	remote := addrPortOf(from)
	if !remote.IsValid() {
		return Packet{}, net.InvalidAddrError("the sender's address is not ip:port")
	}
	// Some connections report a datagram's full size when they have cut it short.
	return Packet{Data: buffer[:min(n, len(buffer))], Remote: remote, Arrived: c.clock.Now()}, nil
}

func (c foreignConn) send(p *Packet, data []byte) error {
	_, err := c.WriteTo(data, net.UDPAddrFromAddrPort(p.Remote))
	return err
}
