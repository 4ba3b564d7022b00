package windowtest

import (
	"encoding/binary"
	"time"

	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	// repairRoom is the room for a repair, unless the MTU has just fallen.
	repairRoom = 1200
	// Every frame starts with its number, so that no two are the same.
	numberSize = 8
	// quietAfter is how long repairs may go on once every frame has its verdict.
	quietAfter = time.Minute
)

// repairBursts sends as a game does over a lossy link, which is when a Repairer has
// most reason to repair.
func (w *flow) repairBursts() {
	if _, ok := w.sender.(window.Repairer); !ok {
		return
	}
	w.sendBursts()
	w.impairment = 0
	w.drain()
	w.run.Pass(w.clock, quietAfter)
	before := len(w.repairs)
	w.run.Pass(w.clock, quietAfter)
	w.run.Require(len(w.repairs) == before, finishesRepairs, "it still sends them %v after the last frame", quietAfter)
}

func (w *flow) sendBursts() {
	w.impairment = 0.05
	for range 100 {
		w.offer(1 + int(w.run.Edgy(11)))
		w.run.Pass(w.clock, oneWay)
	}
}

// protect offers a new frame to a Repairer, and returns its bytes if they are protected.
func (w *flow) protect(s window.Sent) []byte {
	repairer, ok := w.sender.(window.Repairer)
	if !ok || s.Resent {
		return nil
	}
	headroom := repairer.Headroom()
	if headroom == 0 {
		return nil
	}
	part := window.Part{Mode: wire.Unreliable, Bytes: s.Copyable, Size: s.Copyable, Behind: w.backlog * repairRoom}
	if s.Reliable {
		part.Mode = wire.Reliable
	}
	part.Copyable = s.Copyable > 0
	if !part.Copyable { // a fragment
		part.Bytes = int(w.run.Edgy(uint32(repairRoom - headroom - numberSize)))
		part.Size = part.Bytes + repairRoom
	}
	content := append(binary.BigEndian.AppendUint64(nil, s.Number), w.run.Bytes(part.Bytes)...)
	if !repairer.Protect(s, content, []window.Part{part}) {
		return nil
	}
	return content
}

func (w *flow) repairDue() bool {
	repairer, ok := w.sender.(window.Repairer)
	return ok && repairer.RepairDue()
}

// sendRepair sends the repair that is due, in place of the frame s.
func (w *flow) sendRepair(s window.Sent) {
	room := repairRoom
	if w.run.Chance(0.05) {
		room = repairRoom * 3 / 4
	}
	if repair := w.sender.(window.Repairer).AppendRepair(nil, s.At, room); len(repair) > 0 {
		w.repairs = append(w.repairs, repair)
		s.Bytes = len(repair)
		s.Repair, s.Reliable = true, false
		s.Backlog = w.backlog > 0
		w.transmit(s, repair)
	}
}

// receive gives the receiver a frame, as the engine would.
func (w *flow) receive(id uint32, isRepair bool, content []byte) {
	now := w.clock.Now()
	repairer, ok := w.receiver.(window.Repairer)
	if !w.receiver.OnArrival(now, id) || !ok || len(content) == 0 {
		return
	}
	if isRepair {
		repairer.OnRepair(now, id, content)
	} else {
		repairer.OnProtected(now, id, content)
	}
	for more := true; more; {
		more = repairer.NextRecovered() != nil // the monitor checks each
	}
}
