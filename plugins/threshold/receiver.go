package threshold

import (
	"encoding/binary"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/wire"
)

// receiver delivers messages in order, and reports which were delivered or dropped. Its window is
//
//	reported ≤ base ≤ judged ≤ reported + Window
//
// Its only record of a message is in the reassembly queue. A message from base to judged that is
// neither complete nor dropped must be nacked, even if the queue has evicted it.
type receiver struct {
	*shared
	queue *reassembly.Queue
	// base is Oldest_Frame: all before it are delivered or dropped.
	base uint64
	// All messages before reported have been reported to the sender. Those from deliveredFrom on
	// were all delivered.
	deliveredFrom, reported uint64
	dropped                 seqnum.Ranges
	// judged is the first message whose first pass may not be over.
	judged  uint64
	urgency urgency
	sweep   sweep
}

func newReceiver(s *shared, queue *reassembly.Queue, first uint64) receiver {
	return receiver{shared: s, queue: queue, base: first, deliveredFrom: first, reported: first, judged: first}
}

// awaits reports whether a message is in the window, and neither delivered nor dropped.
func (r *receiver) awaits(id uint64) bool {
	return id >= r.base && id < r.reported+r.window() && !r.dropped.Contains(id)
}

func (r *receiver) onFragment(now mono.Time, c *wire.Chunk) error {
	id := ids.Unwrap(c.ID, r.base)
	if !r.awaits(id) {
		return nil
	}
	if err := r.store(id, c); err != nil {
		return err
	}
	r.advance()
	r.countFragment(now, frontierAt(id, uint64(c.Dependency)))
	return nil
}

func (r *receiver) store(id uint64, c *wire.Chunk) error {
	// The other modes go through the queue, which says if it has no room for them.
	if id == r.base && c.Mode == wire.Reliable && c.Whole() && r.queue.Find(id) == nil {
		r.base++
		return r.queue.DeliverChunk(c)
	}
	m, err := r.queue.Add(id, c)
	if m == nil && err == nil {
		r.drop(id)
	}
	return err
}

func (r *receiver) drop(id uint64) {
	if m := r.queue.Find(id); m != nil {
		r.queue.Drop(m)
	}
	r.dropped.Add(seqnum.Range{Start: id, End: id + 1})
}

// advance moves base as far as the first message that has to be waited for.
func (r *receiver) advance() {
	for ; ; r.base++ {
		if m := r.queue.Find(r.base); m != nil && m.Complete() {
			r.queue.Deliver(m)
		} else if !r.dropped.Contains(r.base) {
			break
		}
	}
	r.judged = max(r.judged, r.base)
	if r.base > r.reported {
		r.port.Signal()
	}
}

func (r *receiver) onGone(src *wire.Reader) {
	for src.Len() > 0 {
		id := readID(src, r.base)
		if m := r.queue.Find(id); src.Err() == nil && r.awaits(id) && (m == nil || !m.Complete()) {
			r.drop(id)
		}
	}
	r.advance()
}

// appendReport repeats the latest run of delivered messages, so that it makes up for lost reports
// before they are retransmitted.
func (r *receiver) appendReport(dst []byte) (signal []byte, ok bool) {
	if r.reported == r.base {
		return dst, false
	}
	at := max(r.deliveredFrom, r.base-r.window())
	signal = appendID(append(dst, signalReport), at)
	for at < r.base && len(signal)-len(dst) <= fullSignal {
		drops := seqnum.Range{Start: r.base, End: r.base}
		if r.dropped.Len() > 0 && r.dropped.At(0).Start < r.base {
			drops = r.dropped.At(0)
		}
		signal = binary.AppendUvarint(signal, drops.Start-at)
		at = drops.End
		if drops.Start < drops.End {
			signal = binary.AppendUvarint(signal, drops.End-drops.Start)
			r.deliveredFrom = at
			r.dropped.Forget(at)
		}
	}
	r.reported = at
	return signal, true
}
