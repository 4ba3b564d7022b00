// Package reassembly gives authors of sequencers a queue that reassembles fragments in bounded
// memory.
//
// A sequencer uses the [Queue] that it is given. The queues of a connection
// share one [Store], which the engine makes.
package reassembly

import (
	"errors"
	"sync"

	"github.com/porous-go/porous/pkg/wire"
)

// Errors for a peer that violates the protocol.
var (
	ErrOverrun      = errors.New("reliable messages overran the credit")
	ErrInconsistent = errors.New("the fragments of a message contradict each other")
	ErrShredded     = errors.New("a message is cut into too many pieces")
)

// Cost returns what a message of this size counts for against a buffer or the
// credit: its bytes, what a pooled buffer may add, and its bookkeeping.
func Cost(size int) int64 { return int64(size) + int64(size)/4 + 256 }

// Memory lends buffers.
type Memory interface {
	// Get returns a buffer of length n.
	Get(n int) []byte
	// Put takes it back.
	Put([]byte)
}

// Sink takes over a delivered message, whose data is a buffer from the Memory.
type Sink interface {
	Deliver(channel uint16, mode wire.Mode, data []byte)
}

// discarder is a Sink that must be told of cancelled messages too, to return their credit.
type discarder interface {
	Discard(mode wire.Mode, size int)
}

// holder is a Sink that must be told of the messages that are held, which flow control counts as unread.
type holder interface {
	// OnHeld takes a message's cost when it is held, and the negative when that ends.
	OnHeld(channel uint16, mode wire.Mode, cost int64)
}

// Store accounts for one connection's messages, from their first fragment until
// the application has read them.
//
// Reliable messages have one allowance, which flow control respects, so overrunning it is an error.
// The others, called expendable, have a second allowance, and make room in it by evicting the
// oldest undelivered message.
type Store struct {
	memory               Memory
	sink                 Sink
	allowance            int64
	reliable, expendable int64
	// The expendable messages that are neither delivered nor held, linked by age.
	oldest, newest *Message
	drops          uint32
}

var spareMessages = sync.Pool{New: func() any { return new(Message) }}

// NewStore returns a store with this allowance, in units of [Cost].
func NewStore(allowance int64, memory Memory, sink Sink) Store {
	return Store{allowance: allowance, memory: memory, sink: sink}
}

// NewQueue returns the queue of a channel.
func (s *Store) NewQueue(channel uint16) Queue { return Queue{store: s, channel: channel} }

// Held returns the cost of all that is charged.
func (s *Store) Held() int64 { return s.reliable + s.expendable }

// Drops counts the times that a message may have been lost for lack of room, although all of its
// bytes have arrived or still may. The count misses no such loss, and wraps around. The engine
// tells the sender, which then no longer treats an ack as a delivery.
func (s *Store) Drops() uint32 { return s.drops }

// Release ends the charge for a delivered message.
func (s *Store) Release(mode wire.Mode, size int) {
	if mode == wire.Reliable {
		s.reliable -= Cost(size)
	} else {
		s.expendable -= Cost(size)
	}
}

// charge finds room for a message. Without room and without an error, the
// message is to be dropped.
func (s *Store) charge(mode wire.Mode, size int) (room bool, err error) {
	cost := Cost(size)
	if mode == wire.Reliable {
		if s.reliable+cost > s.allowance {
			return false, ErrOverrun
		}
		s.reliable += cost
		return true, nil
	}
	for s.expendable+cost > s.allowance {
		if s.oldest == nil {
			s.drops++
			return false, nil
		}
		s.evict(s.oldest)
	}
	s.expendable += cost
	return true, nil
}

// discard takes the place of delivering a cancelled message, and of reading it.
func (s *Store) discard(m *Message) {
	s.Release(m.mode, m.Size())
	if sink, ok := s.sink.(discarder); ok {
		sink.Discard(m.mode, m.Size())
	}
}

// evict makes room. Most partial messages that get so old have lost a fragment for
// good, so one counts as a drop only if more of it comes.
func (s *Store) evict(m *Message) {
	if m.Complete() {
		s.drops++
	} else {
		before := m.queue.evictedBefore(m.mode)
		*before = max(*before, m.id+1)
	}
	m.queue.Drop(m)
}

func (s *Store) track(q *Queue, id uint64, c *wire.Chunk) *Message {
	m := spareMessages.Get().(*Message)
	m.queue, m.id = q, id
	m.size = c.Size
	m.dependency = c.Dependency
	m.mode = c.Mode
	if m.mode != wire.Reliable {
		m.older, s.newest = s.newest, m
		if m.older == nil {
			s.oldest = m
		} else {
			m.older.newer = m
		}
	}
	return m
}

func (s *Store) untrack(m *Message) {
	if m.isHeld() {
		s.reportHeld(m, -Cost(m.Size()))
	} else if m.mode != wire.Reliable {
		s.unlink(m)
	}
	*m = Message{}
	spareMessages.Put(m)
}

func (s *Store) hold(m *Message) {
	if m.isHeld() {
		return
	}
	if m.mode != wire.Reliable {
		s.unlink(m)
	}
	m.older = m
	s.reportHeld(m, Cost(m.Size()))
}

func (s *Store) reportHeld(m *Message, cost int64) {
	if sink, ok := s.sink.(holder); ok {
		sink.OnHeld(m.queue.channel, m.mode, cost)
	}
}

func (s *Store) unlink(m *Message) {
	if m.older == nil {
		s.oldest = m.newer
	} else {
		m.older.newer = m.newer
	}
	if m.newer == nil {
		s.newest = m.older
	} else {
		m.newer.older = m.older
	}
	m.older, m.newer = nil, nil
}
