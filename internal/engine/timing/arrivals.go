package timing

import (
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
)

// No ack has room for more arrivals than this.
const maxArrivals = 512

// ArrivalLog keeps the receive timestamps of frames, for a peer that has asked for them. Each goes
// into two acks, since one may be lost. The zero ArrivalLog is ready.
type ArrivalLog struct {
	arrivals ring.Queue[format.Arrival]
	// fresh is how many of the newest have been in no ack.
	fresh int
}

// OnArrival takes a frame that the window has accepted.
func (l *ArrivalLog) OnArrival(id uint32, arrived mono.Time) {
	if l.arrivals.Len() == maxArrivals {
		l.arrivals.Pop()
	}
	l.arrivals.Push(format.Arrival{ID: id, Clock: microseconds(arrived)})
	l.fresh = min(l.fresh+1, maxArrivals)
}

// Append writes the timestamps for an outgoing ack, newest first, as far as there is room.
func (l *ArrivalLog) Append(dst []byte, room int) []byte {
	var before format.Arrival
	for i, limit := l.arrivals.Len()-1, len(dst)+room-format.MaxArrivalSize; i >= 0 && len(dst) <= limit; i-- {
		a := *l.arrivals.At(i)
		dst, before = format.AppendArrival(dst, before, a), a
	}
	for l.arrivals.Len() > l.fresh {
		l.arrivals.Pop()
	}
	l.fresh = 0
	return dst
}

// OneWay measures one-way delay, by matching the peer's receive timestamps with the transmissions
// that it acks. The zero OneWay is ready.
type OneWay struct {
	// sent has a frame for each transmission from first on.
	sent  ring.Queue[sentFrame]
	first uint64
	// offset is the peer's clock less ours, with the first frame's delay in it.
	offset    uint32
	hasOffset bool
	// clocks is the arrivals of one ack, by ID.
	clocks map[uint32]uint32
}

type sentFrame struct {
	id uint32
	// retransmitted says that a timestamp is ambiguous: it may belong to an earlier transmission.
	retransmitted bool
}

// OnSent must be called for every transmission from some number on.
func (o *OneWay) OnSent(number uint64, id uint32, retransmitted bool) {
	if o.sent.Len() == 0 {
		o.first = number
	}
	o.sent.Push(sentFrame{id, retransmitted})
}

// Forget says that the transmissions before this one are out of flight.
func (o *OneWay) Forget(oldest uint64) {
	for ; o.sent.Len() > 0 && o.first < oldest; o.first++ {
		o.sent.Pop()
	}
}

// OnAck sets Arrived in those of the acked frames whose arrival the ack reports.
func (o *OneWay) OnAck(acked []congestion.Transmission, s *format.Signals) {
	if o.clocks == nil {
		o.clocks = map[uint32]uint32{}
	}
	clear(o.clocks)
	for a := range s.EachArrival {
		o.clocks[a.ID] = a.Clock // of two duplicates, the earlier comes last
	}
	for i := range acked {
		t := &acked[i]
		if t.Number < o.first || t.Number-o.first >= uint64(o.sent.Len()) {
			continue
		}
		f := o.sent.At(int(t.Number - o.first))
		if clock, ok := o.clocks[f.id]; ok && !f.retransmitted {
			t.Arrived = o.unwrap(clock, t.At)
		}
	}
}

// unwrap returns a time within 36 minutes of the frame's departure, whatever the peer says.
func (o *OneWay) unwrap(clock uint32, sentAt mono.Time) mono.Time {
	if !o.hasOffset {
		o.offset = clock - microseconds(sentAt)
		o.hasOffset = true
	}
	delay := time.Duration(int32(clock-microseconds(sentAt)-o.offset)) * time.Microsecond
	return sentAt.Add(delay)
}
