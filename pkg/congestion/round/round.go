// Package round helps authors of congestion controllers count packet-timed round trips, as BBR
// does: a round ends when a frame sent after its start is acked.
package round

import "github.com/porous-go/porous/pkg/congestion"

// Counter follows one connection. The zero Counter begins a round at the first ack.
type Counter struct {
	// began is how many bytes had been delivered when this round began.
	began, count int64
}

// OnAck takes the Delivery of an event with acks, and reports whether a round begins.
func (c *Counter) OnAck(d congestion.Delivery) bool {
	// An ack that arrives too soon is for an earlier transmission of the frame.
	if d.Prior < c.began || d.Interval == 0 {
		return false
	}
	c.began = d.Total
	c.count++
	return true
}

// Count returns how many rounds have begun.
func (c *Counter) Count() int64 { return c.count }
