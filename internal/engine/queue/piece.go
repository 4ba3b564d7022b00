package queue

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

// MaxCopyable is the largest message that is copied. It fits any frame, and so is
// never cut, and one ack for any of its copies settles it.
const MaxCopyable = 900

// finishTime is how long past its time to live a message that is partly sent may take
// to finish.
const finishTime = time.Second

// Piece is a range of a message's bytes, waiting for a frame or carried by one. It
// keeps the message in memory. Whoever takes one from the queue must end it, once:
// with OnAcked, OnLost, or a DropIfStale that returns true.
type Piece struct {
	message        *message
	offset, length uint32
	// isCopy marks a redundant copy, which is sent before any loss is known. isRetransmission marks
	// data that is sent after a loss.
	isCopy, isRetransmission bool
}

// Len returns the number of bytes.
func (p *Piece) Len() int { return int(p.length) }

// Payload returns Len, unless the piece is a signal or a copy.
func (p *Piece) Payload() int {
	if p.isCopy || p.message.signal {
		return 0
	}
	return p.Len()
}

// IsCopy reports whether [Piece.Copy] has made it.
func (p *Piece) IsCopy() bool { return p.isCopy }

// Reliable reports whether the piece is retransmitted when the window declares it lost.
func (p *Piece) Reliable() bool { return p.message.label.Resend }

// Copyable reports whether [Piece.Copy] applies to the piece.
func (p *Piece) Copyable() bool {
	m := p.message
	return m.label.Resend && !m.signal && !p.isCopy && len(m.data) <= MaxCopyable && !m.isCancelling()
}

// Describe fills a zero chunk with the piece as the codec sees it.
func (p *Piece) Describe(c *wire.Chunk) {
	m := p.message
	c.Data = m.data[p.offset : p.offset+p.length]
	c.Channel = m.channel.account.Channel
	c.Signal = m.signal
	if !m.signal {
		c.ID = m.label.ID
		c.Dependency = m.label.Dependency
		c.Mode = m.mode
		c.Size = uint32(len(m.data))
		c.Offset = p.offset
	}
}

// AppendPart appends the piece as a [window.Repairer] sees it, unless it is a signal.
func (p *Piece) AppendPart(parts []window.Part) []window.Part {
	m, ch := p.message, p.message.channel
	if m.signal {
		return parts
	}
	return append(parts, window.Part{
		Mode: m.mode, Offset: int(p.offset), Bytes: p.Len(), Size: len(m.data), Copyable: p.Copyable(), Copy: p.isCopy,
		Burst: int(min(ch.burst.bytes+ch.waitingBytes, math.MaxInt32)), Behind: int(ch.waitingBytes) + ch.unsent.Len(),
	})
}

// Copy queues a redundant copy of a small message, ahead of all others, unless the message is
// settled.
func (p *Piece) Copy() {
	if m := p.message; p.Copyable() && !m.settled {
		again := m.piece(0, p.Len())
		again.isCopy = true
		m.channel.queue.urgent.Push(again)
	}
}

// DropIfStale ends a piece that is no longer worth sending, and reports whether it
// did. If that is because its message is obsolete, the message is given up.
func (p *Piece) DropIfStale(now mono.Time) bool {
	m := p.message
	switch {
	case m.settled, m.isCancelling() && !p.isCancellation():
	case !m.isObsolete(now) && m.wouldBeSkipped() && p.whole() && !p.isCopy && !p.hasDuplicate():
		m.giveUp() // which queues it as a new message
	case !m.isObsolete(now), m.isCancelling(), m.mode == wire.Reliable && p == &m.channel.unsent:
		return false
	case m.mode == wire.Reliable:
		m.cancelObsolete()
		m.channel.retransmit(m.piece(len(m.data), 0)) // in a new frame, since the peer may have this one's ID
	case !p.isCopy || !p.hasDuplicate(): // an original that is under way may yet arrive
		m.onObsolete()
		m.giveUp()
	}
	m.unref()
	return true
}

// MarkRetransmission says that the piece is about to be retransmitted in a frame with its old ID.
func (p *Piece) MarkRetransmission() { p.isRetransmission = true }

// OnSent counts the bytes of a retransmission or a copy in its channel's statistics.
func (p *Piece) OnSent() {
	switch {
	case !p.isRetransmission && !p.isCopy, p.message.signal:
	case p.isRetransmission:
		p.message.channel.counts.BytesResent += uint64(p.length)
	default:
		p.message.channel.counts.BytesCopied += uint64(p.length)
	}
}

// OnAcked ends a piece whose frame has arrived. The last of a message settles it.
func (p *Piece) OnAcked() {
	m := p.message
	if !m.signal {
		m.channel.queue.progress++
	}
	m.unackedBytes -= min(p.length, m.unackedBytes) // a sequencer may repair what had arrived
	if !m.label.Keep && (m.unackedBytes == 0 || p.whole() || p.isCancellation()) {
		m.settle(true)
	}
	m.unref()
}

// OnLost ends a piece whose frame was lost. A reliable piece is queued for retransmission, unless
// it is stale or a duplicate is still under way. For any other piece, the message is given up.
func (p *Piece) OnLost(now mono.Time) {
	switch m := p.message; {
	case !m.label.Resend:
		if m.cause == causeSuperseded && !m.label.Keep {
			m.cause = causeLost // it had left, so the newer one has cost it nothing
		}
		m.giveUp()
		m.unref()
	case p.DropIfStale(now):
	case p.hasDuplicate():
		m.unref()
	default:
		m.channel.retransmit(Piece{message: m, offset: p.offset, length: p.length})
	}
}

// isWorthFinishing reports whether the unsent rest of a message should leave even if
// it is obsolete. Otherwise an overloaded link would carry only the starts of messages.
func (p *Piece) isWorthFinishing(now mono.Time) bool {
	m := p.message
	return p.offset > 0 && !m.settled && !m.expires.Due(now.Add(-finishTime))
}

// hasDuplicate reports whether another piece with all of the message is still under way.
func (p *Piece) hasDuplicate() bool {
	const listAndThisPiece = 2
	return !p.message.signal && p.whole() && p.message.refs > listAndThisPiece
}

func (p *Piece) whole() bool { return p.Len() == len(p.message.data) }
