package queue

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
)

// quantum is the bytes that a channel of weight 1 sends in one turn.
const quantum = 1024

// scheduler decides which piece goes into a frame next: signals and copies, then
// high priority, then low (POROUS section 3.1). Channels of one priority take
// turns by deficit round robin. It visits only channels that have work.
type scheduler struct {
	urgent                ring.Queue[Piece]
	signalling, high, low channelList
}

// schedule gives a channel a turn, unless it has one.
func (q *Queue) schedule(ch *channel) {
	if ch.scheduled {
		return
	}
	ch.scheduled = true
	if ch.config.HighPriority {
		q.high.push(ch, turnLink)
	} else {
		q.low.push(ch, turnLink)
	}
	q.events |= NeedsPoll
}

// Busy reports whether PollPiece may find something.
func (s *scheduler) Busy() bool {
	return s.low.front != nil || s.high.front != nil || s.hasUrgent()
}

func (s *scheduler) hasUrgent() bool { return s.urgent.Len() > 0 || s.signalling.front != nil }

// PollPiece does what it takes to have a piece ready: it drops what has expired,
// collects signals and starts a message. It returns the piece that should be sent
// next, or nil. That stays in the queue until it is given to Take.
func (s *scheduler) PollPiece(now mono.Time) *Piece {
	// Polling one channel can make work on another, which is why this is a loop.
	for s.Busy() {
		if s.hasUrgent() {
			if p := s.pollUrgent(now); p != nil {
				return p
			}
		}
		if s.high.front != nil {
			if p := pollTurns(&s.high, now); p != nil {
				return p
			}
		}
		if p := pollTurns(&s.low, now); p != nil {
			return p
		}
	}
	return nil
}

// Take removes the first length bytes of the piece that PollPiece has just returned,
// and returns them as a piece. They cost their channel this many bytes of its turn.
func (s *scheduler) Take(p *Piece, length, cost int) Piece {
	if s.urgent.Len() > 0 && p == s.urgent.At(0) {
		return s.urgent.Pop() // small, and so never cut
	}
	taken, ch := *p, p.message.channel
	ch.deficit -= int32(cost)
	if length == p.Len() {
		ch.remove(p)
		return taken
	}
	if p == &ch.unsent {
		ch.queue.unsentBytes -= int64(length)
	}
	p.offset += uint32(length)
	p.length -= uint32(length)
	start := taken.message.piece(int(taken.offset), length)
	start.isRetransmission = taken.isRetransmission
	return start
}

func (s *scheduler) pollUrgent(now mono.Time) *Piece {
	if p := firstFresh(&s.urgent, now); p != nil {
		return p
	}
	for s.signalling.front != nil {
		ch := s.signalling.pop(signalLink)
		if p, ok := ch.pollSignal(now); ok {
			s.signalling.push(ch, signalLink)
			s.urgent.Push(p)
			return s.urgent.At(0)
		}
		ch.signalling = false
	}
	return nil
}

func pollTurns(turns *channelList, now mono.Time) *Piece {
	for turns.front != nil {
		ch := turns.front
		if ch.deficit < 0 {
			ch.deficit += int32(quantum * ch.config.Weight)
			if ch != turns.back {
				turns.push(turns.pop(turnLink), turnLink)
			}
		} else if p := ch.poll(now); p != nil {
			return p
		} else {
			turns.pop(turnLink).scheduled = false
		}
	}
	return nil
}

// firstFresh drops the stale pieces at the front, and returns the one after, or nil.
func firstFresh(pieces *ring.Queue[Piece], now mono.Time) *Piece {
	for ; pieces.Len() > 0; pieces.Pop() {
		if p := pieces.At(0); !p.DropIfStale(now) {
			return p
		}
	}
	return nil
}
