package unordered

import (
	"sort"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/wire"
)

// reorderTimeout is the minimum time for which an unreliable message is awaited after a newer one
// has arrived. It is not retransmitted, so waiting longer would only hold memory.
const reorderTimeout = time.Second

type receiver struct {
	window uint64
	queue  *reassembly.Queue
	// done holds each mode's IDs that have been delivered or given up.
	done [modes]idSet
	// The unreliable IDs before checkpoint had been overtaken by the time checkpointAt.
	checkpoint   uint64
	checkpointAt mono.Time
}

// queueKey keeps the modes apart in the one queue.
func queueKey(mode wire.Mode, id uint64) uint64 { return uint64(mode)<<62 | id }

func (r *receiver) Receive(now mono.Time, c *wire.Chunk) error {
	if c.Signal {
		return nil
	}
	done := &r.done[c.Mode]
	id := ids.Unwrap(c.ID, done.floor)
	if done.contains(id) {
		return nil
	}
	if id >= done.floor+r.window {
		if c.Mode == wire.Reliable {
			return nil // the sender cannot be so far ahead, so the ID is from before a wraparound
		}
		r.giveUpBefore(c.Mode, id+1-r.window)
	}
	if c.Mode == wire.Unreliable && now.Sub(r.checkpointAt) >= reorderTimeout {
		r.giveUpBefore(c.Mode, min(r.checkpoint, id))
		r.checkpoint, r.checkpointAt = id, now
	}
	complete, err := r.assemble(queueKey(c.Mode, id), c)
	if complete {
		done.add(id)
	}
	return err
}

// assemble delivers the chunk's message if the chunk completes it.
func (r *receiver) assemble(key uint64, c *wire.Chunk) (complete bool, err error) {
	if c.Whole() && r.queue.Find(key) == nil {
		return true, r.queue.DeliverChunk(c)
	}
	m, err := r.queue.Add(key, c)
	if err != nil || m == nil || !m.Complete() {
		return false, err
	}
	r.queue.Deliver(m)
	return true, nil
}

func (r *receiver) giveUpBefore(mode wire.Mode, id uint64) {
	r.done[mode].addBefore(id)
	first := sort.Search(r.queue.Len(), func(i int) bool { return r.queue.At(i).ID() >= queueKey(mode, 0) })
	for first < r.queue.Len() && r.queue.At(first).ID() < queueKey(mode, id) {
		r.queue.Drop(r.queue.At(first))
	}
}
