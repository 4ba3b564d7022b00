package engine

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/recording"
)

// Stats holds a connection's statistics. It converts to transport.Stats, which describes the
// fields, so the compiler keeps the two alike.
type Stats struct {
	RTT, RTTVariation, LatestRTT, MinRTT                        time.Duration
	Loss                                                        float64
	Window                                                      int
	Rate                                                        float64
	State                                                       string
	MTU, Queued, InFlight, Held                                 int
	FramesSent, FramesReceived, FramesLost                      uint64
	BytesSent, BytesReceived                                    uint64
	SendRate                                                    float64
	Blocker                                                     recording.Blocker
	Unsent                                                      int
	IncomingLoss                                                float64
	BytesResent, BytesRepair, FramesRecovered                   uint64
	MessagesQueued, MessagesExpired, MessagesLost, MessagesRead uint64
}

// Stats collects the connection's statistics from the parts that count them.
func (c *Conn) Stats() Stats {
	s, q := c.sender.Stats(), c.queue.Stats()
	return Stats{
		RTT: c.rtt.Smoothed, RTTVariation: c.rtt.Variation, LatestRTT: c.rtt.Latest, MinRTT: c.rtt.Min,
		Loss: s.Loss, IncomingLoss: c.incomingLoss.Recent(), SendRate: s.SendRate, Blocker: cmp.Or(c.blocker(), q.Blocker),
		Window: s.Limits.Window, Rate: s.Limits.Rate, State: s.Limits.State, MTU: s.MTU,
		Queued: int(q.Waiting), Unsent: int(q.Unsent), InFlight: s.InFlight, Held: int(c.Inbox.Store.Held()),
		FramesSent: s.FramesSent, FramesReceived: c.framesReceived, FramesLost: s.FramesLost, FramesRecovered: s.Repairs.Recovered,
		BytesSent: c.link.BytesSent, BytesReceived: c.link.BytesReceived,
		BytesResent: q.BytesResent, BytesRepair: s.Repairs.Bytes + q.BytesCopied,
		MessagesQueued: q.Queued, MessagesRead: c.Inbox.Credit.Reads(), MessagesExpired: q.Expired, MessagesLost: q.Lost,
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

// Totals holds the sums over an endpoint's connections. It converts to transport.Totals, which
// describes the fields.
type Totals struct {
	Opened                                                      uint64
	FramesSent, FramesReceived, FramesLost, FramesRecovered     uint64
	BytesSent, BytesReceived, BytesResent, BytesRepair          uint64
	MessagesQueued, MessagesRead, MessagesExpired, MessagesLost uint64
	Unsent, InFlight, Held                                      int64
	MeanRTT, MaxRTT                                             time.Duration
	Blocked                                                     map[recording.Blocker]int
}

// addCounters adds the statistics that still count after their connection has ended.
func (t *Totals) addCounters(s Stats) {
	t.FramesSent += s.FramesSent
	t.FramesReceived += s.FramesReceived
	t.FramesLost += s.FramesLost
	t.FramesRecovered += s.FramesRecovered
	t.BytesSent += s.BytesSent
	t.BytesReceived += s.BytesReceived
	t.BytesResent += s.BytesResent
	t.BytesRepair += s.BytesRepair
	t.MessagesQueued += s.MessagesQueued
	t.MessagesRead += s.MessagesRead
	t.MessagesExpired += s.MessagesExpired
	t.MessagesLost += s.MessagesLost
}

// Totals visits every connection.
func (e *Endpoint) Totals() Totals {
	t := e.removed
	t.Opened = e.opened
	t.Blocked = map[recording.Blocker]int{}
	var open, rttSum time.Duration
	for _, c := range e.byID {
		s := c.Stats()
		t.addCounters(s)
		if !c.isOpen() {
			continue
		}
		open++
		rttSum += s.RTT
		t.MaxRTT = max(t.MaxRTT, s.RTT)
		t.Unsent += int64(s.Unsent)
		t.InFlight += int64(s.InFlight)
		t.Held += int64(s.Held)
		t.Blocked[s.Blocker]++
	}
	t.MeanRTT = rttSum / max(open, 1)
	return t
}
