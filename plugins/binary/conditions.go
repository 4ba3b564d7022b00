package binary

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
)

// The moving average has a gain of 1/smoothing.
const smoothing = 10

// conditions judges the network by its RTT.
type conditions struct {
	threshold time.Duration
	average   time.Duration
	// wait is how long the two hosts may delay an ack, which the network does not cause.
	wait time.Duration
	// unacked holds the send times of the frames after the newest one that was acked.
	unacked ring.Queue[mono.Time]
}

func (c *conditions) onSent(at mono.Time) {
	// Of the overdue frames only the newest matters, which bounds the queue.
	for c.unacked.Len() > 1 && at.Sub(*c.unacked.At(1)) > c.threshold+c.wait {
		c.unacked.Pop()
	}
	c.unacked.Push(at)
}

func (c *conditions) onFeedback(e *congestion.Event) {
	c.wait = e.RTT.Wait
	for _, frame := range e.Acked {
		c.onAcked(frame.At)
	}
	if e.Sample == 0 {
		return
	}
	c.onAcked(e.Now.Add(-e.Sample))
	if c.average == 0 {
		c.average = e.Sample
	}
	c.average += (e.Sample - c.average) / smoothing
}

func (c *conditions) onAcked(sentAt mono.Time) {
	for c.unacked.Len() > 0 && *c.unacked.At(0) <= sentAt {
		c.unacked.Pop()
	}
}

// overdueAt returns when the oldest unacked frame passes the threshold, or zero if there is none.
func (c *conditions) overdueAt() mono.Time {
	if c.unacked.Len() == 0 {
		return 0
	}
	return c.unacked.At(0).Add(c.threshold + c.wait + time.Nanosecond)
}

func (c *conditions) bad(now mono.Time) bool {
	return c.average > c.threshold || c.overdueAt().Due(now)
}
