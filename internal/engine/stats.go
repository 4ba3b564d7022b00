package engine

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/rtt"
)

// Counts holds the counters of a connection's [Stats]. The host keeps their sum after the
// connection ends.
type Counts struct {
	FramesSent, FramesReceived, FramesLost, FramesRecovered     uint64
	BytesSent, BytesReceived, BytesResent, BytesRepair          uint64
	MessagesQueued, MessagesRead, MessagesExpired, MessagesLost uint64
}

func (c *Counts) add(other Counts) {
	c.FramesSent += other.FramesSent
	c.FramesReceived += other.FramesReceived
	c.FramesLost += other.FramesLost
	c.FramesRecovered += other.FramesRecovered
	c.BytesSent += other.BytesSent
	c.BytesReceived += other.BytesReceived
	c.BytesResent += other.BytesResent
	c.BytesRepair += other.BytesRepair
	c.MessagesQueued += other.MessagesQueued
	c.MessagesRead += other.MessagesRead
	c.MessagesExpired += other.MessagesExpired
	c.MessagesLost += other.MessagesLost
}

// Stats holds a connection's statistics. transport.Stats describes the fields.
type Stats struct {
	Counts
	Sender               sender.Stats
	RTT                  rtt.Estimate
	IncomingLoss         float64
	Queued, Unsent, Held int64
	Blocker              recording.Blocker
}

// Stats returns the connection's statistics.
func (c *Conn) Stats() Stats {
	s, q := c.sender.Stats(), c.queue.Stats()
	return Stats{
		Sender: s, RTT: c.rtt, IncomingLoss: c.incomingLoss.Recent(),
		Queued: q.Waiting, Unsent: q.Unsent, Held: c.inbox.Store.Held(), Blocker: cmp.Or(c.blocker(), q.Blocker),
		Counts: Counts{
			FramesSent: s.FramesSent, FramesReceived: c.framesReceived, FramesLost: s.FramesLost, FramesRecovered: s.Repairs.Recovered,
			BytesSent: c.link.BytesSent, BytesReceived: c.link.BytesReceived,
			BytesResent: q.BytesResent, BytesRepair: s.Repairs.Bytes + q.BytesCopied,
			MessagesQueued: q.Queued, MessagesRead: c.inbox.Credit.Reads(), MessagesExpired: q.Expired, MessagesLost: q.Lost,
		},
	}
}

// blocker returns what holds up all channels.
func (c *Conn) blocker() recording.Blocker {
	if c.state == Connecting {
		return recording.ByHandshake
	}
	return c.sender.Blocker()
}

// ChannelStats returns a channel's statistics. A channel that has data to send and no blocker of
// its own gets the connection's.
func (c *Conn) ChannelStats(channel int) queue.Stats {
	s := c.queue.ChannelStats(channel)
	if s.Unsent > 0 {
		s.Blocker = cmp.Or(s.Blocker, c.blocker())
	}
	return s
}

// Arriving is [queue.Queue.Arriving].
func (c *Conn) Arriving(channel int) (received, size int) { return c.queue.Arriving(channel) }

// Totals is transport.Totals, which describes the fields.
type Totals struct {
	Counts
	Opened                 uint64
	Unsent, InFlight, Held int64
	MeanRTT, MaxRTT        time.Duration
	Blocked                map[recording.Blocker]int
}

// Totals visits every connection.
func (e *Endpoint) Totals() Totals {
	t := Totals{Counts: e.removed, Opened: e.opened, Blocked: map[recording.Blocker]int{}}
	var open, rttSum time.Duration
	for _, c := range e.byID {
		s := c.Stats()
		t.add(s.Counts)
		if !c.isOpen() {
			continue
		}
		t.Unsent = t.Unsent + s.Unsent
		t.InFlight = t.InFlight + int64(s.Sender.InFlight)
		t.Held = t.Held + s.Held
		open, rttSum, t.MaxRTT = open+1, rttSum+s.RTT.Smoothed, max(t.MaxRTT, s.RTT.Smoothed)
		t.Blocked[s.Blocker]++
	}
	t.MeanRTT = rttSum / max(open, 1)
	return t
}
