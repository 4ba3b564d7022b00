package unordered

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	ids   = wire.MessageIDs
	modes = wire.Passive + 1
)

type channel struct {
	receiver
	next [modes]uint32
}

func newChannel(cfg *Config, p sequencing.Params) *channel {
	c := &channel{receiver: receiver{window: uint64(cfg.Window), queue: p.Queue}}
	for mode := range modes {
		c.next[mode] = p.FirstID
		c.done[mode].floor = ids.First(p.PeerFirstID)
	}
	return c
}

// Admit keeps every message within a window of the oldest that may yet be retransmitted.
func (c *channel) Admit(_ mono.Time, m sequencing.Message) (sequencing.Label, bool) {
	if uint64(m.Unsettled) >= c.window {
		return sequencing.Label{}, false
	}
	id := ids.Wrap(uint64(c.next[m.Mode]))
	c.next[m.Mode]++
	return sequencing.Label{ID: id, Resend: m.Mode != wire.Unreliable}, true
}

func (*channel) AppendSignal(dst []byte, _ mono.Time) (signal []byte, resend bool) { return dst, false }

func (*channel) OnTimer(mono.Time) {}
