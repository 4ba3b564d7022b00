// Package recovery helps authors of congestion controllers group losses into congestion events, as
// in RFC 9002 section 7, so that a controller responds once to each.
//
// Keep a [Tracker] in the controller, and pass it every event.
package recovery

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// Losses that span this many timeouts with no ack are persistent congestion (section 7.6).
	persistentCongestionThreshold = 3
	defaultMaxAckDelay            = 25 * time.Millisecond
)

// News holds the changes that one event has caused. Act on the fields in order.
type News struct {
	// Undone says that every loss of the latest congestion event was spurious.
	Undone bool
	// Ended says that the recovery period is over: a frame sent since it began has been acked.
	Ended bool
	// Began says that a new congestion event has begun: a frame sent since the last one began has
	// been lost. Losses with no ack between them are one event, however long they continue.
	Began bool
	// Blackout reports persistent congestion: nothing has been delivered for several timeouts, as
	// at a retransmission timeout in TCP. It is reported only once until the next ack.
	Blackout bool
}

// Tracker follows one connection. The zero Tracker is ready.
type Tracker struct {
	newest uint64
	// The latest congestion event covers the frames in (after, through].
	after, through uint64
	// losses counts those frames that are declared lost, or were marked.
	losses int
	// silentSince is the send time of the first frame that was lost since the last ack.
	silentSince mono.Time
	// unanswered says that no ack has come since the latest event began.
	recovering, unanswered, blackout bool
}

// Recovering reports whether a congestion event has begun, and has neither ended
// nor been undone.
func (t *Tracker) Recovering() bool { return t.recovering }

// Handle takes in an event of any kind.
func (t *Tracker) Handle(e *congestion.Event) (news News) {
	switch e.Kind {
	case congestion.Sent:
		t.newest = e.Sent.Number
	case congestion.Feedback:
		news.Undone = t.onSpuriousLosses(e.LostInError)
		news.Ended = t.onAcked(e.Acked)
		news.Began = t.onLost(e.Lost)
		news.Blackout = t.detectPersistentCongestion(e)
	}
	return news
}

// OnMark is for a controller that treats an ECN mark as a loss (RFC 3168). After Handle, give it
// the newest frame of an ack that reports marks. It returns whether they begin a congestion event.
// The marks and losses of one window are one event, and an event with a mark is never undone.
func (t *Tracker) OnMark(acked congestion.Transmission) (began bool) {
	return t.onCongestion(acked.Number)
}

func (t *Tracker) onSpuriousLosses(numbers []uint64) (undone bool) {
	for _, number := range numbers {
		if t.losses > 0 && number > t.after && number <= t.through {
			t.losses--
			undone = t.losses == 0
		}
	}
	if undone {
		// A real loss among the same frames must still count.
		t.through = t.after
		t.recovering, t.unanswered = false, false
	}
	return undone
}

func (t *Tracker) onAcked(frames []congestion.Transmission) (ended bool) {
	for _, frame := range frames {
		t.silentSince = 0
		t.unanswered, t.blackout = false, false
		if t.recovering && frame.Number > t.through {
			t.recovering = false
			ended = true
		}
	}
	return ended
}

func (t *Tracker) onLost(frames []congestion.Transmission) (began bool) {
	for _, frame := range frames {
		began = t.onCongestion(frame.Number) || began
	}
	return began
}

func (t *Tracker) onCongestion(number uint64) (began bool) {
	if number > t.through {
		if !t.unanswered {
			t.after = t.through
			t.losses = 0
			t.recovering, t.unanswered = true, true
			began = true
		}
		t.through = max(t.through, t.newest, number)
	}
	if number > t.after {
		t.losses++
	}
	return began
}

func (t *Tracker) detectPersistentCongestion(e *congestion.Event) bool {
	if t.blackout || len(e.Acked) > 0 {
		return false
	}
	for _, frame := range e.Lost {
		t.silentSince = mono.Earliest(t.silentSince, frame.At)
	}
	silence := congestion.Newest(e.Lost).At.Sub(t.silentSince)
	t.blackout = len(e.Lost) > 0 && silence > persistentCongestionThreshold*(e.RTT.Timeout()+defaultMaxAckDelay)
	return t.blackout
}
