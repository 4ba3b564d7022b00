// Package shaper limits all that a host sends, and shares that limit among its connections.
//
// A token bucket is charged for every datagram. A connection asks with [Conn.Request] before each
// data frame, and is queued if it is refused. [Shaper.PollTurn] wakes those that wait, by strict
// priority between two classes, and by deficit round robin within each.
package shaper

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A quantum is at least a full frame. At high rates it is quantumTime's worth, up to the
	// largest segmented packet, so that one peer's frames still leave in runs.
	minQuantum, maxQuantum = 1500, 64 << 10
	quantumTime            = 250 * time.Microsecond
)

// Priority is the class in which a frame waits.
type Priority uint8

// The classes.
const (
	Low Priority = iota
	High
)

// Shaper is the limit of one host. Sizes and rates include the IP and UDP headers.
type Shaper struct {
	bucket  bucket
	usage   usage
	classes [High + 1]class

	// turn is the flow that PollTurn has woken, and granted the one whose request last succeeded.
	turn, granted *flow
	// lastSize is that of the latest datagram.
	lastSize int

	deadline mono.Time
}

// New returns a shaper for a rate in bytes a second, which must be positive.
func New(rate float64) *Shaper {
	s := &Shaper{bucket: bucket{rate: rate}}
	s.usage.spare = rate
	for i := range s.classes {
		s.classes[i].quantum = int(min(max(rate*quantumTime.Seconds(), minQuantum), maxQuantum))
	}
	return s
}

// Advance brings the shaper up to a time, before any request at that time. A host that runs
// late may catch up by as much as slack.
func (s *Shaper) Advance(now mono.Time, slack time.Duration) {
	s.bucket.refill(now, slack)
	s.usage.advance(now, s.bucket.rate, &s.classes)
}

// OnDatagram takes every datagram that the host sends.
func (s *Shaper) OnDatagram(size int) {
	s.lastSize = size
	s.bucket.pendingControl += size
	s.usage.bytes += size
}

// OnDataSent says that the latest datagram was the frame of the latest successful request.
// backlog says that the connection has more to send, and highBacklog that some of it has high priority.
//
// It returns how long the frame has been queued. A pacer must be allowed to make that up, or
// the sender would fall short of its rate, and its controller would lower the rate to match.
func (s *Shaper) OnDataSent(backlog, highBacklog bool) (waited time.Duration) {
	f := s.granted
	s.bucket.pendingControl -= s.lastSize
	s.bucket.tokens -= float64(s.lastSize)
	s.usage.onDataSent(f, s.lastSize)
	f.backlog = backlog && (f.priority == Low || highBacklog)
	if f.active() {
		f.deficit = max(f.deficit-s.lastSize, -s.lastSize) // what it sent while the host was idle is no debt
	}
	if f == s.turn && f.waitingSince != 0 {
		waited = s.bucket.now.Sub(f.waitingSince)
	}
	f.waitingSince = 0
	return waited
}

// PollTurn wakes the next queued connection, if it may send now, and reports whether it did. That
// connection must have made its requests before the next call. Call it until it returns false.
func (s *Shaper) PollTurn() (woken bool) {
	s.bucket.chargeControl()
	s.turn = nil
	s.granted = nil
	s.deadline = 0
	c := &s.classes[High]
	if c.waiting == 0 {
		c = &s.classes[Low]
	}
	if c.waiting == 0 {
		return false
	}
	f := c.next()
	if floor := s.minTokens(f); s.bucket.tokens < floor {
		s.deadline = s.bucket.reaches(floor)
		return false
	}
	c.stopWaiting(f)
	s.turn = f
	f.conn.wake()
	return true
}

// Deadline returns when PollTurn is next needed, or zero.
func (s *Shaper) Deadline() mono.Time { return s.deadline }

// HighPriorityOnly reports whether the frame that was just granted must leave low-priority
// data out, since that data would overtake the connections that wait.
func (s *Shaper) HighPriorityOnly() bool {
	return s.granted.priority == High && s.classes[Low].waiting > 0
}

// request is [Conn.Request].
func (s *Shaper) request(f *flow) bool {
	if f.waiting {
		return false
	}
	if !s.idle() {
		c := &s.classes[f.priority]
		c.activate(f)
		if f.deficit <= 0 || s.bucket.tokens < s.minTokens(f) || f != s.turn && s.hasWaitingAhead(f) {
			f.waitingSince = s.bucket.now
			c.startWaiting(f)
			return false
		}
	}
	s.granted = f
	return true
}

// idle reports whether there is so much to spare that nobody needs to take turns. Half of the
// bucket is kept back, or the first connection of a step could empty it.
func (s *Shaper) idle() bool {
	return s.classes[High].waiting+s.classes[Low].waiting == 0 && s.bucket.tokens >= s.bucket.size/2
}

func (s *Shaper) hasWaitingAhead(f *flow) bool {
	c := &s.classes[f.priority]
	switch {
	case f.priority == Low && s.classes[High].waiting > 0:
		return true
	case f.backlog:
		return c.waiting > 0
	}
	return c.sparse.front != nil
}

// minTokens returns the level down to which a flow may send. Bulk keeps the bucket empty, so
// sparse and high-priority flows may borrow, and bulk then waits for longer. Otherwise a message
// that is sent just after a step would have to wait for the next one.
func (s *Shaper) minTokens(f *flow) float64 {
	debt, level := s.bucket.size+minQuantum, 0.0
	if f.priority == High {
		level -= debt
	}
	if !f.backlog {
		level -= debt
	}
	return level
}
