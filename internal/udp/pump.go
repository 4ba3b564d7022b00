package udp

import (
	"net"
	"sync"
	"time"
)

// The most that a batch holds. A full queue holds the pump back, and the connection's
// own buffer takes over.
const (
	queueBytes   = 1 << 20
	queuePackets = 4096
)

// queue carries datagrams from the pump to the reader. The pump fills one batch
// while the reader holds the other; both grow on demand.
type queue struct {
	mu            sync.Mutex
	room          sync.Cond
	filling, lent batch
	ended         bool
	// readable holds a token while take has packets or an error to return.
	readable chan struct{}
}

// batch holds copies of packets.
type batch struct {
	packets []Packet
	bytes   []byte
}

func (b *batch) hasRoom(size int) bool {
	return len(b.packets) < queuePackets && len(b.bytes)+size <= queueBytes
}

func (b *batch) add(p Packet) {
	start := len(b.bytes)
	b.bytes = append(b.bytes, p.Data...)
	p.Data = b.bytes[start:len(b.bytes):len(b.bytes)]
	b.packets = append(b.packets, p)
}

// emptied returns a batch that reuses b's memory.
func (b *batch) emptied() batch { return batch{b.packets[:0], b.bytes[:0]} }

func newQueue() *queue {
	q := &queue{readable: make(chan struct{}, 1)}
	q.room.L = &q.mu
	return q
}

// put copies p in once there is room. It reports false if the queue has ended.
func (q *queue) put(p Packet) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for !q.ended && !q.filling.hasRoom(len(p.Data)) {
		q.room.Wait()
	}
	if q.ended {
		return false
	}
	q.filling.add(p)
	q.signal()
	return true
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
		if len(q.filling.packets) == 0 {
			return nil, false, net.ErrClosed
		}
	}
	more = !q.filling.hasRoom(MaxDatagram)
	q.filling, q.lent = q.lent.emptied(), q.filling
	q.room.Broadcast()
	return q.lent.packets, more, nil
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
const drainPatience = 100 * time.Millisecond

// spool stands in for the kernel's send buffer in front of a connection whose writes
// may block. Its goroutine lives only while there is something to write.
type spool struct {
	write func(p *Packet)

	mu               sync.Mutex
	waiting, writing batch
	// drained is nil unless the goroutine runs, and is closed when that ends.
	drained chan struct{}
	// writingSince is when the goroutine began its present batch.
	writingSince time.Time
}

// put copies p in, and reports false if there is no room.
func (s *spool) put(p Packet) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.waiting.hasRoom(len(p.Data)) {
		return false
	}
	s.waiting.add(p)
	if s.drained == nil {
		s.drained, s.writingSince = make(chan struct{}), time.Now()
		go s.run()
	}
	return true
}

func (s *spool) run() {
	for s.nextBatch() {
		for i := range s.writing.packets {
			s.write(&s.writing.packets[i])
		}
	}
}

// nextBatch reports false, and counts the goroutine as gone, if nothing is waiting.
func (s *spool) nextBatch() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting.packets) == 0 {
		close(s.drained)
		s.drained = nil
		return false
	}
	s.waiting, s.writing, s.writingSince = s.writing.emptied(), s.waiting, time.Now()
	return true
}

// drain gives what is waiting, such as a host's last words, a moment to leave.
func (s *spool) drain() {
	s.mu.Lock()
	drained, patience := s.drained, drainPatience-time.Since(s.writingSince)
	s.mu.Unlock()
	if drained != nil {
		select {
		case <-drained:
		case <-time.After(patience):
		}
	}
}
