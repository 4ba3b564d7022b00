package rig

import (
	"bytes"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	// FragmentSize is where messages are cut.
	FragmentSize = 500
	// Turn is how far time moves between two polls of a channel.
	Turn = 25 * time.Millisecond
	// maxAdmitted is how many messages start in one poll.
	maxAdmitted = 2048
	allowance   = 1 << 26
)

// Channel stands in for the engine around one sequencer.
type Channel struct {
	Sequencer sequencing.Sequencer
	// OnDeliver, if set, takes what the sequencer delivers.
	OnDeliver func(wire.Mode, []byte)
	// AckedReliable counts the reliable messages that were settled as having arrived.
	AckedReliable int

	store            reassembly.Store
	waiting, started ring.Queue[*message]
	// leaving holds what the next poll returns.
	leaving    []Parcel
	signalling bool
	wakeAt     mono.Time
	// now is the time of the latest call that had one.
	now        mono.Time
	timestamps bool
}

// NewChannel makes a sequencer, on a path whose round trip is two turns.
func NewChannel(f sequencing.Factory, firstID, peerFirstID uint32) *Channel {
	c, estimate := &Channel{now: mono.Start, timestamps: f.Timestamps}, rtt.New()
	estimate.Add(2*Turn, 0)
	c.store = reassembly.NewStore(allowance, heap{}, c)
	queue := c.store.NewQueue(0)
	c.Sequencer = f.New(sequencing.Params{Port: c, Queue: &queue, FirstID: firstID, PeerFirstID: peerFirstID, RTT: &estimate})
	return c
}

// Send queues a message, at the time of the latest Poll or Receive.
func (c *Channel) Send(mode wire.Mode, data []byte) {
	m := &message{channel: c, mode: mode, data: data}
	if c.timestamps {
		m.timestamp = c.now
	}
	c.waiting.Push(m)
}

// HasTimer reports whether the sequencer has asked to be woken.
func (c *Channel) HasTimer() bool { return c.wakeAt != 0 }

// Close ends the connection. No other call may follow.
func (c *Channel) Close(now mono.Time) {
	if flusher, ok := c.Sequencer.(sequencing.Flusher); ok {
		flusher.Flush(now)
	}
}

// Waiting returns how many messages have not been admitted.
func (c *Channel) Waiting() int { return c.waiting.Len() }

// Unsettled is [sequencing.Message.Unsettled].
func (c *Channel) Unsettled() int { return c.started.Len() }

// Poll runs the timer, and returns all that can be sent. Each parcel must then be acked or lost.
func (c *Channel) Poll(now mono.Time) []Parcel {
	c.now = now
	if c.wakeAt.Due(now) {
		c.wakeAt = 0
		c.Sequencer.OnTimer(now)
	}
	var parcels []Parcel
	for admitted := 0; ; admitted++ {
		parcels = append(c.appendSignals(parcels, now), c.leaving...)
		c.leaving = c.leaving[:0]
		if admitted == maxAdmitted || !c.admit(now) {
			return c.appendSignals(parcels, now)
		}
	}
}

func (c *Channel) appendSignals(parcels []Parcel, now mono.Time) []Parcel {
	for c.signalling {
		signal, retransmit := c.Sequencer.AppendSignal(nil, now)
		c.signalling = len(signal) > 0
		if c.signalling {
			m := &message{channel: c, signal: true, label: sequencing.Label{Resend: retransmit}}
			parcels = append(parcels, Parcel{wire.Chunk{Signal: true, Data: bytes.Clone(signal)}, m})
		}
	}
	return parcels
}

func (c *Channel) admit(now mono.Time) (ok bool) {
	if c.waiting.Len() == 0 {
		return false
	}
	m := *c.waiting.At(0)
	m.label, ok = c.Sequencer.Admit(now, sequencing.Message{
		Mode: m.mode, Size: len(m.data), Unsettled: c.started.Len(), Handle: m, Timestamp: m.timestamp,
	})
	if ok {
		c.started.Push(c.waiting.Pop())
		m.Repair(0, len(m.data))
	}
	return ok
}

// Receive hands the sequencer a parcel from the other side, and acks it.
func (c *Channel) Receive(now mono.Time, p Parcel) error {
	c.now = now
	err := c.Sequencer.Receive(now, &p.Chunk)
	p.acked()
	return err
}

// Signal is [sequencing.Port].
func (c *Channel) Signal() { c.signalling = true }

// Wake is [sequencing.Port].
func (c *Channel) Wake(at mono.Time) { c.wakeAt = at }

// Sending is [sequencing.Port].
func (c *Channel) Sending() bool { return len(c.leaving) > 0 }

// Deliver is [reassembly.Sink].
func (c *Channel) Deliver(_ uint16, mode wire.Mode, data []byte) {
	c.store.Release(mode, len(data))
	if c.OnDeliver != nil {
		c.OnDeliver(mode, data)
	}
}

type heap struct{}

func (heap) Get(n int) []byte { return make([]byte, n) }
func (heap) Put([]byte)       {}
