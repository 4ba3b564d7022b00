// Package inbox holds a connection's messages from their first fragment until the
// application reads them, and turns its reading into credit for the peer.
package inbox

import (
	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/tap"
	"github.com/porous-go/porous/internal/prefetch"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/wire"
)

// Message is a message that has been read.
type Message struct {
	Channel int
	Mode    wire.Mode
	Data    []byte
}

// delivery is a message or a bundle that waits to be read, in a pooled buffer.
type delivery struct {
	data []byte
	// nextEntry is the offset of a bundle's next entry, and zero for a plain message.
	nextEntry int32
	channel   uint16
	mode      wire.Mode
}

// Inbox is the receiving end of all of a connection's channels. It must not be
// copied after [Inbox.Init].
type Inbox struct {
	// Store is where the sequencers keep what they cannot deliver yet.
	Store  reassembly.Store
	Credit credit.Receiver

	buffers    reassembly.Memory
	deliveries ring.Queue[delivery]
	reliables  uint32
	arrived    bool
	closed     bool
	// hasDelivered says that deliveries has had one, and so has memory.
	hasDelivered bool
	recorded     *recorded
}

// recorded numbers the deliveries of a recording.
type recorded struct {
	tap *tap.Tap
	// delivered counts those since it began. read does too, and so starts below zero.
	delivered, read int64
}

// SetTap starts a recording of the messages that are delivered from now on. Nil stops it.
func (in *Inbox) SetTap(t *tap.Tap) {
	in.recorded = nil
	if t != nil {
		in.recorded = &recorded{tap: t, read: -int64(in.Len())}
	}
}

func (r *recorded) record(kind recording.Kind, count *int64, d *delivery) {
	*count++
	if *count > 0 {
		r.tap.Message(kind, recording.Message{Number: uint64(*count), Channel: int(d.channel), Mode: d.mode, Bytes: len(d.data)})
	}
}

// Init prepares an inbox with a receive buffer of this size.
func (in *Inbox) Init(size int64, buffers reassembly.Memory, receiver credit.Receiver) {
	in.Store = reassembly.NewStore(size, buffers, in)
	in.Credit = receiver
	in.buffers = buffers
}

// Close lets go of the messages that will never be complete. Those that have been
// delivered can still be read.
func (in *Inbox) Close() {
	in.Store = reassembly.Store{}
	in.closed = true
}

// Deliver is [reassembly.Sink]: a sequencer has released a message.
func (in *Inbox) Deliver(channel uint16, mode wire.Mode, data []byte) {
	if mode == wire.Reliable {
		in.reliables++
	}
	in.Credit.OnDelivered(mode, reassembly.Cost(len(data)))
	d := delivery{data: data, channel: channel, mode: mode}
	if format.IsBundle(mode, data) {
		d.nextEntry = int32(len(format.BundleMark))
	}
	in.arrived = in.arrived || in.deliveries.Len() == 0
	in.deliveries.Push(d)
	in.hasDelivered = true
	if r := in.recorded; r != nil {
		r.record(recording.MessageDelivered, &r.delivered, &d)
	}
}

// Discard is for a [reassembly.Store]: a sequencer has released a message that its
// sender has cancelled. It counts as delivered, and read at once.
func (in *Inbox) Discard(mode wire.Mode, size int) {
	if mode == wire.Reliable {
		in.reliables++
	}
	in.Credit.OnDelivered(mode, reassembly.Cost(size))
	in.Credit.OnReleased(mode, reassembly.Cost(size))
}

// OnHeld is for a [reassembly.Store]: a sequencer has begun or ceased to hold a message.
func (in *Inbox) OnHeld(cost int64) { in.Credit.OnHeld(cost) }

// PollReadable reports, once, that the inbox has stopped being empty.
func (in *Inbox) PollReadable() (readable bool) {
	readable, in.arrived = in.arrived, false
	return readable
}

// Len returns how many deliveries wait to be read. A bundle counts as one.
func (in *Inbox) Len() int { return in.deliveries.Len() }

// InBundle reports whether the next message is not the first of its delivery.
func (in *Inbox) InBundle() bool {
	return in.deliveries.Len() > 0 && int(in.deliveries.At(0).nextEntry) > len(format.BundleMark)
}

// Reliables counts the reliable messages ever delivered. A bundle counts as one.
func (in *Inbox) Reliables() uint32 { return in.reliables }

// Read removes the oldest message into m, with its data copied to buffer[:0]. It
// reports whether that has freed credit. The inbox must not be empty.
func (in *Inbox) Read(m *Message, buffer []byte) (freed bool) {
	front := in.deliveries.At(0)
	data, next := front.data, len(front.data)
	if front.nextEntry > 0 {
		data, next = format.NextEntry(front.data, int(front.nextEntry))
		front.nextEntry = int32(next)
	}
	m.Channel = int(front.channel)
	m.Mode = front.mode
	m.Data = append(buffer[:0], data...)
	in.Credit.OnRead()
	return next == len(front.data) && in.release(in.deliveries.Pop())
}

func (in *Inbox) release(d delivery) (freed bool) {
	if r := in.recorded; r != nil {
		r.record(recording.MessageRead, &r.read, &d)
	}
	if in.closed {
		return false // the buffer goes to the collector: the pool may have no timer left to trim it
	}
	in.buffers.Put(d.data)
	in.Store.Release(d.mode, len(d.data))
	in.Credit.OnReleased(d.mode, reassembly.Cost(len(d.data)))
	return true
}

// Prefetch is for the place of the next delivery.
func (in *Inbox) Prefetch(depth prefetch.Depth) {
	if depth == 1 && in.hasDelivered {
		prefetch.Value(in.deliveries.At(in.deliveries.Len()))
	}
}
