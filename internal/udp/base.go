package udp

import (
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// eagerRetries is how many reads in a row may fail before the reader backs off.
	// Failures that concern one peer come in short runs, and cost no delay.
	eagerRetries = 32
	// The wait begins at firstBackoff, and doubles so many times.
	firstBackoff     = time.Millisecond
	backoffDoublings = 6
)

// A timer is left to fire this much too early, since that is cheaper than setting it again.
const timerSlack = time.Millisecond

// base is what the batched and portable sockets share: closing, the wake-up timer, and the handling
// of read errors.
type base struct {
	counters
	clock
	addr   netip.AddrPort
	limits Limits
	done   chan struct{}
	close  func() error

	timerMu sync.Mutex
	wakeAt  mono.Time
	// setTimer has a Wait return after this long. The caller holds timerMu.
	setTimer func(time.Duration)
}

// boundConn is what base needs of a connection.
type boundConn interface {
	LocalAddr() net.Addr
	Close() error
}

// newBase takes conn's descriptor as raw, or nil if it has none.
func newBase(conn boundConn, raw controller, o Options) *base {
	b := &base{clock: newClock(), addr: addrPortOf(conn.LocalAddr()), done: make(chan struct{})}
	b.onWriteError = o.OnWriteError
	b.drops.watch(raw)
	b.close = sync.OnceValue(func() error {
		close(b.done)
		b.drops.count() // for the last time
		if err := conn.Close(); !meansClosed(err) {
			return errors.Wrap(err, "close socket")
		}
		return nil
	})
	return b
}

func (b *base) WakeAt(at mono.Time) {
	b.timerMu.Lock()
	defer b.timerMu.Unlock()
	nearEnough := b.wakeAt != 0 && b.wakeAt <= at && at.Sub(b.wakeAt) < timerSlack
	if at == 0 || b.wakeAt == Immediately || nearEnough {
		return
	}
	b.wakeAt = at
	b.setTimer(at.Sub(b.Now()))
}

// clearTimer forgets the time from WakeAt, and has stop do the same for the path's own timer.
func (b *base) clearTimer(stop func()) {
	b.timerMu.Lock()
	defer b.timerMu.Unlock()
	stop()
	b.wakeAt = 0
}

func (b *base) Addr() netip.AddrPort { return b.addr }

func (b *base) Limits() Limits { return b.limits }

func (b *base) closed() bool {
	select {
	case <-b.done:
		return true
	default:
		return false
	}
}

// survives reports whether the socket is still open after a read has failed with
// err, and counts the failure if so.
func (b *base) survives(err error) bool {
	// ENOTCONN is permanent: iOS has reclaimed the socket of a suspended application.
	if b.closed() || meansClosed(err) || errors.Is(err, syscall.ENOTCONN) {
		return false
	}
	b.readErrors.Add(1)
	return true
}

// backOff keeps a failure that persists from spinning the reader.
func (b *base) backOff(failuresInARow int) {
	if failuresInARow < eagerRetries {
		return
	}
	timer := time.NewTimer(firstBackoff << min(failuresInARow-eagerRetries, backoffDoublings))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-b.done:
	}
}

// meansClosed reports whether err is one of the errors with which connections say that they are
// closed.
func meansClosed(err error) bool {
	return errors.Is(err, net.ErrClosed) || errors.Is(err, os.ErrClosed) ||
		errors.Is(err, io.ErrClosedPipe) || errors.Is(err, io.EOF)
}

type counters struct {
	readErrors, oversized, writeErrors atomic.Uint64
	drops                              dropCounter
	onWriteError                       func(to netip.AddrPort, size int, err error)
}

// drop counts datagrams that could not be sent, and reports why.
func (c *counters) drop(datagrams int, to netip.AddrPort, size int, err error) {
	c.writeErrors.Add(uint64(datagrams))
	if c.onWriteError != nil && !meansClosed(err) {
		c.onWriteError(to, size, err)
	}
}

func (c *counters) dropPacket(p *Packet, err error) {
	c.drop(p.count(), p.Remote, len(p.datagram(0)), err)
}

func (c *counters) snapshot() Stats {
	return Stats{
		ReadErrors:  c.readErrors.Load(),
		Oversized:   c.oversized.Load(),
		KernelDrops: c.drops.count(),
		WriteErrors: c.writeErrors.Load(),
	}
}

// dropCounter follows the kernel's count of a socket's drops, which wraps, may have
// begun before the socket was ours, and ends with it.
type dropCounter struct {
	mu    sync.Mutex
	raw   controller
	last  uint32
	total uint64
}

func (d *dropCounter) watch(raw controller) {
	d.raw = raw
	control(raw, func(fd uintptr) { d.last = kernelDrops(fd) })
}

func (d *dropCounter) count() uint64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	control(d.raw, func(fd uintptr) {
		now := kernelDrops(fd)
		d.total += uint64(now - d.last)
		d.last = now
	})
	return d.total
}
