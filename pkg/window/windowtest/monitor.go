package windowtest

import (
	"bytes"
	"slices"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

// maxAcksAtOnce is how many acks a window may need for what has arrived.
const maxAcksAtOnce = 1 << 12

// monitor holds each call of a window to the contract. The monitors of a connection
// share their records, so the sender's knows what really arrived.
type monitor struct {
	run          *kit.Run
	inner        window.Window
	sent, coming *record
	// dueAcks counts those that have left an ack due, since a frame arrived.
	dueAcks int
}

// watch takes every two windows for the ends of one connection. Their IDs would not
// tell, as both ends may draw the same.
func watch(r *kit.Run, f window.Factory) window.Factory {
	construct := f.New
	var unpaired *monitor
	f.New = func(p window.Params) window.Window {
		defer r.Guard()
		m := &monitor{run: r, inner: construct(p)}
		kit.RequireNotHidden[window.Repairer](r, m.inner)
		if unpaired == nil {
			m.sent, m.coming = newRecord(r), newRecord(r)
			unpaired = m
		} else {
			m.sent, m.coming = unpaired.coming, unpaired.sent
			unpaired = nil
		}
		if repairer, ok := m.inner.(window.Repairer); ok {
			return &repairMonitor{monitor: m, repairer: repairer}
		}
		return m
	}
	return f
}

// monitorOf returns the monitor of a window that a watched factory has made.
func monitorOf(w window.Window) *monitor {
	if m, ok := w.(*repairMonitor); ok {
		return m.monitor
	}
	return w.(*monitor)
}

func (m *monitor) NextID() (uint32, bool) {
	defer m.run.Guard()
	id, ok := m.inner.NextID()
	if again, stillOK := m.inner.NextID(); ok != stillOK || ok && id != again {
		m.run.Fail(steadyNextID, "it returned %d, %v and then %d, %v", id, ok, again, stillOK)
	}
	return id, ok
}

func (m *monitor) OnSent(s window.Sent) {
	defer m.run.Guard()
	m.run.Note(uint64(s.ID), uint64(s.At))
	m.sent.onSent(s)
	m.inner.OnSent(s)
}

func (m *monitor) OnAck(now mono.Time, block []byte, report *window.Report) error {
	defer m.run.Guard()
	lentBlock, lent := slices.Clip(bytes.Clone(block)), new(window.Report)
	err := m.inner.OnAck(now, lentBlock, lent)
	if err != nil && !m.run.Hostile {
		m.run.Fail(readsOwnAcks, "OnAck says %q of %x", err, block)
	}
	m.run.Spoil(lentBlock)
	m.pass(lent, report)
	return err
}

func (m *monitor) Review(now mono.Time, report *window.Report) {
	defer m.run.Guard()
	lent := new(window.Report)
	m.inner.Review(now, lent)
	if deadline := m.inner.Deadline(); deadline.Due(now) {
		m.run.Fail(reviewsLater, "it is %v ago", now.Sub(deadline))
	}
	m.pass(lent, report)
}

// pass checks a report, and hands it on.
func (m *monitor) pass(lent, report *window.Report) {
	m.sent.onReport(lent)
	*report = *lent
	report.Verdicts = slices.Clone(lent.Verdicts)
	if m.run.SpoilsLoans() {
		clear(lent.Verdicts)
		*lent = window.Report{}
	}
}

func (m *monitor) Deadline() mono.Time {
	defer m.run.Guard()
	return m.inner.Deadline()
}

func (m *monitor) OnArrival(now mono.Time, id uint32) bool {
	defer m.run.Guard()
	m.dueAcks = 0
	accepted := m.inner.OnArrival(now, id)
	if accepted {
		m.coming.onAccepted(id)
	}
	return accepted
}

func (m *monitor) AckDue() mono.Time {
	defer m.run.Guard()
	return m.inner.AckDue()
}

func (m *monitor) AppendAck(dst []byte, now mono.Time, room int) []byte {
	defer m.run.Guard()
	block := m.run.Append("AppendAck", func(dst []byte) []byte { return m.inner.AppendAck(dst, now, room) })
	if len(block) > room {
		m.run.Fail(fitsRoom, "it wrote %d bytes in room for %d", len(block), room)
	}
	if m.inner.AckDue().Due(now) {
		m.dueAcks++
		if m.dueAcks > maxAcksAtOnce {
			m.run.Fail(finishesAcks, "one is still due after %d, with no frame in between", maxAcksAtOnce)
		}
	}
	return append(dst, block...)
}
