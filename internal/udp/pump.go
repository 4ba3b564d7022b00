package udp

import (
	"net"
	"slices"
	"sync"
	"time"
)

// queueBytes is the most that the pump or the spool holds at a time. A full queue holds the pump
// back, and the connection's own buffer takes over.
const queueBytes = 1 << 20

// queue carries datagrams from the pump to the reader. The pump fills one set of copies
// while the reader holds the other; both grow on demand.
type queue struct {
	mu            sync.Mutex
	room          sync.Cond
	filling, lent Copies
	ended         bool
	// readable holds a token while take has packets or an error to return.
	readable chan struct{}
}

// Copies holds copies of packets. The zero value is empty.
type Copies struct {
	Packets []Packet
	data    []byte
}

// packetOverhead is about the size of a Packet, so that tiny datagrams count against a limit too.
const packetOverhead = 112

func (c *Copies) hasRoom(size, limit int) bool {
	return len(c.data)+size+(len(c.Packets)+1)*packetOverhead <= limit
}

// Add copies p in, unless that would take more than limit bytes in all. It reports whether it did.
func (c *Copies) Add(p Packet, limit int) bool {
	if !c.hasRoom(len(p.Data), limit) {
		return false
	}
	start := len(c.data)
	c.data = append(c.data, p.Data...)
	p.Data = slices.Clip(c.data[start:])
	c.Packets = append(c.Packets, p)
	return true
}

// Reset empties c, and keeps its memory.
func (c *Copies) Reset() {
	c.Packets = c.Packets[:0]
	c.data = c.data[:0]
}

func newQueue() *queue {
	q := &queue{readable: make(chan struct{}, 1)}
	q.room.L = &q.mu
	return q
}

// put copies p in once there is room. It reports false if the queue has ended.
func (q *queue) put(p Packet) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for !q.ended && !q.filling.Add(p, queueBytes) {
		q.room.Wait()
	}
	q.signal()
	return !q.ended
}

func (q *queue) signal() {
	select {
	case q.readable <- struct{}{}:
	default:
	}
}

// take lends all that is queued until its next call. more says that the pump may have been held
// back. The error is net.ErrClosed once the queue has ended and is empty.
func (q *queue) take() (packets []Packet, more bool, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	select {
	case <-q.readable:
	default:
	}
	if q.ended {
		q.signal()
		if len(q.filling.Packets) == 0 {
			return nil, false, net.ErrClosed
		}
	}
	more = !q.filling.hasRoom(MaxDatagram, queueBytes)
	q.lent.Reset()
	q.filling, q.lent = q.lent, q.filling
	q.room.Broadcast()
	return q.lent.Packets, more, nil
}

func (q *queue) end() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.ended = true
	q.signal()
	q.room.Broadcast()
}

// A write that has taken this long is stuck, and a closing socket waits no longer
// than this for all that it has yet to write.
const drainTimeout = 100 * time.Millisecond

// spool stands in for the kernel's send buffer in front of a connection whose writes
// may block. Its goroutine lives only while there is something to write.
type spool struct {
	write func(p *Packet)

	mu               sync.Mutex
	waiting, writing Copies
	// drained is nil unless the goroutine runs, and is closed when that ends.
	drained chan struct{}
	// writingSince is when the goroutine began its current batch.
	writingSince time.Time
}

// put copies p in, and reports false if there is no room.
func (s *spool) put(p Packet) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.waiting.Add(p, queueBytes) {
		return false
	}
	if s.drained == nil {
		s.drained = make(chan struct{})
		s.writingSince = time.Now()
		go s.run()
	}
	return true
}

func (s *spool) run() {
	for s.nextBatch() {
		for i := range s.writing.Packets {
			s.write(&s.writing.Packets[i])
		}
	}
}

// nextBatch reports false, and counts the goroutine as gone, if nothing is waiting.
func (s *spool) nextBatch() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting.Packets) == 0 {
		close(s.drained)
		s.drained = nil
		return false
	}
	s.writing.Reset()
	s.waiting, s.writing = s.writing, s.waiting
	s.writingSince = time.Now()
	return true
}

// drain gives what is waiting, such as a host's close frames, a moment to leave.
func (s *spool) drain() {
	s.mu.Lock()
	drained, wait := s.drained, drainTimeout-time.Since(s.writingSince)
	s.mu.Unlock()
	if drained != nil {
		select {
		case <-drained:
		case <-time.After(wait):
		}
	}
}
