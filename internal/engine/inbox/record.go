package inbox

import (
	"github.com/porous-go/porous/internal/engine/tap"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/ring"
)

// recorder numbers the deliveries of a recording.
type recorder struct {
	tap       *tap.Tap
	delivered uint64
	// unread has the numbers of each channel's unread deliveries, since only within a channel are
	// they read in order. A delivery from before the recording has the number zero.
	unread []ring.Queue[uint64]
}

// SetTap starts a recording of the messages that are delivered from now on. Nil stops it.
func (in *Inbox) SetTap(t *tap.Tap) {
	if t == nil {
		if in.optional != nil {
			in.optional.recorder = nil
		}
		return
	}
	r := &recorder{tap: t, unread: make([]ring.Queue[uint64], len(in.shared.HighPriority))}
	in.needOptional().recorder = r
	for d := range in.unread {
		r.unread[d.channel].Push(0)
	}
}

func (in *Inbox) recorder() *recorder {
	if in.optional == nil {
		return nil
	}
	return in.optional.recorder
}

func (r *recorder) onDelivered(d *delivery) {
	r.delivered++
	r.unread[d.channel].Push(r.delivered)
	r.record(recording.MessageDelivered, r.delivered, d)
}

func (r *recorder) onRead(d *delivery) {
	if number := r.unread[d.channel].Pop(); number > 0 {
		r.record(recording.MessageRead, number, d)
	}
}

func (r *recorder) record(kind recording.Kind, number uint64, d *delivery) {
	r.tap.Message(kind, recording.Message{Number: number, Channel: int(d.channel), Mode: d.applicationMode(), Bytes: len(d.data) - int(d.headerSize)})
}
