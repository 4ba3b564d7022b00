package parttest

import (
	"github.com/porous-go/porous/internal/engine/credit"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/plugins/ordered"
)

// NewQueue returns an open queue with one ordered channel, and a megabyte of credit.
func NewQueue() *queue.Queue {
	const buffer = 1 << 20
	shared := &queue.Shared{
		Channels:   []queue.ChannelConfig{{Weight: 1, Sequencer: ordered.New(ordered.Config{})}},
		SendBuffer: buffer,
	}
	q, estimate := new(queue.Queue), rtt.New()
	q.Init(shared)
	q.Open(queue.Params{Credit: credit.NewSender(buffer, buffer), Store: new(reassembly.Store), RTT: &estimate}, 0)
	return q
}

// Notices removes the queue's notices, and returns whether each says acked.
func Notices(q *queue.Queue) (acked []bool) {
	for q.Notices() > 0 {
		acked = append(acked, q.PopNotice().Acked)
	}
	return acked
}
