package windowtest

import (
	"bytes"
	"slices"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

// maxRepairsAtOnce is how many repairs may follow one frame, and how many frames one
// arrival may rebuild.
const maxRepairsAtOnce = 1 << 12

// repairMonitor is the monitor of a window that is a Repairer. It is a type of its own
// so that the engine sees the interface only where the window has it.
type repairMonitor struct {
	*monitor
	repairer window.Repairer
	// repairs counts from the latest other frame, and rebuilt from the latest arrival.
	repairs, rebuilt int
}

func (m *repairMonitor) OnSent(s window.Sent) {
	if !s.Repair {
		m.repairs = 0
	}
	m.monitor.OnSent(s)
}

func (m *repairMonitor) Headroom() int {
	defer m.run.Guard()
	headroom, again := m.repairer.Headroom(), m.repairer.Headroom()
	m.run.Require(headroom >= 0 && headroom <= window.MaxHeadroom, headroomInRange, "it asked for %d bytes", headroom)
	m.run.Require(headroom == again, steadyHeadroom, "it returned %d and then %d", headroom, again)
	m.run.Note(uint64(headroom))
	return headroom
}

func (m *repairMonitor) Protect(s window.Sent, frame []byte, parts []window.Part) (protected bool) {
	defer m.run.Guard()
	lentParts := slices.Clone(parts)
	m.lend("Protect", frame, func(lent []byte) { protected = m.repairer.Protect(s, lent, lentParts) })
	if m.run.SpoilsLoans() {
		clear(lentParts)
	}
	if protected {
		m.run.Note(s.Number)
		m.sent.onProtected(frame)
	}
	return protected
}

func (m *repairMonitor) RepairDue() bool {
	defer m.run.Guard()
	return m.repairer.RepairDue()
}

func (m *repairMonitor) AppendRepair(dst []byte, now mono.Time, room int) []byte {
	defer m.run.Guard()
	m.repairs++
	m.run.Require(m.repairs <= maxRepairsAtOnce, finishesRepairs, "one is still due after %d", maxRepairsAtOnce)
	repair := m.run.Append("AppendRepair", func(dst []byte) []byte { return m.repairer.AppendRepair(dst, now, room) })
	m.run.Require(len(repair) <= room, repairsFit, "it wrote %d bytes in room for %d", len(repair), room)
	return append(dst, repair...)
}

func (m *repairMonitor) OnProtected(now mono.Time, id uint32, frame []byte) {
	defer m.run.Guard()
	m.rebuilt = 0
	m.lend("OnProtected", frame, func(lent []byte) { m.repairer.OnProtected(now, id, lent) })
}

func (m *repairMonitor) OnRepair(now mono.Time, id uint32, repair []byte) {
	defer m.run.Guard()
	m.rebuilt = 0
	m.lend("OnRepair", repair, func(lent []byte) { m.repairer.OnRepair(now, id, lent) })
}

func (m *repairMonitor) NextRecovered() []byte {
	defer m.run.Guard()
	frame := m.repairer.NextRecovered()
	if frame == nil {
		return nil
	}
	m.rebuilt++
	m.run.Require(m.rebuilt <= maxRepairsAtOnce, finishesRebuilding, "it has another after %d", maxRepairsAtOnce)
	m.run.NoteBytes(frame)
	m.coming.onRebuilt(frame)
	return frame
}

// lend calls a method with a copy of some bytes, and then ends the loan.
func (m *repairMonitor) lend(method string, original []byte, call func(lent []byte)) {
	lent := slices.Clip(bytes.Clone(original))
	call(lent)
	m.run.Require(bytes.Equal(lent, original), kit.ChangesNothing, "%s wrote to its bytes", method)
	m.run.Spoil(lent)
}
