package prague

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/filter"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// An L4S queue marks at about 1 ms. CoDel, the earliest of the classic AQMs to mark, does so at
	// 5 ms.
	classicQueue = 3 * time.Millisecond
	// baseSpan is short enough that clocks 200 ppm apart drift by less than classicQueue.
	baseSpan = mono.Time(10 * time.Second)
)

// detector detects a classic ECN AQM (section 4.3, requirement 3). Its marks mean the same as
// losses, so a scalable flow would starve the other flows in its queue. The sign is that it marks
// only frames that have waited long. The delay is measured one way, so that a queue on the reverse
// path does not count.
type detector struct {
	base filter.Min[mono.Time, time.Duration]
	// These are the extremes of this round's one-way delays, if it is timed.
	minDelay, maxDelay time.Duration
	timed, marked      bool
	classic            verdict
}

func (d *detector) onAcks(e *congestion.Event, marked bool) {
	d.marked = d.marked || marked
	for _, frame := range e.Acked {
		if frame.Arrived == 0 {
			continue
		}
		delay := frame.Arrived.Sub(frame.At)
		d.base.Add(e.Now, delay, baseSpan)
		if !d.timed {
			d.minDelay, d.maxDelay = delay, delay
			d.timed = true
		}
		d.minDelay, d.maxDelay = min(d.minDelay, delay), max(d.maxDelay, delay)
	}
}

// onRound takes the time of a frame at the flow's rate. On a slow link, even an L4S queue holds a
// frame or two for longer than classicQueue. Jitter that keeps order raises the minimum delay too,
// so the queueing delay must also exceed the round's spread.
func (d *detector) onRound(frameTime time.Duration) {
	if d.marked && d.timed {
		if d.minDelay-d.base.Best() > max(classicQueue, 2*frameTime, d.maxDelay-d.minDelay) {
			d.classic.vote(1)
		} else {
			d.classic.vote(-1)
		}
	}
	d.timed, d.marked = false, false
}
