package qlog

import (
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
)

const (
	batchBytes = 256 << 10
	// maxPacked is more than any event's numbers take.
	maxPacked = 512
	// maxDetails is how many events of a batch may have a connection, an address or a
	// new text. Those are rare: a text that is the same as the last takes no room.
	maxDetails = 256
)

// batch holds events in fixed memory. An Event has some 270 bytes, most of them zero,
// so its numbers are packed as varints, in about 20.
type batch struct {
	packed  []byte
	details []details
	// latest is the time of the last event, and the base for the next one's.
	latest mono.Time
	// The dropped events all came after those that are held.
	events, dropped uint64
}

// details holds the fields of an event that are not numbers.
type details struct {
	connection    *recording.Connection
	addr          netip.AddrPort
	reason, state string
}

func newBatch() *batch {
	return &batch{packed: make([]byte, 0, batchBytes), details: make([]details, 0, maxDetails)}
}

func (b *batch) reset() { *b = batch{packed: b.packed[:0], details: b.details[:0]} }

// isWorthWriting reports whether to wake the goroutine. It does so early, to leave room for the
// events that arrive until the goroutine runs.
func (b *batch) isWorthWriting() bool {
	return len(b.packed) >= batchBytes/8 || len(b.details) >= maxDetails/8
}

// add reports whether there was room.
func (b *batch) add(event *recording.Event) bool {
	if len(b.packed) > batchBytes-maxPacked || len(b.details) == maxDetails {
		b.dropped++
		return false
	}
	c, step := cursor{bytes: b.packed}, event.At-b.latest
	place := b.placeOf(details{event.Connection, event.Addr, event.Reason, event.Control.State})
	number(&c, &step)
	number(&c, &place)
	c.numbersOf(event)
	b.packed = c.bytes
	b.latest = event.At
	b.events++
	return true
}

// placeOf returns one more than the index of d, which it adds if need be, or zero for none.
func (b *batch) placeOf(d details) int {
	if d == (details{}) {
		return 0
	}
	// A controller has a few states, and a message a few reasons to be given up.
	const recent = 16
	for i := len(b.details) - 1; i >= max(0, len(b.details)-recent); i-- {
		if b.details[i] == d {
			return i + 1
		}
	}
	b.details = append(b.details, d)
	return len(b.details)
}

// all yields each event in turn. An event is valid only until the next.
func (b *batch) all(yield func(*recording.Event) bool) {
	var event recording.Event
	for c := (cursor{bytes: b.packed, unpacks: true}); len(c.bytes) > 0; {
		var (
			step  mono.Time
			place int
		)
		number(&c, &step)
		number(&c, &place)
		event = recording.Event{At: event.At + step}
		c.numbersOf(&event)
		if place > 0 {
			d := &b.details[place-1]
			event.Connection = d.connection
			event.Addr = d.addr
			event.Reason = d.reason
			event.Control.State = d.state
		}
		if !yield(&event) {
			return
		}
	}
}

// cursor packs values or unpacks them, so that one list of fields serves both ways.
type cursor struct {
	bytes   []byte
	unpacks bool
}

func (c *cursor) numbersOf(e *recording.Event) {
	number(c, &e.Kind)
	number(c, &e.Blocker)
	if f := &e.Frame; c.has(*f != recording.Frame{}) {
		number(c, &f.Type)
		number(c, &f.Number)
		number(c, &f.Bytes)
	}
	if m := &e.Message; c.has(*m != recording.Message{}) {
		number(c, &m.Number)
		number(c, &m.Channel)
		number(c, &m.Mode)
		number(c, &m.Bytes)
		number(c, &m.Offset)
		number(c, &m.Length)
		number(c, &m.TTL)
		number(c, &m.Key)
		c.flag(&m.Latest)
	}
	if k := &e.Control; e.Kind == recording.ControllerAnswered {
		c.float(&k.Rate)
		c.float(&k.Repair)
		c.float(&k.Target)
		number(c, &k.Window)
		number(c, &k.Gap)
		number(c, &k.Burst)
		number(c, &k.Wake)
		number(c, &k.ECN)
		c.flag(&k.Arrivals)
		number(c, &k.InFlight)
		number(c, &k.MTU)
		number(c, &k.RTT)
		number(c, &k.LatestRTT)
		number(c, &k.MinRTT)
	}
}

// has returns whether a group of fields follows, which only the packer can say.
func (c *cursor) has(follows bool) bool {
	c.flag(&follows)
	return follows
}

func (c *cursor) flag(value *bool) {
	var bit uint8
	if *value {
		bit = 1
	}
	number(c, &bit)
	if c.unpacks {
		*value = bit != 0
	}
}

func (c *cursor) float(value *float64) {
	bits := math.Float64bits(*value)
	number(c, &bits)
	if c.unpacks {
		*value = math.Float64frombits(bits)
	}
}

func number[T ~uint8 | ~int | ~int64 | ~uint64](c *cursor, value *T) {
	if !c.unpacks {
		c.bytes = binary.AppendUvarint(c.bytes, uint64(*value))
		return
	}
	read, size := binary.Uvarint(c.bytes)
	*value = T(read)
	c.bytes = c.bytes[size:]
}
