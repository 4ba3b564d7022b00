package flight

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/window"
)

// Feedback gathers what one ack or one timeout has shown, for the congestion controller.
type Feedback struct {
	Event congestion.Event
	// NewestAcked is the number of the acked frame that was sent last, or zero.
	NewestAcked uint64
	// When that frame was sent, and the delivery state at that time.
	newestSentAt   mono.Time
	newestDelivery deliverySnapshot
}

// Reset empties the feedback, and keeps its memory.
func (fb *Feedback) Reset() {
	e := &fb.Event
	*e = congestion.Event{Kind: congestion.Feedback, Acked: e.Acked[:0], Lost: e.Lost[:0], LostInError: e.LostInError[:0]}
	fb.NewestAcked = 0
}

// Empty reports whether there is nothing to tell.
func (fb *Feedback) Empty() bool {
	e := &fb.Event
	return len(e.Acked)+len(e.Lost)+len(e.LostInError)+e.Marked == 0 && e.Sample == 0
}

// Apply acts on a window's verdicts, and adds them to fb. This is where a loss becomes a
// retransmission. It stops at a verdict on a transmission that is not in flight, and returns that
// one.
func (f *Flight) Apply(now mono.Time, verdicts []window.Verdict, fb *Feedback) (wrong *window.Verdict) {
	if len(verdicts) > 0 {
		f.loss.age(now)
	}
	for i := range verdicts {
		v := &verdicts[i]
		switch t := f.find(v.Number); {
		case v.Fate == window.LostInError:
			if v.Number > f.oldPath {
				fb.Event.LostInError = append(fb.Event.LostInError, v.Number)
			}
			f.loss.onSpuriousLoss()
		case t != nil && v.Fate == window.Acked:
			f.onAcked(v.Number, t, fb)
		case t != nil && t.state == inFlight && v.Fate == window.Recovered:
			f.countLost(v.Number, t, fb)
			f.ackPieces(t)
			f.Repairs.Recovered++
		case t != nil && t.state == inFlight && (v.Fate == window.Lost || v.Fate == window.Resend):
			f.onLost(now, v, t, fb)
		case v.Fate != window.Copy:
			return v
		case t != nil: // a copy may be asked for when the frame is long gone
			for i := range t.pieces {
				t.pieces[i].Copy()
			}
		}
	}
	f.retire()
	return nil
}

// OnNewPath reports everything in flight to fb as lost. Those frames still await the window's
// verdicts, which then affect their pieces but not the controller.
func (f *Flight) OnNewPath(fb *Feedback) {
	for number := max(f.retired, f.oldPath) + 1; number <= f.Newest(); number++ {
		if t := f.find(number); t != nil && t.state == inFlight {
			fb.Event.Lost = append(fb.Event.Lost, f.leaveFlight(number, t))
		}
	}
	f.oldPath = f.Newest()
	f.loss = lossRate{total: f.loss.total}
}

// SampleDelivery counts fb's acked frames as delivered, and sets the event's rate
// sample. It is called once for a feedback that has any.
func (f *Flight) SampleDelivery(now mono.Time, fb *Feedback, minRTT time.Duration) {
	fb.Event.Delivery = f.delivery.sample(now, congestion.Bytes(fb.Event.Acked), fb.newestSentAt, &fb.newestDelivery, minRTT)
}

func (f *Flight) onAcked(number uint64, t *transmission, fb *Feedback) {
	if t.state == inFlight && number > f.oldPath { // otherwise it has been counted as lost
		fb.Event.Acked = append(fb.Event.Acked, f.leaveFlight(number, t))
		if number > fb.NewestAcked {
			fb.NewestAcked = number
			fb.newestSentAt = t.sentAt
			fb.newestDelivery = t.delivery
		}
		f.loss.count(0)
	}
	f.ackPieces(t)
}

func (f *Flight) ackPieces(t *transmission) {
	for i := range t.pieces {
		t.pieces[i].OnAcked()
	}
	f.finish(t)
}

func (f *Flight) onLost(now mono.Time, v *window.Verdict, t *transmission, fb *Feedback) {
	f.countLost(v.Number, t, fb)
	kept := t.pieces[:0]
	for _, p := range t.pieces {
		if v.Fate == window.Resend && p.Reliable() {
			kept = append(kept, p)
		} else {
			p.OnLost(now)
		}
	}
	if v.Fate == window.Lost {
		f.finish(t)
		return
	}
	clear(t.pieces[len(kept):])
	t.pieces = kept
	t.state = awaitingRetransmission
	if f.retransmissions == nil {
		f.retransmissions = new(ring.Queue[window.Verdict])
	}
	f.retransmissions.Push(*v)
}

func (f *Flight) countLost(number uint64, t *transmission, fb *Feedback) {
	f.loss.total++
	if number > f.oldPath {
		fb.Event.Lost = append(fb.Event.Lost, f.leaveFlight(number, t))
		f.loss.count(1)
	}
}

func (f *Flight) leaveFlight(number uint64, t *transmission) congestion.Transmission {
	f.bytes -= int(t.bytes)
	return t.describe(number)
}

func (t *transmission) describe(number uint64) congestion.Transmission {
	return congestion.Transmission{Number: number, At: t.sentAt, Bytes: int(t.bytes), Trailing: t.repair || t.trailing}
}

// JustSent returns the newest transmission, right after its OnSent.
func (f *Flight) JustSent() congestion.Transmission {
	return f.sent.At(f.sent.Len() - 1).describe(f.Newest())
}

func (f *Flight) finish(t *transmission) {
	f.Pool.recycle(t.pieces)
	t.pieces = nil
	t.state = finished
}
