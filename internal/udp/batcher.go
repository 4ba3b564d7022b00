package udp

import (
	"net/netip"
	"sync"
)

const (
	// The kernel's limits on one segmented send (GSO).
	maxSegments = 44
	maxRunBytes = 65000

	smallBatch = 16 << 10
	// LargeBatch is the most bytes that a [Batcher] gathers for one write.
	LargeBatch = 4 * maxRunBytes
)

// Batcher gathers datagrams into batches for [Socket.Write]. They are built in
// place, and a run of equal ones to one peer becomes a single segmented packet.
type Batcher struct {
	// Write takes each batch, and must keep nothing of it.
	Write func([]Packet)
	batch *Batch // held only between Begin and Flush, so that idle hosts have none
	gauge gauge
}

// Batch is datagrams that a [Batcher] has gathered.
type Batch struct {
	pool        *sync.Pool
	packets     [64]Packet
	count, used int
	bytes       []byte
}

var sendBatches = tiered[Batch]{create: func(large bool) *Batch {
	if large {
		return &Batch{bytes: make([]byte, LargeBatch+MaxDatagram)}
	}
	return &Batch{bytes: make([]byte, smallBatch+MaxDatagram)}
}}

// Begin returns empty space for one datagram of up to [MaxDatagram] bytes.
func (o *Batcher) Begin() []byte {
	if b := o.batch; b != nil && (b.count == len(b.packets) || len(b.bytes)-b.used < MaxDatagram) {
		o.Flush()
	}
	if o.batch == nil {
		o.batch = sendBatches.get(&o.gauge)
	}
	b := o.batch
	return b.bytes[b.used : b.used : b.used+MaxDatagram]
}

// Commit adds the datagram that was appended to the space from Begin. The rest
// are those of a [Packet].
func (o *Batcher) Commit(datagram []byte, remote netip.AddrPort, local netip.Addr, ecn byte) {
	b := o.batch
	start := b.used
	b.used += len(datagram)
	if &datagram[0] != &b.bytes[start] { // the caller's append has reallocated it
		copy(b.bytes[start:b.used], datagram)
	}
	if b.count > 0 {
		if run := &b.packets[b.count-1]; run.Remote == remote && run.Local == local && run.ECN == ecn && run.extend(len(datagram)) {
			return
		}
	}
	b.packets[b.count] = Packet{Data: b.bytes[start:b.used], Remote: remote, Local: local, ECN: ecn}
	b.count++
}

// Flush writes what has gathered.
func (o *Batcher) Flush() { o.Take().Send(o.Write) }

// Take returns what has gathered, or nil, so that it can be sent while the next batch gathers.
func (o *Batcher) Take() *Batch {
	b := o.batch
	if b != nil {
		o.batch = nil
		b.pool = sendBatches.tier(&o.gauge)
		o.gauge.update(b.used > smallBatch)
	}
	return b
}

// Send passes the packets to write, if there are any. The batch must not be used again.
func (b *Batch) Send(write func([]Packet)) {
	if b == nil {
		return
	}
	if b.count > 0 {
		write(b.packets[:b.count])
	}
	b.count = 0
	b.used = 0
	b.pool.Put(b)
}

// extend grows p over the datagram that lies behind it, if the kernel can segment them again: all
// but the last must be of one size.
func (p *Packet) extend(size int) bool {
	segment := p.Segment
	if segment == 0 {
		segment = len(p.Data)
	}
	total := len(p.Data) + size
	if size > segment || len(p.Data)%segment != 0 || total > min(maxRunBytes, maxSegments*segment) {
		return false
	}
	p.Data = p.Data[:total]
	p.Segment = segment
	return true
}

// lightUses is how many uses in a row must fit the small size before a gauge goes
// back to it.
const lightUses = 32

// tiered lends I/O buffers to all the sockets of a process, in two sizes. A flood is
// much faster with large ones, and a process with only light traffic never has any.
type tiered[T any] struct {
	// create makes a buffer of either size.
	create       func(large bool) *T
	small, large sync.Pool
}

// gauge tracks which size of buffer one socket needs. It starts at small.
type gauge struct{ heavyFor uint8 }

// get lends a buffer of the size that g calls for.
func (t *tiered[T]) get(g *gauge) *T {
	if v := t.tier(g).Get(); v != nil {
		return v.(*T)
	}
	return t.create(g.heavyFor > 0)
}

// put takes back g's buffer, and is told whether a small one would have been full.
func (t *tiered[T]) put(g *gauge, v *T, heavy bool) {
	t.tier(g).Put(v)
	g.update(heavy)
}

func (g *gauge) update(heavy bool) {
	if heavy {
		g.heavyFor = lightUses
	} else if g.heavyFor > 0 {
		g.heavyFor--
	}
}

func (t *tiered[T]) tier(g *gauge) *sync.Pool {
	if g.heavyFor > 0 {
		return &t.large
	}
	return &t.small
}
