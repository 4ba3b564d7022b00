// Package flight tracks a connection's sent frames until the window declares them acked or lost. It
// counts the bytes in flight, passes each outcome on to the frame's pieces, measures the delivery
// rate and the loss rate, and spaces frames with a [Pacer].
package flight

import (
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/prefetch"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/window"
)

type state uint8

const (
	inFlight               state = iota
	awaitingRetransmission       // lost, and to be retransmitted under its old ID
	finished
)

// transmission records one sending of a frame, and what it carried. It is QUIC's sent packet.
type transmission struct {
	pieces   []queue.Piece
	sentAt   mono.Time
	delivery deliverySnapshot
	bytes    int32
	state    state
	// repair marks a repair frame. trailing marks any other frame that is not the first of its
	// burst.
	repair, trailing bool
}

// Flight numbers a connection's transmissions from 1, and keeps those that are not finished. Like a
// QUIC packet number, a transmission's number is never reused, though a frame's ID may be. The zero
// Flight is ready once it has a Pool.
type Flight struct {
	Pool *Pool
	// sent runs from the oldest unfinished transmission, whose number is retired + 1.
	sent    ring.Queue[transmission]
	retired uint64
	bytes   int
	// oldPath is the last transmission on an earlier path. Those are no longer counted in flight.
	oldPath         uint64
	retransmissions *ring.Queue[window.Verdict] // allocated on first use

	delivery deliveryRate
	loss     lossRate
	Repairs  Repairs
}

// Repairs counts the bytes of repair frames, and the frames that the peer has rebuilt from them.
type Repairs struct{ Bytes, Recovered uint64 }

// Bytes returns what has been sent, and is neither acked nor lost.
func (f *Flight) Bytes() int { return f.bytes }

// Newest returns the number of the latest transmission, and so how many there were.
func (f *Flight) Newest() uint64 { return f.retired + uint64(f.sent.Len()) }

// Oldest returns the number of the first transmission that is not finished, or of the next.
func (f *Flight) Oldest() uint64 { return f.retired + 1 }

// Loss returns the share of recent frames that were lost, and the count of all.
func (f *Flight) Loss() (recent float64, total uint64) { return f.loss.recent(), f.loss.total }

// SentAt returns when a transmission left, unless it is finished.
func (f *Flight) SentAt(number uint64) (at mono.Time, ok bool) {
	if t := f.find(number); t != nil {
		return t.sentAt, true
	}
	return 0, false
}

// OnSent records a sent frame, takes ownership of its pieces, and returns its number.
func (f *Flight) OnSent(now mono.Time, bytes int, pieces []queue.Piece) (number uint64) {
	f.sent.Push(transmission{
		pieces: pieces, sentAt: now, bytes: int32(bytes), delivery: f.delivery.onSent(now, f.bytes),
		trailing: len(pieces) > 0 && pieces[len(pieces)-1].IsCopy(), // copies are packed first, so then all are copies
	})
	f.bytes += bytes
	return f.Newest()
}

// OnTrailingSent marks the newest transmission as having queued behind the previous one.
func (f *Flight) OnTrailingSent() { f.sent.At(f.sent.Len() - 1).trailing = true }

// OnRepairSent marks the newest transmission as a repair frame.
func (f *Flight) OnRepairSent() {
	t := f.sent.At(f.sent.Len() - 1)
	t.repair = true
	f.Repairs.Bytes += uint64(t.bytes)
}

// Describe returns a transmission for a recording. For a finished one, only the number is set.
func (f *Flight) Describe(number uint64) recording.Frame {
	frame := recording.Frame{Type: recording.DataFrame, Number: number}
	if t := f.find(number); t != nil {
		frame.Bytes = int(t.bytes)
		if t.repair {
			frame.Type = recording.RepairFrame
		}
	}
	return frame
}

// OnAppLimited notes that the sender is application-limited: it has less data than it may send.
func (f *Flight) OnAppLimited() { f.delivery.onAppLimited(f.bytes) }

// OnPong notes that a ping has got through.
func (f *Flight) OnPong(now mono.Time) { f.loss.onPing(now) }

// Abandon forgets every transmission, and keeps only the statistics.
func (f *Flight) Abandon() { *f = Flight{retired: f.Newest(), loss: f.loss, Repairs: f.Repairs} }

// HasRetransmission reports whether a lost frame waits to be retransmitted under its old ID.
func (f *Flight) HasRetransmission() bool {
	return f.retransmissions != nil && f.retransmissions.Len() > 0
}

// PollRetransmission returns the ID and the original size of the next frame to retransmit. If that
// frame has been acked in the meantime, it is forgotten and ok is false.
func (f *Flight) PollRetransmission() (id uint32, bytes int, ok bool) {
	verdict := f.retransmissions.At(0)
	t := f.find(verdict.Number)
	if t == nil {
		f.retransmissions.Pop()
		return 0, 0, false
	}
	return verdict.ID, int(t.bytes), true
}

// TakeRetransmission hands over the pieces of the frame that PollRetransmission has just named.
func (f *Flight) TakeRetransmission() []queue.Piece {
	t := f.find(f.retransmissions.Pop().Number)
	pieces := t.pieces
	t.pieces = nil
	t.state = finished
	f.retire()
	return pieces
}

// find returns an unfinished transmission, or nil.
func (f *Flight) find(number uint64) *transmission {
	if number <= f.retired || number > f.Newest() {
		return nil
	}
	if t := f.sent.At(int(number - f.retired - 1)); t.state != finished {
		return t
	}
	return nil
}

// retire forgets the finished transmissions at the front.
func (f *Flight) retire() {
	for f.sent.Len() > 0 && f.sent.At(0).state == finished {
		f.sent.Pop()
		f.retired++
	}
}

// Prefetch is for the oldest transmission, which the next ack is likely to name.
func (f *Flight) Prefetch(depth prefetch.Depth) {
	if f.sent.Len() == 0 {
		return
	}
	if t := f.sent.At(0); depth == 1 {
		prefetch.Value(t)
	} else if depth == 2 && len(t.pieces) > 0 {
		prefetch.Value(&t.pieces[0])
	}
}
