package windowtest

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/plugins/redundant"
)

// repairingWindow is what the faults of a Repairer are wrapped round.
type repairingWindow interface {
	window.Window
	window.Repairer
}

// Each of these is a sound Repairer with one fault.
type (
	wantsTooMuchHeadroom struct{ repairingWindow }
	overfillsRepairs     struct{ repairingWindow }
	repairsForEver       struct{ repairingWindow }
	rebuildsWrongly      struct{ repairingWindow }
	recoversTwice        struct{ repairingWindow }
	writesToTheFrame     struct{ repairingWindow }
	trustsRepairs        struct{ repairingWindow }
	trustsTheSize        struct{ repairingWindow }
	countsInHeadroom     struct {
		repairingWindow
		calls int
	}
	repairsWhileIdle struct {
		repairingWindow
		at  mono.Time
		due bool
	}
	rebuildsForEver struct {
		repairingWindow
		last []byte
	}
	swapsFates struct {
		repairingWindow
		from, to window.Fate
	}
	keepsTheSentFrame struct {
		repairingWindow
		last []byte
	}
	keepsTheParts struct {
		repairingWindow
		last []window.Part
	}
	keepsTheArrivedFrame struct {
		repairingWindow
		id   uint32
		last []byte
	}
	keepsTheRepair struct {
		repairingWindow
		id   uint32
		last []byte
	}
	hoardsFrames struct {
		repairingWindow
		byID map[uint32][]byte
	}
	hoardsRepeats struct {
		repairingWindow
		id      uint32
		repeats [][]byte
	}
)

func (wantsTooMuchHeadroom) Headroom() int { return window.MaxHeadroom + 1 }

func (w *countsInHeadroom) Headroom() int {
	w.calls++
	return w.calls % 2
}

func (w overfillsRepairs) AppendRepair(dst []byte, now mono.Time, _ int) []byte {
	return w.repairingWindow.AppendRepair(dst, now, math.MaxInt)
}

func (repairsForEver) RepairDue() bool                                    { return true }
func (repairsForEver) AppendRepair(dst []byte, _ mono.Time, _ int) []byte { return dst }

func (w *repairsWhileIdle) Deadline() mono.Time {
	return mono.Earliest(w.at, w.repairingWindow.Deadline())
}

func (w *repairsWhileIdle) Review(now mono.Time, r *window.Report) {
	w.repairingWindow.Review(now, r)
	if w.at <= now {
		w.at, w.due = now.Add(10*time.Second), true
	}
}

func (*repairsWhileIdle) Headroom() int     { return 0 }
func (w *repairsWhileIdle) RepairDue() bool { return w.due }

func (w *repairsWhileIdle) AppendRepair(dst []byte, _ mono.Time, _ int) []byte {
	w.due = false
	return append(dst, 0)
}

func (w *repairsWhileIdle) OnSent(s window.Sent) {
	s.Repair = false // the inner window did not write it
	w.repairingWindow.OnSent(s)
}

func (w rebuildsWrongly) NextRecovered() []byte {
	if frame := w.repairingWindow.NextRecovered(); frame != nil {
		return append(slices.Clone(frame), 0)
	}
	return nil
}

func (w *rebuildsForEver) NextRecovered() []byte {
	if w.last == nil {
		w.last = slices.Clone(w.repairingWindow.NextRecovered())
	}
	return w.last
}

func (w swapsFates) OnAck(now mono.Time, block []byte, r *window.Report) error {
	defer w.swap(r)
	return w.repairingWindow.OnAck(now, block, r)
}

func (w swapsFates) Review(now mono.Time, r *window.Report) {
	w.repairingWindow.Review(now, r)
	w.swap(r)
}

func (w swapsFates) swap(r *window.Report) {
	for i, v := range r.Verdicts {
		if v.Fate == w.from {
			r.Verdicts[i].Fate = w.to
		}
	}
}

func (w recoversTwice) OnAck(now mono.Time, block []byte, r *window.Report) error {
	err := w.repairingWindow.OnAck(now, block, r)
	for _, v := range r.Verdicts {
		if v.Fate == window.Recovered {
			r.Add(v.Fate, v.Number)
		}
	}
	return err
}

func (w writesToTheFrame) Protect(s window.Sent, frame []byte, parts []window.Part) bool {
	frame[0]++
	return w.repairingWindow.Protect(s, frame, parts)
}

func (w *keepsTheSentFrame) Protect(s window.Sent, frame []byte, parts []window.Part) bool {
	last := w.last
	w.last = frame
	return (last == nil || last[0] == 0) && w.repairingWindow.Protect(s, frame, parts)
}

// Protect judges each frame by the parts of the one before.
func (w *keepsTheParts) Protect(s window.Sent, frame []byte, parts []window.Part) bool {
	parts, w.last = w.last, parts
	return w.repairingWindow.Protect(s, frame, parts)
}

// OnProtected reads each frame one call late.
func (w *keepsTheArrivedFrame) OnProtected(now mono.Time, id uint32, frame []byte) {
	if w.last != nil {
		w.repairingWindow.OnProtected(now, w.id, w.last)
	}
	w.id, w.last = id, frame
}

// OnRepair reads each repair one call late.
func (w *keepsTheRepair) OnRepair(now mono.Time, id uint32, repair []byte) {
	if w.last != nil {
		w.repairingWindow.OnRepair(now, w.id, w.last)
	}
	w.id, w.last = id, repair
}

func (w trustsRepairs) OnRepair(now mono.Time, id uint32, repair []byte) {
	w.repairingWindow.OnRepair(now, id, slices.Concat(repair[:3], repair[3:]))
}

func (w trustsTheSize) OnProtected(now mono.Time, id uint32, frame []byte) {
	buffer := make([]byte, 2000)[:len(frame)]
	copy(buffer, frame)
	w.repairingWindow.OnProtected(now, id, buffer)
}

func (w hoardsFrames) OnProtected(now mono.Time, id uint32, frame []byte) {
	w.byID[id] = slices.Clone(frame)
	w.repairingWindow.OnProtected(now, id, frame)
}

func (w *hoardsRepeats) OnRepair(now mono.Time, id uint32, repair []byte) {
	if id != w.id {
		w.id, w.repeats = id, nil
	}
	w.repeats = append(w.repeats, slices.Clone(repair))
	w.repairingWindow.OnRepair(now, id, repair)
}

var repairFaults = []struct {
	name   string
	broken kit.Promise
	tamper func(repairingWindow) window.Window
}{
	{"wants too much headroom", headroomInRange, func(w repairingWindow) window.Window { return wantsTooMuchHeadroom{w} }},
	{"counts in Headroom", steadyHeadroom, func(w repairingWindow) window.Window { return &countsInHeadroom{repairingWindow: w} }},
	{"ignores a repair's room", repairsFit, func(w repairingWindow) window.Window { return overfillsRepairs{w} }},
	{"always has a repair due", finishesRepairs, func(w repairingWindow) window.Window { return repairsForEver{w} }},
	{"repairs while idle", finishesRepairs, func(w repairingWindow) window.Window { return &repairsWhileIdle{repairingWindow: w} }},
	{"leaves padding on a frame", rebuildsTruly, func(w repairingWindow) window.Window { return rebuildsWrongly{w} }},
	{"returns one frame for ever", finishesRebuilding, func(w repairingWindow) window.Window { return &rebuildsForEver{repairingWindow: w} }},
	{"calls a lost frame recovered", recoversTruly, func(w repairingWindow) window.Window { return swapsFates{w, window.Lost, window.Recovered} }},
	{"recovers twice", recoversTruly, func(w repairingWindow) window.Window { return recoversTwice{w} }},
	{"acks a rebuilt frame", hidesNoLoss, func(w repairingWindow) window.Window { return swapsFates{w, window.Recovered, window.Acked} }},
	{"writes to a frame", kit.ChangesNothing, func(w repairingWindow) window.Window { return writesToTheFrame{w} }},
	{"keeps a frame that it sent", kit.KeepsNothing, func(w repairingWindow) window.Window { return &keepsTheSentFrame{repairingWindow: w} }},
	{"keeps a frame's parts", kit.KeepsNothing, func(w repairingWindow) window.Window { return &keepsTheParts{repairingWindow: w} }},
	{"keeps a frame that arrived", kit.KeepsNothing, func(w repairingWindow) window.Window { return &keepsTheArrivedFrame{repairingWindow: w} }},
	{"keeps a repair", kit.KeepsNothing, func(w repairingWindow) window.Window { return &keepsTheRepair{repairingWindow: w} }},
	{"trusts a repair's length", kit.NeverPanics, func(w repairingWindow) window.Window { return trustsRepairs{w} }},
	{"expects no huge frame", kit.NeverPanics, func(w repairingWindow) window.Window { return trustsTheSize{w} }},
	{"hoards protected frames", boundsMemory, func(w repairingWindow) window.Window { return hoardsFrames{w, map[uint32][]byte{}} }},
	{"hoards a repeated repair", boundsMemory, func(w repairingWindow) window.Window { return &hoardsRepeats{repairingWindow: w} }},
}

func tamperedRedundant(tamper func(repairingWindow) window.Window) window.Factory {
	f := redundant.New(redundant.Config{})
	sound := f.New
	f.New = func(p window.Params) window.Window { return tamper(sound(p).(repairingWindow)) }
	return f
}

func TestNamesThePromiseThatEachFaultOfARepairerBreaks(t *testing.T) {
	for _, fault := range repairFaults {
		t.Run(fault.name, func(t *testing.T) {
			kit.RequireBreach(t, suite(tamperedRedundant(fault.tamper)).Check(t), fault.broken, "")
		})
	}
}
