// Package ledger gives authors of transfer windows the usual bookkeeping for acks and loss
// detection, so that a window's own code need hold only its policy.
//
// A [Ledger] is the sender's side. It maps frame IDs to transmissions, turns acks into verdicts,
// and detects loss by the packet and time thresholds of RFC 9002 section 6.1. [Receipts] is the
// receiver's side, for windows that ack ranges.
//
// IDs here are unwrapped counts: see package seqnum.
package ledger

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/window"
)

type state uint8

const (
	inFlight               state = iota
	awaitingRetransmission       // declared lost, and not yet retransmitted
	abandoned
	acked
)

// Frame is what is known about an ID.
type Frame struct {
	// Number and SentAt are those of its latest transmission.
	Number uint64
	SentAt mono.Time
	// Reliable is [window.Sent.Reliable].
	Reliable bool

	state state
	// timedOut says that it was declared lost although no later frame had been acked.
	timedOut bool
	// earlier is the number of the previous transmission, or zero if this is the first.
	earlier uint64
}

type transmission struct{ id, number uint64 }

// Ledger is a sender's record of its sent frames. The cost of an ack or a loss does not depend on
// how many are in flight.
type Ledger struct {
	rtt *rtt.Estimate
	// frames holds the IDs from first on. An abandoned frame stays for a while, so that a late ack
	// can show that its loss was spurious.
	frames        ring.Queue[Frame]
	first, oldest uint64
	acked         seqnum.Ranges
	// sendOrder holds transmissions in the order they were sent. Some are no longer in flight.
	sendOrder ring.Queue[transmission]
	// largestAcked is the number, and not the ID, of the latest transmission that is known to have
	// arrived.
	largestAcked uint64
	thresholds   lossThresholds
	// timeouts is nil unless a timeout has led to retransmissions, and no later frame has been
	// acked.
	timeouts *timeoutEpisode
}

// New returns a ledger whose first frame will have this ID.
func New(first uint64, estimate *rtt.Estimate) Ledger {
	return Ledger{rtt: estimate, first: first, oldest: first}
}

// Next returns the lowest ID that has not been sent.
func (l *Ledger) Next() uint64 { return l.first + uint64(l.frames.Len()) }

// Oldest returns the lowest ID that is neither acked nor abandoned, or Next.
func (l *Ledger) Oldest() uint64 { return l.oldest }

// InFlight returns the frame with this ID, if it is in flight, and otherwise nil.
// The pointer is valid until the ledger next changes.
func (l *Ledger) InFlight(id uint64) *Frame {
	if f := l.find(id); f != nil && f.state == inFlight {
		return f
	}
	return nil
}

// Successor returns how long after a frame in flight the next ID was sent, and whether that one has
// been acked so far. Both show how losses cluster. ok is false if there is no next ID yet.
func (l *Ledger) Successor(id uint64) (gap time.Duration, arrived, ok bool) {
	f, next := l.find(id), l.find(id+1)
	if f == nil || next == nil {
		return 0, false, false
	}
	return next.SentAt.Sub(f.SentAt), next.state == acked, true
}

func (l *Ledger) find(id uint64) *Frame {
	if id < l.first || id >= l.Next() {
		return nil
	}
	return l.frames.At(int(id - l.first))
}

// OnSent records a new frame, whose ID is Next, or a retransmission.
func (l *Ledger) OnSent(id uint64, sent window.Sent) {
	frame := Frame{Number: sent.Number, SentAt: sent.At, Reliable: sent.Reliable}
	if sent.Resent {
		old := l.find(id)
		frame.earlier = old.Number
		if old.timedOut {
			if l.timeouts == nil || !l.timeouts.covers(old) {
				l.timeouts = &timeoutEpisode{unacked: map[uint64][]uint64{}}
			}
			l.timeouts.onRetransmitted(id, old.Number, sent.Number)
		}
		*old = frame
	} else {
		l.frames.Push(frame)
	}
	l.sendOrder.Push(transmission{id, sent.Number})
}

// Sample takes the report's RTT sample from a frame that is about to be acked, unless that frame
// was retransmitted or is no longer in flight.
func (l *Ledger) Sample(id uint64, ackDelay time.Duration, r *window.Report) {
	if f := l.InFlight(id); f != nil && f.earlier == 0 {
		r.Sampled, r.AckDelay = f.Number, ackDelay
	}
}

// Ack reports the newly acked frames of a range, and returns whether there were any. IDs that were
// never sent are ignored.
func (l *Ledger) Ack(now mono.Time, ids seqnum.Range, r *window.Report) (ackedNew bool) {
	ids = seqnum.Range{Start: max(ids.Start, l.first), End: min(ids.End, l.Next())}
	for gap, ok := l.acked.FirstGap(ids); ok; gap, ok = l.acked.FirstGap(ids) {
		for id := gap.Start; id < gap.End; id++ {
			l.ack(now, id, r)
		}
		l.acked.Add(gap)
		ids.Start = gap.End
		ackedNew = true
	}
	if ackedNew {
		l.prune(now)
	}
	return ackedNew
}

func (l *Ledger) ack(now mono.Time, id uint64, r *window.Report) {
	f := l.find(id)
	arrived := f.Number
	if f.earlier != 0 && f.state == inFlight && now.Sub(f.SentAt) < l.rtt.Min {
		arrived = f.earlier // the ack is too early to be for the retransmission
	}
	if f.state != abandoned {
		r.Add(window.Acked, f.Number)
	}
	if l.timeouts != nil && l.timeouts.isOver(f, arrived) {
		l.timeouts = nil
	}
	reported := l.timeouts != nil && l.timeouts.onAck(now, id, f, arrived, l.rtt.Min, r)
	if !reported && (f.state != inFlight || arrived != f.Number) {
		r.Add(window.LostInError, arrived)
		if !f.timedOut { // a timeout says nothing about reordering
			l.thresholds.widen(now, l.rtt, l.largestAcked-min(arrived, l.largestAcked))
		}
	}
	l.largestAcked = max(l.largestAcked, arrived)
	f.state = acked
}

// Resend declares a frame in flight lost, to be retransmitted under the same ID. wireID is that
// ID's wrapped form.
func (l *Ledger) Resend(id uint64, wireID uint32, r *window.Report) {
	f := l.find(id)
	r.AddResend(f.Number, wireID)
	f.state = awaitingRetransmission
	f.timedOut = f.Number > l.largestAcked
}

// Abandon declares a frame in flight lost. Its ID is never sent again: the engine retransmits its
// reliable data in new frames.
func (l *Ledger) Abandon(now mono.Time, id uint64, r *window.Report) {
	l.declareLost(now, id, window.Lost, r)
}

// Recover is Abandon for a frame that the peer has rebuilt.
func (l *Ledger) Recover(now mono.Time, id uint64, r *window.Report) {
	l.declareLost(now, id, window.Recovered, r)
}

func (l *Ledger) declareLost(now mono.Time, id uint64, fate window.Fate, r *window.Report) {
	f := l.find(id)
	r.Add(fate, f.Number)
	f.state = abandoned
	f.timedOut = f.Number > l.largestAcked
	l.prune(now)
}

// Longest returns the frame that has been in flight the longest, or nil. The
// pointer is valid until the ledger next changes.
func (l *Ledger) Longest() (id uint64, f *Frame) {
	for l.sendOrder.Len() > 0 {
		d := l.sendOrder.At(0)
		if f := l.InFlight(d.id); f != nil && f.Number == d.number {
			return d.id, f
		}
		l.sendOrder.Pop()
	}
	return 0, nil
}

// OvertakenAt is the loss time: it returns when a frame in flight counts as lost by the packet or
// time threshold of RFC 9002 section 6.1. It returns zero if no later frame has been acked.
func (l *Ledger) OvertakenAt(f *Frame) mono.Time {
	if f.Number > l.largestAcked {
		return 0
	}
	return l.thresholds.lostAt(f.SentAt, l.largestAcked-f.Number, l.rtt)
}

// An abandoned frame is remembered for lateAckTimeouts RTO periods. If it timed out, the timeout
// itself may be too short, so it is remembered for at least lateAckTime.
const (
	lateAckTimeouts = 3
	lateAckTime     = time.Second
)

func (l *Ledger) awaitsLateAck(now mono.Time, f *Frame) bool {
	age := now.Sub(f.SentAt)
	return f.state == abandoned && (age < lateAckTimeouts*l.rtt.Timeout() || f.timedOut && age < lateAckTime)
}

// prune forgets the oldest frames, once no ack for them is expected.
func (l *Ledger) prune(now mono.Time) {
	for l.oldest < l.Next() && l.find(l.oldest).state >= abandoned {
		l.oldest++
	}
	for ; l.first < l.oldest && !l.awaitsLateAck(now, l.frames.At(0)); l.first++ {
		l.frames.Pop()
	}
	l.acked.Forget(l.first)
}
