package sequencingtest

import (
	"math"
	"slices"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/internal/testing/kit/rig"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

// largestWindow is the furthest that [wire.Chunk.Dependency] reaches.
const largestWindow = 1 << 16

// stream sends messages from one sequencer to another, in turns.
type stream struct {
	run              *kit.Run
	now              mono.Time
	sender, receiver *rig.Channel
	mail             *kit.Mail
	ordered          bool
	// carry takes one turn's parcels to the other side.
	carry func(parcels []rig.Parcel, to *rig.Channel)
}

// newStream starts the IDs just below their wrap-around.
func newStream(r *kit.Run, f sequencing.Factory) *stream {
	s := &stream{run: r, now: mono.Start, mail: kit.NewMail(r, f.Ordered), ordered: f.Ordered}
	f = watch(r, f)
	first, peerFirst := math.MaxUint32-r.Edgy(100), r.Rand.Uint32()
	s.sender, s.receiver = rig.NewChannel(f, first, peerFirst), rig.NewChannel(f, peerFirst, first)
	s.receiver.OnDeliver, s.carry = s.mail.Read, s.deliver
	return s
}

func (s *stream) flow() {
	s.sendAny(300)
	s.drain()
	s.run.Require(s.mail.Delivered == s.mail.Sent, kit.Arrives,
		"with nothing lost, %v reliable, unreliable and passive messages arrived of %v", s.mail.Delivered, s.mail.Sent)
}

// shuffle loses some chunks, delivers the rest in any order, and repeats old ones.
func (s *stream) shuffle() {
	r, past := s.run, map[*rig.Channel][]wire.Chunk{}
	s.carry = func(parcels []rig.Parcel, to *rig.Channel) {
		r.Rand.Shuffle(len(parcels), func(i, j int) { parcels[i], parcels[j] = parcels[j], parcels[i] })
		for _, p := range parcels {
			if r.Chance(0.15) {
				p.Lose()
				continue
			}
			s.deliver([]rig.Parcel{p}, to)
			past[to] = append(past[to], p.Chunk)
			if r.Chance(0.3) {
				_ = to.Sequencer.Receive(s.now, &past[to][r.Edgy(uint32(len(past[to])-1))]) // the monitor judges errors
			}
		}
	}
	for range 15 {
		s.sendAny(r.Rand.IntN(40))
		s.turn()
	}
	s.drain()
}

// starve loses more unreliable messages than any window holds, between reliable ones.
func (s *stream) starve() {
	s.carry = func(parcels []rig.Parcel, to *rig.Channel) {
		for i, p := range parcels {
			if p.Mode == wire.Unreliable {
				p.Lose()
			} else {
				s.deliver(parcels[i:i+1], to)
			}
		}
	}
	s.sender.Send(wire.Reliable, s.mail.Write(wire.Reliable, 10))
	for range largestWindow + 100 {
		s.sender.Send(wire.Unreliable, s.mail.Write(wire.Unreliable, 0))
	}
	s.sender.Send(wire.Reliable, s.mail.Write(wire.Reliable, 10))
	s.drain()
}

// interrupt ends the connection while the receiver may hold messages that it has acked.
// Without a promise of order, an ack counts even behind a gap, so there the first message
// never arrives whole.
func (s *stream) interrupt() {
	const gapSize = 20 * rig.FragmentSize // larger than any other message
	s.carry = func(parcels []rig.Parcel, to *rig.Channel) {
		for i, p := range parcels {
			if !s.ordered && p.Size == gapSize && p.Offset == 0 {
				p.Lose()
			} else {
				s.deliver(parcels[i:i+1], to)
			}
		}
	}
	s.sender.Send(wire.Reliable, s.mail.Write(wire.Reliable, gapSize))
	for range s.run.Rand.IntN(10) {
		s.sendAny(10)
		s.turn()
	}
	s.sendAny(10)
	s.pass(s.sender, s.receiver)
	s.receiver.Close(s.now)
	delivered := s.mail.Delivered[wire.Reliable]
	s.run.Require(delivered >= s.sender.AckedReliable, flushes, "%d were acked, and %d delivered", s.sender.AckedReliable, delivered)
}

// forge mixes lies into a stream until one is caught, which ends a connection.
func (s *stream) forge() {
	r, caught := s.run, false
	r.Hostile, s.receiver.OnDeliver = true, nil
	s.carry = func(parcels []rig.Parcel, to *rig.Channel) {
		for _, p := range parcels {
			if !caught && r.Chance(0.15) {
				lie := s.lieAbout(p.Chunk)
				caught = to.Sequencer.Receive(s.now, &lie) != nil
			}
			if caught || r.Chance(0.1) {
				p.Lose()
			} else {
				caught = to.Receive(s.now, p) != nil
			}
		}
	}
	for turn := 0; turn < 40 && !caught; turn++ {
		s.sendAny(3)
		s.turn()
	}
}

// lieAbout returns a false chunk, of those that the engine lets through.
func (s *stream) lieAbout(c wire.Chunk) wire.Chunk {
	r := s.run
	if c.Signal {
		c.Data = r.Garble(c.Data)
		return c
	}
	switch r.Rand.IntN(8) {
	case 0:
		id := wire.AppendUint([]byte{byte(r.Rand.IntN(6))}, c.ID, 3)
		return wire.Chunk{Signal: true, Data: r.Garble(slices.Concat(id, r.Bytes(r.Rand.IntN(8))))}
	case 1:
		c.Mode = wire.Mode(r.Rand.IntN(3))
	case 2:
		c.Dependency = uint16(r.Edgy(math.MaxUint16))
	case 3:
		c.Size += r.Edgy(1 << 20)
		c.Offset = r.Edgy(c.Size - uint32(len(c.Data)))
	}
	c.ID = wire.MessageIDs.Wrap(uint64(c.ID + r.Edgy(1<<wire.MessageIDs-1)))
	return c
}

func (s *stream) sendAny(messages int) {
	for range messages {
		s.sender.Send(s.mail.WriteAny())
	}
}

func (s *stream) deliver(parcels []rig.Parcel, to *rig.Channel) {
	for _, p := range parcels {
		_ = to.Receive(s.now, p) // the monitor judges errors
	}
}

func (s *stream) turn() {
	s.pass(s.sender, s.receiver)
	s.pass(s.receiver, s.sender)
}

// pass is half of a turn.
func (s *stream) pass(from, to *rig.Channel) {
	parcels := from.Poll(s.now)
	s.now = s.now.Add(rig.Turn)
	s.carry(parcels, to)
}

// drain takes turns until all is settled, for as long as there is progress.
func (s *stream) drain() {
	left := func() int { return s.sender.Waiting() + s.sender.Unsettled() + s.mail.Awaiting() }
	for before, since := left(), s.now; before > 0 && s.now.Sub(since) < kit.Patience; {
		s.turn()
		if left() < before {
			before, since = left(), s.now
		}
	}
	s.awaitHeld()
	s.run.Require(s.sender.Waiting() == 0 || s.sender.Unsettled() > 0, reopens, "with all else settled, Admit refused for %v", kit.Patience)
	s.run.Require(s.mail.Awaiting() == 0, kit.Arrives, "%d reliable messages never arrived", s.mail.Awaiting())
	s.run.Require(s.sender.Unsettled() == 0, kit.Settles, "a message that it keeps had no outcome after %v", kit.Patience)
}

// awaitHeld takes turns while the receiver's timer may yet deliver a message.
func (s *stream) awaitHeld() {
	for since := s.now; s.receiver.HasTimer() && s.mail.Delivered != s.mail.Sent && s.now.Sub(since) < kit.Patience; {
		s.turn()
	}
}
