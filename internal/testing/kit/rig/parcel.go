package rig

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

// Parcel is a chunk on its way.
type Parcel struct {
	wire.Chunk
	of *message
}

// Lose does what a transfer window would about the parcel's loss.
func (p Parcel) Lose() {
	switch m := p.of; {
	case m.label.Resend:
		m.channel.leaving = append(m.channel.leaving, p)
	case !m.label.Keep:
		m.Settle(false)
	}
}

func (p Parcel) acked() {
	if m := p.of; !m.label.Keep {
		m.acked += len(p.Data)
		if m.acked == len(m.data) {
			m.Settle(true)
		}
	}
}

// message is a [sequencing.Handle].
type message struct {
	channel *Channel
	data    []byte
	mode    wire.Mode
	label   sequencing.Label
	acked   int
	settled bool
	signal  bool
	// timestamp is zero unless the factory asks for it.
	timestamp mono.Time
}

func (m *message) Repair(offset, length int) bool {
	for end, first := offset+length, true; first || offset < end; offset, first = offset+FragmentSize, false {
		m.channel.leaving = append(m.channel.leaving, Parcel{of: m, Chunk: wire.Chunk{
			Data: m.data[offset:min(offset+FragmentSize, end)], Size: uint32(len(m.data)), Offset: uint32(offset),
			ID: m.label.ID, Dependency: m.label.Dependency, Mode: m.mode,
		}})
	}
	return true
}

func (m *message) Settle(arrived bool) {
	// A signal has no mode of its own.
	if arrived && !m.settled && !m.signal && m.mode == wire.Reliable {
		m.channel.AckedReliable++
	}
	m.settled = true
	for started := &m.channel.started; started.Len() > 0 && (*started.At(0)).settled; {
		started.Pop()
	}
}
