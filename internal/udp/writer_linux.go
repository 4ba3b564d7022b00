//go:build !porous_portable

package udp

import (
	"math"
	"net/netip"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// writer is the sending half of a batched socket.
type writer struct {
	counts  *counters
	fd      *descriptor
	system  systemConn
	offload atomic.Bool
	send    func(fd uintptr, messages []mmsghdr) (int, unix.Errno)

	// The callback is made once, or every write would allocate.
	sendPending func(fd uintptr)
	pending     []Packet
}

func (w *writer) init(socket *base, fd *descriptor, system systemConn) {
	w.counts = &socket.counters
	w.fd = fd
	w.system = system
	w.send = sendMessages
	w.sendPending = func(fd uintptr) { w.write(fd, w.pending) }
}

func (w *writer) Write(packets []Packet) {
	if len(packets) == 0 {
		return
	}
	w.pending = packets
	if err := w.fd.Control(w.sendPending); err != nil {
		for i := range packets {
			w.counts.dropPacket(&packets[i], err)
		}
	}
	w.pending = nil
}

func (w *writer) write(fd uintptr, packets []Packet) {
	out := outboxes.Get().(*outbox)
	defer outboxes.Put(out)
	for i := range packets {
		switch p := &packets[i]; {
		case !p.Remote.IsValid():
			w.counts.dropPacket(p, unix.EDESTADDRREQ)
		case p.segmented() && len(p.Data) <= math.MaxUint16 && w.offload.Load():
			w.makeRoom(fd, out)
			out.addSegmented(p, w.system.source(p), w.system.marker)
		default:
			w.addSingly(fd, out, p)
		}
	}
	w.flush(fd, out)
}

func (w *writer) addSingly(fd uintptr, out *outbox, p *Packet) {
	source := w.system.source(p)
	for i := range p.count() {
		w.makeRoom(fd, out)
		out.addDatagram(p, p.datagram(i), source, w.system.marker)
	}
}

func (w *writer) makeRoom(fd uintptr, out *outbox) {
	if out.full() {
		w.flush(fd, out)
	}
}

func (w *writer) flush(fd uintptr, out *outbox) {
	for next := 0; next < out.used; {
		sent, errno := w.send(fd, out.headers[next:out.used])
		switch {
		case errno == 0:
			next += sent
			continue
		// The codepoint is removed first, since a datagram from another source may not reach its
		// peer.
		case errno == unix.EINTR, mayBlameECN(errno) && out.dropECN(next), mayBlameSource(errno) && out.dropSource(next):
			continue
		case out.segmented[next] != nil:
			w.retrySegmented(fd, out.segmented[next], errno)
		default:
			w.counts.drop(1, out.names[next].get(), int(out.vectors[next].Len), errno)
		}
		next++
	}
	out.reset()
}

// retrySegmented handles a segmented packet that the kernel refused. If offload may be the cause,
// it sends the datagrams singly.
//
// EIO always means that the route cannot offload. EINVAL may mean that too, but
// is also what a bad address gets, and before Linux 6.14 a segment over the MTU:
// offload is to blame only if the same datagrams then go through.
func (w *writer) retrySegmented(fd uintptr, p *Packet, errno unix.Errno) {
	switch errno {
	case unix.EIO, unix.EINVAL, unix.EOPNOTSUPP, unix.ENOPROTOOPT, unix.EMSGSIZE:
		wentThrough := w.sendSingly(fd, p)
		if errno == unix.EIO || errno != unix.EMSGSIZE && wentThrough {
			w.offload.Store(false)
		}
	default:
		w.counts.dropPacket(p, errno)
	}
}

// sendSingly sends a packet's datagrams without offload, and reports whether all were sent.
func (w *writer) sendSingly(fd uintptr, p *Packet) bool {
	out := outboxes.Get().(*outbox)
	defer outboxes.Put(out)
	dropped := w.counts.writeErrors.Load()
	w.addSingly(fd, out, p)
	w.flush(fd, out)
	return w.counts.writeErrors.Load() == dropped
}

const outboxSlots = 64

// outboxes are shared by all sockets, and held only during a write.
var outboxes = sync.Pool{New: func() any { return new(outbox) }}

// outbox is the memory for one call of sendmmsg.
type outbox struct {
	used     int
	headers  [outboxSlots]mmsghdr
	vectors  [outboxSlots]unix.Iovec
	names    [outboxSlots]sockaddr
	controls [outboxSlots]controlBuffer
	// segmented holds the packet behind each message that the kernel is to split.
	segmented [outboxSlots]*Packet
	// sourceLens holds how much of the start of each message's control names its source.
	sourceLens [outboxSlots]uint8
	// ecnLens holds how much of its end sets its codepoint.
	ecnLens [outboxSlots]uint8
}

func (out *outbox) full() bool { return out.used == outboxSlots }

func (out *outbox) addDatagram(p *Packet, data []byte, source netip.Addr, m marker) {
	out.add(data, out.endControl(out.beginControl(source), p, m), p.Remote)
}

func (out *outbox) addSegmented(p *Packet, source netip.Addr, m marker) {
	control := appendControl(out.beginControl(source), unix.SOL_UDP, unix.UDP_SEGMENT, uint16(p.Segment))
	out.segmented[out.used] = p
	out.add(p.Data, out.endControl(control, p, m), p.Remote)
}

func (out *outbox) beginControl(source netip.Addr) []byte {
	control := appendSource(out.controls[out.used].bytes[:0], source)
	out.sourceLens[out.used] = uint8(len(control))
	return control
}

func (out *outbox) endControl(control []byte, p *Packet, m marker) []byte {
	whole := m.appendECN(control, p.ECN, p.Remote.Addr())
	out.ecnLens[out.used] = uint8(len(whole) - len(control))
	return whole
}

// dropECN takes a message's codepoint away. It reports false if it had none.
func (out *outbox) dropECN(message int) bool {
	header, cut := &out.headers[message], int(out.ecnLens[message])
	header.SetControllen(int(header.Controllen) - cut)
	out.ecnLens[message] = 0
	return cut > 0
}

// dropSource leaves a message's source to the system. It reports false if the message had none.
func (out *outbox) dropSource(message int) bool {
	header, skipped := &out.headers[message], int(out.sourceLens[message])
	if skipped == 0 {
		return false
	}
	header.Control = &out.controls[message].bytes[skipped]
	out.sourceLens[message] = 0
	header.SetControllen(int(header.Controllen) - skipped)
	return true
}

func (out *outbox) add(data, control []byte, to netip.AddrPort) {
	header, vector, name := &out.headers[out.used], &out.vectors[out.used], &out.names[out.used]
	vector.Base = unsafe.SliceData(data)
	vector.SetLen(len(data))
	header.Msghdr = unix.Msghdr{
		Name: name.bytes(), Namelen: name.set(to), Iov: vector, Iovlen: 1, Control: unsafe.SliceData(control),
	}
	header.SetControllen(len(control))
	out.used++
}

// reset also drops the references to the caller's memory.
func (out *outbox) reset() {
	clear(out.vectors[:out.used])
	clear(out.segmented[:out.used])
	out.used = 0
}
