package queue

import (
	"github.com/porous-go/porous/internal/engine/tap"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

// cause is why a message is given up, if it is.
type cause uint8

const (
	causeLost cause = iota // unless another is known
	causeExpired
	causeSuperseded
	causeShed
	causeCancelled
	causeTooLarge
	causeClosed
)

func (c cause) String() string {
	return [...]string{"lost", "expired", "superseded", "shed", "cancelled", "too large", "closed"}[c]
}

// SetTap starts a recording with what the queue holds. Nil stops it.
func (q *Queue) SetTap(t *tap.Tap) {
	q.tap = t
	if t == nil {
		return
	}
	for m := range q.messages {
		if !m.settled {
			m.recordPending()
		}
	}
	for _, ch := range q.channels {
		if ch != nil && ch.blocker != recording.NotBlocked {
			ch.recordBlocker()
		}
	}
}

// recordPending begins the record of a message that the application has not just queued.
func (m *message) recordPending() {
	if t := m.channel.queue.tap; t != nil {
		m.number = t.NextNumber()
		t.Message(recording.MessagePending, m.describe())
	}
}

func (m *message) describe() recording.Message {
	described := recording.Message{Number: m.number, Channel: m.channel.index(), Mode: m.mode, Bytes: m.size()}
	if m.attempts > 0 {
		described.Mode = wire.Passive
	}
	return described
}

// recordQueued takes a send of this size, which has become m or has joined it.
func (ch *channel) recordQueued(s *Send, m *message, size int) {
	t := ch.queue.tap
	if m.number == 0 {
		m.number = t.NextNumber()
	}
	t.Message(recording.MessageQueued, recording.Message{
		Number: m.number, Channel: s.Channel, Mode: s.Mode, Bytes: size, TTL: s.TTL, Latest: s.Latest, Key: s.Key,
	})
}

func (m *message) recordSettled(arrived bool) {
	e := recording.Event{Kind: recording.MessageAcked, Message: m.describe()}
	if !arrived || m.cause == causeCancelled {
		e.Kind = recording.MessageGivenUp
		e.Reason = m.cause.String()
	}
	m.channel.queue.tap.Record(e)
}

// Record tells of a piece that has left in this frame.
func (p *Piece) Record(frame recording.Frame) {
	m := p.message
	if m.signal || p.isCancellation() {
		return
	}
	e := recording.Event{Kind: recording.MessageSent, Frame: frame, Message: m.describe()}
	switch {
	case p.isRetransmission:
		e.Kind = recording.MessageResent
	case p.isCopy:
		e.Kind = recording.MessageCopied
	}
	// The few bytes that escape a message are not the application's.
	end := min(int(p.offset+p.length), m.size())
	e.Message.Offset = min(int(p.offset), end)
	e.Message.Length = end - e.Message.Offset
	m.channel.queue.tap.Record(e)
}

func (ch *channel) setBlocker(b recording.Blocker) {
	if b == ch.blocker {
		return
	}
	ch.blocker = b
	if ch.queue.tap != nil {
		ch.recordBlocker()
	}
}

func (ch *channel) recordBlocker() {
	ch.queue.tap.Record(recording.Event{
		Kind: recording.ChannelBlocked, Blocker: ch.blocker, Message: recording.Message{Channel: ch.index()},
	})
}
