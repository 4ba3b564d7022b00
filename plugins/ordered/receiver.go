package ordered

import (
	"cmp"
	"slices"

	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

type receiver struct {
	geometry
	port  sequencing.Port
	queue *reassembly.Queue
	// base is m_b, and announced is the sender's base according to the last window ack.
	base, announced uint64
	newest          uint64
	// sentinels is sorted, and holds at most one for each window ack of a window.
	sentinels []sentinel
}

// unwrap returns a message's full ID, if it is in the receive window (equation 17).
func (r *receiver) unwrap(wireID uint32) (id uint64, ok bool) {
	distance := uint64(ids.Distance(wireID, uint32(r.base)))
	if distance >= r.size {
		return 0, false
	}
	r.newest = max(r.newest, r.base+distance)
	return r.base + distance, true
}

// unblocked reports whether the message that a message depends on has been delivered.
func (r *receiver) unblocked(id uint64, dependency uint16) bool {
	return dependency == 0 || id-uint64(dependency) < r.base
}

func (r *receiver) onFragment(c *wire.Chunk) error {
	id, ok := r.unwrap(c.ID)
	if !ok {
		return nil
	}
	unblocked := r.unblocked(id, c.Dependency)
	if unblocked && c.Whole() {
		r.queue.DropBefore(id + 1)
		if err := r.queue.DeliverChunk(c); err != nil {
			return err
		}
	} else if m, err := r.queue.Add(id, c); err != nil {
		return err
	} else if unblocked && m != nil && m.Complete() {
		r.deliver(m)
	} else {
		r.consumeSentinels()
		return nil
	}
	r.advance(id)
	if c.Mode == wire.Reliable {
		r.deliverWaiting(id)
	}
	r.consumeSentinels()
	return nil
}

func (r *receiver) deliver(m *reassembly.Message) {
	r.queue.DropBefore(m.ID())
	r.queue.Deliver(m)
}

// deliverWaiting delivers the messages that a reliable message was blocking, up to the next missing
// one (section 3.2.3). It scans only messages that depend on that one, so a peer cannot make it
// scan the same messages repeatedly.
func (r *receiver) deliverWaiting(reliable uint64) {
	for i := 0; i < r.queue.Len(); i++ {
		m := r.queue.At(i)
		id := m.ID()
		if id-uint64(m.Dependency()) != reliable {
			return
		}
		if m.Complete() {
			if m.Mode() == wire.Reliable {
				reliable = id
			}
			r.deliver(m)
			r.advance(id)
			i = -1
		}
	}
}

// advance moves the window past a message that has been consumed.
func (r *receiver) advance(id uint64) {
	r.base = id + 1
	if r.base-r.announced >= r.spacing {
		r.port.Signal()
	}
}

// pollWindowAck returns the newest critical ID that the window has passed, once.
func (r *receiver) pollWindowAck() (id uint64, ok bool) {
	if r.base-r.announced < r.spacing {
		return 0, false
	}
	r.announced = r.base &^ (r.spacing - 1)
	return r.announced - 1, true
}

func (r *receiver) onSentinel(wireID uint32, dependency uint16) {
	id, ok := r.unwrap(wireID)
	if !ok || !r.isCritical(id) {
		return
	}
	i, known := slices.BinarySearchFunc(r.sentinels, id, func(s sentinel, id uint64) int { return cmp.Compare(s.id, id) })
	if !known {
		r.sentinels = slices.Insert(r.sentinels, i, sentinel{id, dependency})
	}
	r.consumeSentinels()
}

// consumeSentinels skips a missing message once the newest is N_Q − M ahead of it,
// which is as far as the sender can get without a window ack (section 3.2.2).
func (r *receiver) consumeSentinels() {
	for len(r.sentinels) > 0 {
		if s := r.sentinels[0]; s.id >= r.base {
			if r.newest-s.id < r.size-r.spacing || !r.unblocked(s.id, s.dependency) {
				return
			}
			r.queue.DropBefore(s.id + 1)
			r.advance(s.id)
		}
		r.sentinels = slices.Delete(r.sentinels, 0, 1)
	}
}
