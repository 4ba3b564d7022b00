package driver

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/pkg/mono"
)

// mailbox holds the datagrams that reach a driver by another way than its socket: from another
// host of its group, or from an attachment. It holds as much as a socket, and no memory while it is empty.
type mailbox struct {
	mu        sync.Mutex
	waiting   atomic.Pointer[udp.Copies]
	overflows atomic.Uint64
}

var spareCopies = sync.Pool{New: func() any { return new(udp.Copies) }}

// post adds one datagram to the mailbox, or counts it as dropped. It needs no lock.
func (d *Driver) post(p udp.Packet) {
	m := &d.mailbox
	m.mu.Lock()
	b := m.waiting.Load()
	first := b == nil
	if first {
		b = spareCopies.Get().(*udp.Copies)
		m.waiting.Store(b)
	}
	if !b.Add(p, udp.WantedBuffer) {
		m.overflows.Add(1)
	}
	m.mu.Unlock()
	if first {
		d.cfg.Socket.WakeAt(udp.Immediately)
	}
}

func (d *Driver) feedMailbox(now mono.Time) {
	m := &d.mailbox
	if m.waiting.Load() == nil {
		return
	}
	m.mu.Lock()
	b := m.waiting.Swap(nil)
	m.mu.Unlock()
	for _, p := range b.Packets {
		d.cfg.Endpoint.HandleDatagram(now, min(p.Arrived, now), p.Data, path.Route{Remote: p.Remote, Local: p.Local}, p.ECN)
	}
	b.Reset()
	spareCopies.Put(b)
}

// Overflows counts the datagrams that found the mailbox full. It needs no lock.
func (d *Driver) Overflows() uint64 { return d.mailbox.overflows.Load() }

// forward posts a datagram of p to the other drivers that it is for, and reports whether it is for d too.
func (d *Driver) forward(now mono.Time, datagram []byte, p *udp.Packet) (own bool) {
	for _, owner := range d.Steer(datagram) {
		if owner == d {
			own = true
			continue
		}
		arrived := max(owner.Now().Add(p.Arrived.Sub(now)), mono.Start) // each clock has its own epoch
		owner.post(udp.Packet{Data: datagram, Remote: p.Remote, Local: p.Local, Arrived: arrived, ECN: p.ECN})
	}
	return own
}

// attachment is a way for datagrams beside the socket. The engine answers a peer from the local
// address that it wrote to, so each attachment has one.
type attachment struct {
	local netip.Addr
	send  func(datagram []byte, to netip.AddrPort)
}

// Attach is transport.Host.Attach. It needs no lock.
func (d *Driver) Attach(send func(datagram []byte, to netip.AddrPort)) (receive func(datagram []byte, from netip.AddrPort)) {
	d.writing.Lock()
	defer d.writing.Unlock()
	address := [16]byte{0: 1} // in 100::/64, which no socket is bound to (RFC 6666)
	binary.BigEndian.PutUint64(address[8:], uint64(len(d.attachments)))
	local := netip.AddrFrom16(address)
	d.attachments = append(d.attachments, attachment{local, send})
	return func(datagram []byte, from netip.AddrPort) {
		from = netip.AddrPortFrom(from.Addr().Unmap(), from.Port())
		d.post(udp.Packet{Data: datagram, Remote: from, Local: local, Arrived: d.Now()})
	}
}

// route sends each packet by its attachment, or by the socket. The caller holds writing.
func (d *Driver) route(packets []udp.Packet) {
	for _, a := range d.attachments {
		packets = slices.DeleteFunc(packets, a.take)
	}
	d.cfg.Socket.Write(packets)
}

// take sends p if it is the attachment's, and reports whether it is.
func (a attachment) take(p udp.Packet) bool {
	if p.Local != a.local {
		return false
	}
	for datagram := range p.Datagrams {
		if len(datagram) <= format.BaseMTU { // so a probe of the MTU fails
			a.send(datagram, p.Remote)
		}
	}
	return true
}
