package queue

import (
	"slices"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

// HandleChunk gives a chunk from the peer to its channel's sequencer, which is here
// because one sequencer serves both directions. What it delivers goes to
// [Params.Store]. An error means that the peer has broken the protocol.
func (q *Queue) HandleChunk(now mono.Time, c *wire.Chunk) error {
	ch := q.channel(int(c.Channel))
	if c.Signal { // it may open the sequencer's window
		ch.retry()
	}
	q.shared.now = now
	return ch.openSequencer().Receive(now, c)
}

// PollSequencers runs the sequencers' timers that are due.
func (q *Queue) PollSequencers(now mono.Time) {
	q.shared.now = now
	if len(q.timed) == 0 {
		return
	}
	for _, ch := range q.timed {
		if !ch.wakeAt.Due(now) {
			continue
		}
		ch.wakeAt = 0
		ch.sequencer.OnTimer(now)
		if ch.wakeAt.Due(now) {
			fault.Breach(ch.config.Sequencer, "it asked to be woken at a time that has come")
		}
		ch.retry()
	}
	q.timed = slices.DeleteFunc(q.timed, func(ch *channel) bool {
		ch.timed = ch.deadline() != 0
		return !ch.timed
	})
}

// Flushers yields the sequencers that must be flushed before the connection ends.
func (q *Queue) Flushers(yield func(sequencing.Flusher) bool) {
	for _, ch := range q.channels {
		if ch == nil {
			continue
		}
		if flusher, ok := ch.sequencer.(sequencing.Flusher); ok && !yield(flusher) {
			return
		}
	}
}

// ChannelDeadline returns when [Queue.PollSequencers] or [Queue.PollQueries] is next needed, or zero.
func (q *Queue) ChannelDeadline() (at mono.Time) {
	for _, ch := range q.timed {
		at = mono.Earliest(at, ch.deadline())
	}
	return at
}

func (ch *channel) deadline() mono.Time {
	if ch.versions == nil {
		return ch.wakeAt
	}
	return mono.Earliest(ch.wakeAt, ch.versions.queryAt)
}

func (ch *channel) joinTimed() {
	if !ch.timed {
		ch.timed = true
		ch.queue.timed = append(ch.queue.timed, ch)
	}
}

// openSequencer returns the channel's sequencer, and makes it on first use.
func (ch *channel) openSequencer() sequencing.Sequencer {
	if ch.sequencer == nil {
		p := &ch.queue.params
		ch.arrivals = p.Store.NewQueue(ch.account.Channel)
		ch.sequencer = fault.Instance(&ch.config.Sequencer, ch.config.Sequencer.New, sequencing.Params{
			Port: ch, Queue: &ch.arrivals, FirstID: p.ConnID, PeerFirstID: p.PeerID, RTT: p.RTT, Extensions: p.Extensions,
		})
	}
	return ch.sequencer
}

// pollSignal returns the sequencer's next signal as a piece.
func (ch *channel) pollSignal(now mono.Time) (Piece, bool) {
	pool := &ch.queue.shared.Pool
	signal, retransmit := ch.sequencer.AppendSignal(pool.signal[:0], now)
	if len(signal) == 0 {
		return Piece{}, false
	}
	if len(signal) > sequencing.MaxSignal {
		fault.Breach(ch.config.Sequencer, "it made a signal of %d bytes, and %d fit", len(signal), sequencing.MaxSignal)
	}
	pool.signal = signal
	m := pool.newMessage()
	m.data = pool.Buffers.Clone(signal)
	m.channel = ch
	m.signal = true
	m.label.Resend = retransmit
	return m.piece(0, len(signal)), true
}

// Signal is [sequencing.Port].
func (ch *channel) Signal() {
	if !ch.signalling {
		ch.signalling = true
		ch.queue.signalling.push(ch, signalLink)
	}
}

// Wake is [sequencing.Port].
func (ch *channel) Wake(at mono.Time) {
	ch.wakeAt = at
	if at != 0 {
		ch.joinTimed()
	}
}

// Sending is [sequencing.Port].
func (ch *channel) Sending() bool { return ch.unsent.message != nil || ch.retransmissions.Len() > 0 }
