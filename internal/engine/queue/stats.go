package queue

import (
	"cmp"

	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

// Stats holds the statistics of one channel, or of all together. transport.ChannelStats describes
// the fields.
type Stats struct {
	Counts
	// Waiting is the part of Unsent in messages that have not started.
	Unsent, Waiting int64
	Blocker         recording.Blocker
}

// Counts counts messages by outcome. It outlasts the connection.
type Counts struct {
	Queued, Expired, Lost    uint64
	BytesResent, BytesCopied uint64
}

// Add adds other counts.
func (c *Counts) Add(other Counts) {
	c.Queued += other.Queued
	c.Expired += other.Expired
	c.Lost += other.Lost
	c.BytesResent += other.BytesResent
	c.BytesCopied += other.BytesCopied
}

func (c *Counts) onGivenUp(why cause) {
	switch why {
	case causeLost:
		c.Lost++
	case causeExpired, causeSuperseded, causeShed:
		c.Expired++
	}
}

// Stats returns the sum of all channels, with the blocker of the first that has one.
func (q *Queue) Stats() (sum Stats) {
	for index := range q.channels {
		s := q.ChannelStats(index)
		sum.Add(s.Counts)
		sum.Waiting += s.Waiting
		sum.Unsent = sum.Unsent + s.Unsent
		sum.Blocker = cmp.Or(sum.Blocker, s.Blocker)
	}
	return sum
}

// ChannelStats returns one channel's statistics.
func (q *Queue) ChannelStats(index int) Stats {
	ch := q.usedChannel(index)
	if ch == nil {
		return Stats{}
	}
	s := Stats{Counts: ch.counts, Unsent: ch.waitingBytes + int64(ch.unsent.Len()), Waiting: ch.waitingBytes}
	if ch.waiting.front != nil {
		s.Blocker = ch.blocker
	}
	return s
}

// Arriving returns how many bytes have come of a channel's oldest incomplete reliable
// message, and its size, or zeros. One of another mode may have been given up long ago.
func (q *Queue) Arriving(index int) (received, size int) {
	ch := q.usedChannel(index)
	for i := 0; ch != nil && i < ch.arrivals.Len(); i++ {
		if m := ch.arrivals.At(i); m.Mode() == wire.Reliable && !m.Complete() {
			return m.Received(), m.Size()
		}
	}
	return 0, 0
}
