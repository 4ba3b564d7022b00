package ordered

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

const ids = wire.MessageIDs // Y

// A signal is its kind and an ID. A sentinel's dependency follows.
const (
	signalWindowAck = 1 + iota
	signalSentinel
)

// geometry is the window's size N_Q, and the spacing M of its acks.
type geometry struct{ size, spacing uint64 }

// isCritical is equation 18: passing this ID causes a window ack.
func (g geometry) isCritical(id uint64) bool { return id&(g.spacing-1) == g.spacing-1 }

// sentinel stands in for a message that may never arrive (section 3.2.2).
type sentinel struct {
	id         uint64
	dependency uint16
}

// channel joins the two directions, which share only the signals.
type channel struct {
	sender
	receiver receiver
}

func newChannel(cfg *Config, p sequencing.Params) *channel {
	g := geometry{size: uint64(cfg.Window), spacing: uint64(cfg.Window / cfg.Acks)}
	first, peerFirst := ids.First(p.FirstID), ids.First(p.PeerFirstID)
	// Windows start on an ack's boundary, where they always stay. Otherwise a full window of
	// sentinels would fall short of the distance that frees the first.
	first, peerFirst = first&^(g.spacing-1), peerFirst&^(g.spacing-1)
	return &channel{
		sender:   sender{geometry: g, port: p.Port, base: first, next: first},
		receiver: receiver{geometry: g, port: p.Port, queue: p.Queue, base: peerFirst, announced: peerFirst},
	}
}

func (c *channel) Receive(_ mono.Time, chunk *wire.Chunk) error {
	if !chunk.Signal {
		return c.receiver.onFragment(chunk)
	}
	r := wire.NewReader(chunk.Data)
	switch kind, id := r.Byte(), r.Uint(3); {
	case kind == signalWindowAck && r.Err() == nil:
		c.onWindowAck(id)
	case kind == signalSentinel:
		if dependency := uint16(r.Uint(2)); r.Err() == nil {
			c.receiver.onSentinel(id, dependency)
		}
	}
	return r.Err()
}

func (c *channel) AppendSignal(dst []byte, _ mono.Time) (signal []byte, resend bool) {
	if id, ok := c.receiver.pollWindowAck(); ok {
		return wire.AppendUint(append(dst, signalWindowAck), ids.Wrap(id), 3), true
	}
	if s, ok := c.pollSentinel(); ok {
		dst = wire.AppendUint(append(dst, signalSentinel), ids.Wrap(s.id), 3)
		return wire.AppendUint(dst, uint32(s.dependency), 2), true
	}
	return dst, false
}

func (*channel) OnTimer(mono.Time) {}
