// Package udp moves batches of datagrams through a socket. Begin with [Listen],
// or [Wrap] a connection that is already open.
//
// On Linux a UDP socket takes the batched path: recvmmsg and sendmmsg, with
// segmentation offload. Other systems and other connections take the portable
// path, one datagram a call. The build tag porous_portable forces it on Linux.
package udp

import (
	"net/netip"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// MaxDatagram is the size of the largest datagram that is read. A larger one is
// dropped and counted.
const MaxDatagram = 9000

// Immediately is a time for [Socket.WakeAt] that no later call can put off.
const Immediately mono.Time = 1

// Socket is a datagram socket that outlives every failure but its own closing. One goroutine at a
// time may call Wait, Read, LeavePoller and Sleep, and one may call Write. Any may call the rest.
type Socket interface {
	// Wait blocks until datagrams have arrived, the time from WakeAt has come, or the socket is
	// closed. It may return sooner. A Read must follow.
	Wait()
	// WakeAt sets the deadline of Wait, including one that is in progress. It replaces the time
	// that was set before, and holds for one return. Zero changes nothing.
	WakeAt(at mono.Time)
	// Read calls handle once with datagrams that have arrived, if there are any, and never blocks.
	// They are lent for the call, and may be modified. It reports whether more may be waiting.
	// Failures are counted. The only error is net.ErrClosed.
	Read(handle func([]Packet)) (more bool, err error)
	// Write sends what it can and counts the rest as dropped; a packet that
	// fails does not hold up the others. It keeps nothing of packets. It waits for
	// buffer space only on the portable path of a *net.UDPConn.
	Write(packets []Packet)
	// LeavePoller removes the socket from Go's netpoller until the next Wait, where it can. The
	// netpoller wakes a thread for each datagram, even if no goroutine is waiting for it.
	LeavePoller()
	// Sleep is time.Sleep that does not round up to a millisecond, where the system allows.
	Sleep(d time.Duration)

	// Now reads the socket's monotonic clock.
	Now() mono.Time
	// Addr returns the address that the socket is bound to.
	Addr() netip.AddrPort
	// Limits never change.
	Limits() Limits
	Stats() Stats
	// Close closes the connection and waits for the goroutine that reads ahead, if any.
	Close() error
}

// Limits holds the capabilities that the system has granted a socket. The zero value is also that
// of a connection that cannot be asked.
type Limits struct {
	// ReceiveBuffer is the size that it has got, or zero if that is unknown.
	ReceiveBuffer int
	// MayFragment says that a datagram over the path's MTU may arrive in fragments,
	// and so is no probe of that MTU.
	MayFragment bool
	// CanMark says that [Packet.ECN] is sent and read. Otherwise it is ignored, and zero.
	CanMark bool
}

// Stats says what a socket has dropped, and which path it takes.
type Stats struct {
	ReadErrors  uint64 // reads that failed
	Oversized   uint64 // datagrams that arrived larger than MaxDatagram
	KernelDrops uint64 // packets that the kernel dropped, mostly at a full buffer
	WriteErrors uint64 // datagrams that could not be sent
	Batched     bool   // one system call moves many packets
	Offload     bool   // the kernel splits segmented packets
}

// Packet is one datagram or, when Segment > 0, several back to back, each
// Segment bytes long but the last, which may be shorter. A Packet to be written
// has at most 44 segments and 65,000 bytes; one that was read may have more.
type Packet struct {
	Data    []byte
	Segment int
	// Remote is never IPv4-mapped. A zone is the name of its interface.
	Remote netip.AddrPort
	// Local is the address that the packet was sent to, or is to be sent from.
	// It is zero unless the socket is bound to a wildcard and the system can tell.
	// If it cannot be sent from, the system chooses another.
	Local netip.Addr
	// Arrived is when a packet that was read reached the machine, by [Socket.Now]: the kernel's
	// timestamp if there is one, and otherwise the moment at which it left the connection.
	// Datagrams that the kernel has coalesced share the time of the first.
	Arrived mono.Time
	// ECN is the two bits of explicit congestion notification in the IP header of each datagram.
	ECN byte
}

// Datagrams yields p's datagrams.
func (p *Packet) Datagrams(yield func([]byte) bool) {
	data := p.Data
	for p.Segment > 0 && len(data) > p.Segment {
		if !yield(data[:p.Segment:p.Segment]) {
			return
		}
		data = data[p.Segment:]
	}
	yield(data)
}

func (p *Packet) segmented() bool {
	return p.Segment > 0 && p.Segment < len(p.Data)
}

// count returns the number of datagrams in p. An empty datagram is one.
func (p *Packet) count() int {
	if !p.segmented() {
		return 1
	}
	return (len(p.Data) + p.Segment - 1) / p.Segment
}

// datagram returns the i-th of p's datagrams.
func (p *Packet) datagram(i int) []byte {
	if !p.segmented() {
		return p.Data
	}
	return p.Data[i*p.Segment : min((i+1)*p.Segment, len(p.Data))]
}
