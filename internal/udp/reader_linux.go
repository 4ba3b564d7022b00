//go:build !porous_portable

package udp

import (
	"errors"
	"net"
	"os"
	"slices"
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
	inboxes        *inboxes
	gauge          gauge
	// streak counts the reads in a row that a small inbox would not have held.
	streak   int
	arrivals arrivals
}

func (r *reader) init(socket *base, fd *descriptor) {
	r.socket = socket
	r.fd = fd
	r.arrivals = newArrivals(&socket.clock)
	r.once = r.receive
	r.inboxes = plainInboxes
	if !fd.replaceable {
		r.enableGRO() // its first owner may have enabled it
	}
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
			time.Sleep(firstBackoff)
		}
		r.socket.clearTimer(func() {}) // it was not set on this descriptor
		return
	}
	err := open.raw.Read(r.untilReadable)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		r.socket.clearTimer(func() { r.setDeadline(time.Time{}) })
	} else if err != nil {
		time.Sleep(firstBackoff) // it is closed, as Read will say, or the netpoller has refused it
	}
}

func (r *reader) Read(handle func([]Packet)) (more bool, err error) {
	if r.inbox == nil && (r.errno == 0 || r.errno == unix.EAGAIN) {
		if err := r.fd.Control(r.once); err != nil {
			return false, err
		}
	}
	in, errno := r.inbox, r.errno
	r.inbox = nil
	r.errno = 0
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
	in := r.inboxes.get(&r.gauge)
	r.received, r.errno = receiveMessages(fd, in.headers[:len(in.slots)])
	if r.errno == 0 {
		r.arrivals.onRead(&r.socket.clock)
		r.inbox = in
		return
	}
	if r.errno == unix.EAGAIN {
		r.failuresInARow = 0
	}
	r.streak = 0
	r.inboxes.put(&r.gauge, in, false)
}

// deliver reports whether the inbox was full, so that more may be waiting.
func (r *reader) deliver(in *inbox, handle func([]Packet)) (more bool) {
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
	r.recycle(in)
	return more
}

// recycle gives an inbox back, and chooses the kind of the next. A stream of data or a long run of
// small datagrams needs a large one, but not a few of those that happen to come together.
func (r *reader) recycle(in *inbox) {
	const longRun, largeDatagram = 32, 1000
	if r.received < r.inboxes.fewSlots {
		r.streak = 0
		r.inboxes.put(&r.gauge, in, false)
		return
	}
	r.streak = min(r.streak+1, longRun)
	large := in.headers[0].transferred > largeDatagram
	stream := large && in.names[0] == in.names[1]
	r.inboxes.put(&r.gauge, in, large || r.streak == longRun)
	if stream && r.inboxes == plainInboxes {
		r.enableGRO()
	}
}

// enableGRO waits for a stream, since it takes seven times the memory. It is never undone: the
// kernel would no longer say how to split what it has already coalesced.
func (r *reader) enableGRO() {
	r.inboxes = groInboxes
	control(r.fd, func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_GRO, 1) }) // an old kernel does without
}

const (
	inboxSlots = 8
	// A slot holds a datagram that is a byte too long or, with GRO, the most that the kernel
	// coalesces. The excess keeps the starts of the slots, where small datagrams land, out of each
	// other's cache sets.
	plainSlotSize, groSlotSize = MaxDatagram + 24, 64<<10 + 256
)

// Inboxes are shared by all sockets, and held only while there is something to read.
var plainInboxes, groInboxes = inboxesOf(4, plainSlotSize), inboxesOf(2, groSlotSize)

// inboxes have slots of one size. A small one has fewSlots of them.
type inboxes struct {
	tiered[inbox]
	fewSlots int
}

func inboxesOf(fewSlots, slotSize int) *inboxes {
	return &inboxes{fewSlots: fewSlots, tiered: tiered[inbox]{create: func(large bool) *inbox {
		if large {
			return newInbox(inboxSlots, slotSize)
		}
		return newInbox(fewSlots, slotSize)
	}}}
}

// inbox is the memory for one call of recvmmsg.
type inbox struct {
	headers  [inboxSlots]mmsghdr
	vectors  [inboxSlots]unix.Iovec
	names    [inboxSlots]sockaddr
	controls [inboxSlots]controlBuffer
	packets  [inboxSlots]Packet
	slots    [][]byte // apart, so that the collector does not scan it
}

func newInbox(slots, slotSize int) *inbox {
	in := &inbox{slots: slices.Collect(slices.Chunk(make([]byte, slots*slotSize), slotSize))}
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
			p.Data = p.datagram(last)
			p.Segment = 0
			if len(p.Data) > MaxDatagram {
				oversized++
				continue
			}
		}
		packets = append(packets, p)
	}
	return packets, oversized
}
