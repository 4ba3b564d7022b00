//go:build !porous_portable

package udp

import (
	"net"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// batched is the Socket that moves many packets a call.
type batched struct {
	*base
	reader
	writer
	precise preciseTimer
}

func newSystemSocket(conn systemConn, o Options) Socket {
	fd := &descriptor{addr: conn.LocalAddr(), replaceable: o.exclusive}
	fd.current.Store(&openFile{conn.UDPConn, conn.raw, true})
	if o.exclusive {
		_ = fd.setPolled(true) // package net would allocate an error for each Wait that its timer ends
	}
	s := &batched{base: newBase(fd, fd, o)}
	s.limits = conn.limits
	s.reader.init(s.base, fd)
	s.writer.init(s.base, fd, conn)
	// A kernel that lacks GSO refuses its option, and we do without.
	control(fd, func(fd uintptr) {
		s.offload.Store(unix.SetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_SEGMENT, 0) == nil)
	})
	return s
}

func (s *batched) Stats() Stats {
	stats := s.snapshot()
	stats.Batched = true
	stats.Offload = s.offload.Load()
	return stats
}

func (s *batched) Sleep(d time.Duration) {
	if d > 0 {
		s.precise.set(d)
		time.Sleep(d)
	}
}

func (s *batched) Close() error {
	s.precise.close()
	return s.close()
}

// preciseTimer is a timerfd in the netpoller. An idle process waits there for whole milliseconds,
// but runs Go's timers that are due whenever a descriptor becomes readable.
type preciseTimer struct {
	mu     sync.Mutex
	closed bool
	// file is nil until the first use.
	file *os.File
	fd   int
}

// set ignores failures, which only make a sleep longer.
func (t *preciseTimer) set(d time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return
	}
	if t.file == nil {
		fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
		if err != nil {
			return
		}
		t.file = os.NewFile(uintptr(fd), "timerfd")
		t.fd = fd
	}
	const margin = 2 * time.Microsecond // so that Go's timer, which is set later, is due by then
	expiry := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(d + margin))}
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(t.fd), 0, uintptr(unsafe.Pointer(&expiry)), 0, 0, 0)
}

func (t *preciseTimer) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.closed = true
	if t.file != nil {
		_ = t.file.Close() // it holds nothing
	}
}

// descriptor is a socket's file descriptor. Go cannot take one out of its netpoller, or put one
// back, so it is replaced by a duplicate for that.
type descriptor struct {
	addr        net.Addr
	replaceable bool
	current     atomic.Pointer[openFile]
	// replacing keeps Close from missing a duplicate.
	replacing sync.Mutex
}

type openFile struct {
	file interface {
		SetReadDeadline(time.Time) error
		Close() error
	}
	raw    syscall.RawConn
	polled bool
}

func (d *descriptor) LocalAddr() net.Addr { return d.addr }

func (d *descriptor) Control(use func(fd uintptr)) error {
	for {
		open := d.current.Load()
		if open.raw.Control(use) == nil {
			return nil
		}
		if open == d.current.Load() {
			return net.ErrClosed
		}
	}
}

// setPolled changes nothing if it fails, as when the process has no descriptor to spare.
func (d *descriptor) setPolled(polled bool) error {
	d.replacing.Lock()
	defer d.replacing.Unlock()
	var duplicate int
	err := onRawConn(d, func(fd uintptr) (err error) {
		duplicate, err = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0)
		return err
	})
	if err != nil {
		return err
	}
	// NewFile polls a descriptor only if it is non-blocking. Our calls never block, whatever it is.
	// These fail only for a descriptor that is not open.
	_ = unix.SetNonblock(duplicate, polled)
	file := os.NewFile(uintptr(duplicate), "udp")
	raw, _ := file.SyscallConn()
	return d.current.Swap(&openFile{file, raw, polled}).file.Close()
}

func (d *descriptor) Close() error {
	d.replacing.Lock()
	defer d.replacing.Unlock()
	return d.current.Load().file.Close()
}
