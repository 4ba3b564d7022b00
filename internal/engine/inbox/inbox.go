// Package inbox holds a connection's messages from their first fragment until the
// application reads them, and turns its reading into credit for the peer.
package inbox

import (
	"slices"

	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/prefetch"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/wire"
)

// Message is a message that has been read.
type Message struct {
	Channel int
	Mode    wire.Mode
	Data    []byte
	Arrived mono.Time
}

// delivery is a message or a bundle that waits to be read, in a pooled buffer.
type delivery struct {
	data    []byte
	arrived mono.Time
	// nextEntry is the offset of a bundle's next entry, and zero for a plain message.
	nextEntry int32
	channel   uint16
	// mode is the one that it was sent in.
	mode wire.Mode
	// headerSize is that of its [format.KeyHeader], if it has one.
	headerSize uint8
}

// applicationMode is Passive for a keyed message, even if its last attempt was reliable.
func (d *delivery) applicationMode() wire.Mode {
	if d.mode == wire.Reliable && int(d.headerSize) > format.ZeroKeyHeaderSize {
		return wire.Passive
	}
	return d.mode
}

// Queue holds deliveries in the order in which they will be read. A bundle counts as one.
type Queue = ring.Queue[delivery]

// Shared is what the inboxes of one host have in common.
type Shared struct {
	Buffers    reassembly.Memory
	MaxMessage int
	// HighPriority has an entry for each channel.
	HighPriority []bool
	// ArrivalTimes says that the application wants [Message.Arrived].
	ArrivalTimes bool
	// Arrived is the time that deliveries get. The connection sets it before it calls a sequencer.
	Arrived mono.Time
}

// Inbox is the receiving end of all of a connection's channels. It must not be
// copied after [Inbox.Init].
type Inbox struct {
	// Store is where the sequencers keep what they cannot deliver yet.
	Store  reassembly.Store
	Credit credit.Receiver

	shared *Shared
	// normal has the deliveries of the channels that have normal priority, and are not read separately.
	normal   Queue
	readable bool
	closed   bool
	// hasDelivered says that normal has had a delivery, and so has memory.
	hasDelivered bool
	// maxVersions is the [format.VersionLimit], or zero if the peer sends no key headers.
	maxVersions uint16
	optional    *optional
}

// optional is the state that most connections never need, so it is allocated on first use.
type optional struct {
	highPriority Queue
	// separate has an entry for each channel, once any is read separately.
	separate []*Queue
	// held has an entry for each channel, once a sequencer has held a message. A later
	// [Inbox.Separate] needs it to start the backlogs.
	held     []heldCost
	versions []*versions
	recorder *recorder
}

// heldCost is the cost of the messages in a channel's jitter buffer.
type heldCost struct{ reliable, expendable int64 }

func (in *Inbox) needOptional() *optional {
	if in.optional == nil {
		in.optional = new(optional)
	}
	return in.optional
}

// Init prepares a zero Inbox.
func (in *Inbox) Init(shared *Shared) { in.shared = shared }

// Open lets messages arrive, into a receive buffer of this size. maxVersions is zero unless the
// peer has [format.ExtensionLatest].
func (in *Inbox) Open(size int64, receiver credit.Receiver, maxVersions int) {
	in.maxVersions = uint16(maxVersions)
	in.Store = reassembly.NewStore(size, in.shared.Buffers, in)
	in.Credit = receiver
	switch high := in.shared.HighPriority; {
	case in.optional != nil && in.optional.separate != nil:
		in.Credit.TrackBacklogs(len(high), true)
	case slices.Contains(high, true) && slices.Contains(high, false):
		in.Credit.TrackBacklogs(len(high), false)
	}
}

// Close lets go of the messages that will never be complete. Those that have been
// delivered can still be read.
func (in *Inbox) Close() {
	in.Store = reassembly.Store{}
	in.closed = true
}

// Deliver is [reassembly.Sink]: a sequencer has released a message.
func (in *Inbox) Deliver(channel uint16, mode wire.Mode, data []byte) {
	d := delivery{data: data, arrived: in.shared.Arrived, channel: channel, mode: mode}
	if !in.takeHeader(&d) {
		in.shared.Buffers.Put(data)
		in.Store.Release(mode, len(data))
		in.Discard(mode, len(data))
		return
	}
	in.Credit.OnDelivered(channel, mode, reassembly.Cost(len(data)))
	q := in.queueOf(channel)
	in.readable = in.readable || q.Len() == 0
	q.Push(d)
	if r := in.recorder(); r != nil {
		r.onDelivered(&d)
	}
}

// takeHeader reads what the engine has put before the application's bytes, and reports whether the
// application is to get them. The size is checked again here, since a fragment does not show whether
// its message has a header.
func (in *Inbox) takeHeader(d *delivery) (wanted bool) {
	switch {
	case format.IsBundle(d.mode, d.data):
		d.nextEntry = int32(len(format.BundleMark))
		return len(d.data)-format.EscapeSize <= in.shared.MaxMessage
	case in.maxVersions > 0 && format.HasKeyMark(d.data) && !in.takeKeyHeader(d):
		return false
	}
	return len(d.data)-int(d.headerSize) <= in.shared.MaxMessage
}

func (in *Inbox) queueOf(channel uint16) *Queue {
	if o := in.optional; o != nil && o.separate != nil && o.separate[channel] != nil {
		return o.separate[channel]
	}
	if in.shared.HighPriority[channel] {
		return &in.needOptional().highPriority
	}
	in.hasDelivered = true
	return &in.normal
}

// Discard is for a [reassembly.Store]: a sequencer has released a message that is
// cancelled or outdated. It counts as delivered, and read at once.
func (in *Inbox) Discard(mode wire.Mode, size int) {
	if mode == wire.Reliable {
		in.Credit.OnDiscarded(reassembly.Cost(size))
	}
}

// OnHeld is for a [reassembly.Store]: a sequencer has begun or ceased to hold a message.
func (in *Inbox) OnHeld(channel uint16, mode wire.Mode, cost int64) {
	in.Credit.OnHeld(channel, mode, cost)
	o := in.needOptional()
	if o.held == nil {
		o.held = make([]heldCost, len(in.shared.HighPriority))
	}
	if mode == wire.Reliable {
		o.held[channel].reliable += cost
	} else {
		o.held[channel].expendable += cost
	}
}

// PollReadable reports, once, that a queue has stopped being empty.
func (in *Inbox) PollReadable() (readable bool) {
	readable, in.readable = in.readable, false
	return readable
}

// Len returns how many deliveries wait to be read, other than those of separate channels.
func (in *Inbox) Len() int {
	if in.optional == nil {
		return in.normal.Len()
	}
	return in.normal.Len() + in.optional.highPriority.Len()
}

// Next returns the queue that has the next of those.
func (in *Inbox) Next() *Queue {
	if o := in.optional; o != nil && o.highPriority.Len() > 0 {
		return &o.highPriority
	}
	return &in.normal
}

// Separate gives a channel a queue of its own, and moves its unread messages there. It returns nil
// if the channel already has one.
func (in *Inbox) Separate(channel uint16) *Queue {
	o := in.needOptional()
	if o.separate == nil {
		o.separate = make([]*Queue, len(in.shared.HighPriority))
		in.Credit.TrackBacklogs(len(o.separate), true)
		for d := range in.unread {
			in.Credit.AddBacklog(d.channel, d.mode, reassembly.Cost(len(d.data)))
		}
		for i, cost := range o.held {
			in.Credit.AddBacklog(uint16(i), wire.Reliable, cost.reliable)
			in.Credit.AddBacklog(uint16(i), wire.Passive, cost.expendable)
		}
	}
	if o.separate[channel] != nil {
		return nil
	}
	o.separate[channel] = new(Queue)
	for _, q := range [...]*Queue{&in.normal, &o.highPriority} {
		for range q.Len() {
			d := q.Pop()
			in.queueOf(d.channel).Push(d)
		}
	}
	return o.separate[channel]
}

// unread yields the deliveries of every queue. in.optional must not be nil.
func (in *Inbox) unread(yield func(*delivery) bool) {
	for _, q := range append([]*Queue{&in.normal, &in.optional.highPriority}, in.optional.separate...) {
		for i := 0; q != nil && i < q.Len(); i++ {
			if !yield(q.At(i)) {
				return
			}
		}
	}
}

// Read removes a queue's oldest message into m, with its data copied to buffer[:0]. It
// reports whether that has freed credit. The queue must not be empty.
func (in *Inbox) Read(q *Queue, m *Message, buffer []byte) (freed bool) {
	front := q.At(0)
	data, next := front.data[front.headerSize:], len(front.data)
	if front.nextEntry > 0 {
		data, next = format.NextEntry(front.data, int(front.nextEntry))
		front.nextEntry = int32(next)
	}
	m.Channel = int(front.channel)
	m.Mode = front.applicationMode()
	m.Data = append(buffer[:0], data...)
	if in.shared.ArrivalTimes {
		m.Arrived = front.arrived
	}
	in.Credit.OnRead()
	return next == len(front.data) && in.release(q.Pop())
}

func (in *Inbox) release(d delivery) (freed bool) {
	if r := in.recorder(); r != nil {
		r.onRead(&d)
	}
	if in.closed {
		return false // the buffer goes to the collector: the pool may have no timer left to trim it
	}
	in.shared.Buffers.Put(d.data)
	in.Store.Release(d.mode, len(d.data))
	in.Credit.OnReleased(d.channel, d.mode, reassembly.Cost(len(d.data)))
	return true
}

// Prefetch is for the place of the next delivery.
func (in *Inbox) Prefetch(depth prefetch.Depth) {
	if depth == 1 && in.hasDelivered {
		prefetch.Value(in.normal.At(in.normal.Len()))
	}
}
