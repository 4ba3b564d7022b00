//go:build !porous_portable

package udp

import (
	"errors"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// reader is the receiving half of a batched socket. The timer of Wait is the descriptor's read deadline.
type reader struct {
	socket *base
	fd     *descriptor

	// The callbacks are made once, or every read would allocate. They leave their results below.
	untilReadable func(fd uintptr) (done bool)
	once          func(fd uintptr)
	errno         unix.Errno
	// inbox is nil unless Wait has received messages for the next Read.
	inbox    *inbox
	received int

	failuresInARow int
	gauge          gauge
	// streak counts the reads in a row that a small inbox would not have held.
	streak   int
	arrivals arrivals
}

func (r *reader) init(socket *base, fd *descriptor) {
	r.socket, r.fd, r.arrivals = socket, fd, newArrivals(&socket.clock)
	r.once = r.receive
	r.untilReadable = func(fd uintptr) bool {
		r.receive(fd)
		return r.errno != unix.EAGAIN
	}
	socket.setTimer = func(d time.Duration) { r.setDeadline(time.Now().Add(d)) }
}

// setDeadline fails only where no Wait can be: outside the netpoller, or on a closed socket.
func (r *reader) setDeadline(t time.Time) { _ = r.fd.current.Load().file.SetReadDeadline(t) }

func (r *reader) LeavePoller() {
	if r.fd.replaceable && r.fd.current.Load().polled {
		_ = r.fd.setPolled(false) // it is only slower then
	}
}

// Wait receives as well, since the netpoller tells only of what arrives after a read has failed.
func (r *reader) Wait() {
	r.socket.backOff(r.failuresInARow)
	open := r.fd.current.Load()
	if !open.polled {
		if r.fd.setPolled(true) != nil {
			r.socket.backOff(eagerRetries)
		}
		r.socket.onTimer(func() {}) // it was not set on this descriptor
		return
	}
	err := open.raw.Read(r.untilReadable)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		r.socket.onTimer(func() { r.setDeadline(time.Time{}) })
	} else if err != nil {
		r.socket.backOff(eagerRetries) // it is closed, as Read will say, or the netpoller has refused it
	}
}

func (r *reader) Read(handle func([]Packet)) (more bool, err error) {
	if r.inbox == nil && (r.errno == 0 || r.errno == unix.EAGAIN) {
		if err := r.fd.Control(r.once); err != nil {
			return false, err
		}
	}
	in, errno := r.inbox, r.errno
	r.inbox, r.errno = nil, 0
	switch {
	case errno == 0:
		r.failuresInARow = 0
		return r.deliver(in, handle), nil
	case errno == unix.EAGAIN:
		r.arrivals.onRead(&r.socket.clock)
		r.arrivals.onEmpty()
		return false, nil
	case r.socket.survives(errno):
		r.failuresInARow++
		return r.failuresInARow < eagerRetries, nil
	default:
		return false, net.ErrClosed
	}
}

func (r *reader) receive(fd uintptr) {
	in := inboxes.get(&r.gauge)
	r.received, r.errno = receiveMessages(fd, in.headers[:len(in.slots)])
	if r.errno == 0 {
		r.arrivals.onRead(&r.socket.clock)
		r.inbox = in
		return
	}
	r.streak = 0
	inboxes.put(&r.gauge, in, false)
}

// deliver reports whether the inbox was full, so that more may be waiting.
func (r *reader) deliver(in *inbox, handle func([]Packet)) (more bool) {
	defer inboxes.put(&r.gauge, in, r.isFlood(in))
	packets, oversized := in.unpack(r.received, &r.arrivals)
	more = r.received == len(in.slots)
	if !more {
		r.arrivals.onEmpty()
	}
	if oversized > 0 {
		r.socket.oversized.Add(uint64(oversized))
	}
	if len(packets) > 0 {
		handle(packets)
	}
	return more
}

// isFlood tells a stream of data, or a long run of small datagrams, from a few of
// those that happen to come together.
func (r *reader) isFlood(in *inbox) bool {
	const longRun, large = 32, 1000
	if r.received < fewSlots {
		r.streak = 0
		return false
	}
	r.streak = min(r.streak+1, longRun)
	return r.streak == longRun || in.headers[0].transferred > large
}

const (
	fewSlots, inboxSlots = 2, 8
	// A slot holds the most that the kernel coalesces. The excess keeps the starts
	// of the slots, where small datagrams land, out of each other's cache sets.
	slotSize = 64<<10 + 256
)

// inboxes are shared by all sockets, and held only while there is something to read.
var inboxes = tiered[inbox]{create: newInbox}

// inbox is the memory for one call of recvmmsg.
type inbox struct {
	headers  [inboxSlots]mmsghdr
	vectors  [inboxSlots]unix.Iovec
	names    [inboxSlots]sockaddr
	controls [inboxSlots]controlBuffer
	packets  [inboxSlots]Packet
	slots    [][slotSize]byte // apart, so that the collector does not scan it
}

func newInbox(large bool) *inbox {
	slots := fewSlots
	if large {
		slots = inboxSlots
	}
	in := &inbox{slots: make([][slotSize]byte, slots)}
	for i := range in.slots {
		in.vectors[i].Base = &in.slots[i][0]
		in.vectors[i].SetLen(slotSize)
		in.headers[i].Msghdr = unix.Msghdr{
			Name: in.names[i].bytes(), Iov: &in.vectors[i], Iovlen: 1, Control: &in.controls[i].bytes[0],
		}
		in.rearm(i)
	}
	return in
}

// rearm restores the lengths that the kernel overwrites.
func (in *inbox) rearm(slot int) {
	in.headers[slot].Namelen = unix.SizeofSockaddrInet6
	in.headers[slot].SetControllen(len(in.controls[slot].bytes))
}

// unpack returns the packets in the first n slots, and the number of datagrams
// that it left out as too large.
func (in *inbox) unpack(n int, times *arrivals) (packets []Packet, oversized int) {
	packets = in.packets[:0]
	for i := range n {
		header := &in.headers[i]
		control := in.controls[i].bytes[:header.Controllen]
		p := Packet{
			Data:    in.slots[i][:header.transferred:header.transferred],
			Remote:  in.names[i].get(),
			Local:   parseLocal(control),
			Arrived: times.timeOf(control),
			ECN:     parseECN(control),
		}
		if segment := findControl[int32](control, unix.SOL_UDP, unix.UDP_GRO); segment != nil {
			p.Segment = int(*segment)
		}
		in.rearm(i)
		if len(p.datagram(0)) > MaxDatagram {
			// Only the last of the datagrams can be shorter than the first.
			last := p.count() - 1
			oversized += last
			if p.Data, p.Segment = p.datagram(last), 0; len(p.Data) > MaxDatagram {
				oversized++
				continue
			}
		}
		packets = append(packets, p)
	}
	return packets, oversized
}
