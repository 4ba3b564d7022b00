package wayback

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A trial sends at slowShare of the rate for half an RTT. It lasts at least minTrial, minWaits
	// of the hosts' waits, and the time to send minFrames.
	slowShare           = 0.25
	minTrial            = 40 * time.Millisecond
	minWaits, minFrames = 2, 4
	// A real reverse-path queue may fall during a trial by the RTT variation plus minFall. It also
	// holds this flow's acks, so it may fall further by the trial's length over fallDivisor.
	minFall     = time.Millisecond
	fallDivisor = 32
)

type verdict uint8

const (
	undecided verdict = iota
	passed
	failed
)

// trial slows the sender from start to end, and compares the claimed queueing delay just before
// with that just after. The zero trial is not running.
type trial struct {
	// rate is the sending rate before the trial, in bytes a second.
	rate   float64
	length time.Duration
	// tolerance is how far the queueing delay may fall by chance.
	tolerance  time.Duration
	start, end mono.Time
	// The sender keeps to its old rate until refilledAt. Refilling the window faster would build a
	// queue.
	refilledAt    mono.Time
	before, after mean
}

func newTrial(e *congestion.Event, claimed time.Duration) trial {
	t := trial{rate: sendingRate(e)}
	frameTime := time.Duration(float64(e.MTU) / t.rate * float64(time.Second))
	t.length = max(e.RTT.Smoothed/2, minTrial, minWaits*e.RTT.Wait, minFrames*frameTime)
	t.tolerance = minFall + t.length/fallDivisor + e.RTT.Variation
	t.start = e.Now.Add(t.length / 2)
	t.end = t.start.Add(t.length)
	t.refilledAt = t.end.Add(e.RTT.Turnaround())
	t.before = mean{claimed, 1}
	return t
}

func (t *trial) running() bool { return t.start != 0 }

// limit returns the highest rate for now, or zero for none.
func (t *trial) limit(now mono.Time) float64 {
	switch {
	case now < t.start || now >= t.refilledAt:
		return 0
	case now < t.end:
		return slowShare * t.rate
	}
	return t.rate
}

func (t *trial) onAck(sentAt mono.Time, claimed time.Duration) verdict {
	switch {
	case sentAt < t.start.Add(-t.length/2):
		t.before = mean{claimed, 1} // used only if no later frame has an arrival time
	case sentAt < t.start:
		t.before.add(claimed)
	case sentAt >= t.end:
		t.after.add(claimed)
		if sentAt >= t.end.Add(t.length/2) {
			return t.conclude()
		}
	}
	return undecided
}

func (t *trial) conclude() verdict {
	t.start, t.refilledAt = 0, 0
	if t.before.value()-t.after.value() > t.tolerance {
		return failed
	}
	return passed
}

// sendingRate returns the rate, in bytes a second, implied by the bytes in flight before a
// Feedback.
func sendingRate(e *congestion.Event) float64 {
	flight := max(e.InFlight+congestion.Bytes(e.Acked), e.MTU)
	return float64(flight) / max(e.RTT.Turnaround(), time.Microsecond).Seconds()
}

type mean struct {
	sum   time.Duration
	count int
}

func (m *mean) add(d time.Duration) {
	m.sum += d
	m.count++
}

func (m *mean) value() time.Duration { return m.sum / time.Duration(m.count) }
