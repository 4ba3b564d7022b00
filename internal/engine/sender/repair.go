package sender

import (
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/congestion/breaker"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

// Allowance returns the object through which the window reads how much repair it may send.
func (s *Sender) Allowance() window.Allowance { return (*allowance)(s) }

type allowance Sender

// Repair returns the allowance: the controller's, or the circuit breaker's if the controller sets
// none. The breaker is created on first use, so that stacks without repair pay nothing.
func (s *allowance) Repair() float64 {
	if s.limits.Repair != 0 {
		return s.limits.Repair
	}
	if s.breaker == nil {
		s.breaker = new(breaker.New(uint64(s.params.Seed)))
	}
	return s.breaker.Repair()
}

func (s *Sender) repairDue() bool { return s.params.Repairer != nil && s.params.Repairer.RepairDue() }

// headroom returns how far below the MTU a new frame must stay, so that a repair frame
// that covers it fits too. It is zero while frames are not protected.
func (s *Sender) headroom() int {
	if s.params.Repairer == nil {
		return 0
	}
	headroom := s.params.Repairer.Headroom()
	if headroom < 0 || headroom > window.MaxHeadroom {
		fault.Breach(s.shared.Window, "it asked for a headroom of %d bytes, and at most %d is allowed", headroom, window.MaxHeadroom)
	}
	if headroom == 0 {
		return 0
	}
	return headroom + format.RepairHeaderSize
}

// protect offers a frame to the window for forward error correction, before it is sealed. If the
// window may cover it with a repair frame, it is marked so that the peer keeps it for decoding.
func (s *Sender) protect(frame []byte, pieces []queue.Piece, sent *window.Sent) {
	parts := s.shared.Scratch.parts[:0]
	for i := range pieces {
		parts = pieces[i].AppendPart(parts)
	}
	s.shared.Scratch.parts = parts
	if s.params.Repairer.Protect(*sent, frame[format.EnvelopeSize:], parts) {
		frame[0] = byte(format.KindProtected)
	}
}

// sendRepair sends the window's next repair frame, if the congestion window has room for a full
// frame. It reports whether to try another frame.
func (s *Sender) sendRepair(now mono.Time, limit, mtu int) bool {
	id, ok := s.nextID()
	if !ok {
		return false
	}
	if limit < mtu {
		s.onWindowFull()
		return false
	}
	link := s.params.Link
	room := mtu - link.Overhead() - format.RepairHeaderSize
	repair := s.params.Repairer.AppendRepair(s.shared.Scratch.repair[:0], now, room)
	switch {
	case len(repair) > room:
		fault.Breach(s.shared.Window, "it wrote a repair of %d bytes in room for %d", len(repair), room)
	case len(repair) > 0:
		s.shared.Scratch.repair = repair
		frame := format.AppendRepair(link.Begin(format.KindRepair), id, repair)
		sent := window.Sent{ID: id, Repair: true, Backlog: s.params.Queue.Busy()}
		s.describe(&sent, now, frame, nil)
		s.send(frame, nil, &sent)
	}
	// Repairs go ahead of new frames, so a run without end would starve the connection.
	s.repairsInARow++
	if !s.repairDue() {
		s.repairsInARow = 0
	} else if s.repairsInARow == maxFramesAtOnce {
		fault.Breach(s.shared.Window, "a repair is still due after %d in a row", maxFramesAtOnce)
	}
	return true
}
