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
	// These are set only for a single channel.
	ArrivingBytes, ArrivingSize int
}

// Counts counts messages by outcome. It outlasts the connection.
type Counts struct {
	Queued, Expired, Lost    uint64
	BytesResent, BytesCopied uint64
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
		if ch := q.usedChannel(index); ch != nil {
			sum.add(ch)
		}
	}
	return sum
}

// ChannelStats returns one channel's statistics.
func (q *Queue) ChannelStats(index int) (s Stats) {
	if ch := q.usedChannel(index); ch != nil {
		s.add(ch)
		s.ArrivingBytes, s.ArrivingSize = ch.arriving()
	}
	return s
}

func (s *Stats) add(ch *channel) {
	s.Queued += ch.counts.Queued
	s.Expired += ch.counts.Expired
	s.Lost += ch.counts.Lost
	s.BytesResent += ch.counts.BytesResent
	s.BytesCopied += ch.counts.BytesCopied
	s.Waiting += ch.waitingBytes
	s.Unsent += ch.waitingBytes + int64(ch.unsent.Len())
	if ch.waiting.front != nil {
		s.Blocker = cmp.Or(s.Blocker, ch.blocker)
	}
}

// arriving returns how many bytes of the oldest incomplete reliable message have arrived, and its
// size, or zeros. A message of another mode may have been abandoned long ago.
func (ch *channel) arriving() (received, size int) {
	for i := range ch.arrivals.Len() {
		if m := ch.arrivals.At(i); m.Mode() == wire.Reliable && !m.Complete() {
			return m.Received(), m.Size()
		}
	}
	return 0, 0
}
