package main

import (
	"bytes"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/unordered"
)

const batchTime, maxHeld = 100 * time.Millisecond, 256

// NewBatched returns a sequencer that holds messages, and delivers them ten times a second. It
// tells the receiver how long a message waited at the sender, in the label's spare bits. The
// playout plugin is a real jitter buffer.
//
// A sequencer that holds messages must be a [sequencing.Flusher], and deliver them when the
// connection ends, since the peer has had their acks. This one keeps its own copies. One that keeps
// a whole message in its Queue calls Hold, so that the message is not evicted.
func NewBatched(cfg struct{}) sequencing.Factory {
	spec := plugin.Spec[struct{}]{Name: "batched", Summary: "unordered, but delivers in batches"}
	inner := unordered.New(unordered.Config{})
	return sequencing.Factory{
		Info: plugin.Describe(spec, &cfg, NewBatched), Timestamps: true,
		New: func(p sequencing.Params) sequencing.Sequencer { return &batched{Sequencer: inner.New(p), port: p.Port} },
	}
}

type batched struct {
	sequencing.Sequencer
	port sequencing.Port
	held []wire.Chunk
	err  error
}

func (s *batched) Admit(now mono.Time, m sequencing.Message) (sequencing.Label, bool) {
	label, ok := s.Sequencer.Admit(now, m)
	label.Dependency = uint16(min(now.Sub(m.Timestamp), batchTime).Milliseconds())
	return label, ok
}

func (s *batched) Receive(now mono.Time, c *wire.Chunk) error {
	if len(s.held) == 0 { // a message that has waited at the sender waits that much less here
		s.port.Wake(now.Add(max(batchTime-time.Duration(c.Dependency)*time.Millisecond, time.Millisecond)))
	}
	kept := *c
	kept.Data = bytes.Clone(c.Data)
	s.held = append(s.held, kept)
	if len(s.held) == maxHeld {
		s.Flush(now)
	}
	return s.err
}

func (s *batched) OnTimer(now mono.Time) { s.Flush(now) }

func (s *batched) Flush(now mono.Time) {
	for i := 0; i < len(s.held) && s.err == nil; i++ {
		s.err = s.Sequencer.Receive(now, &s.held[i])
	}
	s.held = nil
}
