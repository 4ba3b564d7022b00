package netsim

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// backlog is the size of a queue's contents.
type backlog struct{ bytes, packets int }

func (b *backlog) add(p *packet) {
	b.bytes += p.size
	b.packets++
}

func (b *backlog) remove(p *packet) {
	b.bytes -= p.size
	b.packets--
}

// queue is first in, first out.
type queue struct {
	head, tail *packet
	backlog
}

func (q *queue) push(p *packet) {
	if q.head == nil {
		q.head = p
	} else {
		q.tail.next = p
	}
	q.tail = p
	q.add(p)
}

func (q *queue) pop() *packet {
	p := q.head
	if p != nil {
		q.head = p.next
		p.next = nil
		q.remove(p)
	}
	return p
}

// delay returns how long the first packet has waited, or zero if there is none.
func (q *queue) delay(now mono.Time) time.Duration {
	if q.head == nil {
		return 0
	}
	return now.Sub(q.head.queued)
}

// absorb moves the packets of other into q, in the order of their arrival.
func (q *queue) absorb(other *queue) {
	var merged queue
	for q.head != nil || other.head != nil {
		if other.head == nil || q.head != nil && q.head.queued <= other.head.queued {
			merged.push(q.pop())
		} else {
			merged.push(other.pop())
		}
	}
	*q = merged
}
