package sequencingtest

import (
	"bytes"
	"slices"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

// maxSignalsAtOnce is how many signals a sequencer may have without a break.
const maxSignalsAtOnce = 1 << 17

// monitor holds each call of a sequencer to the contract, and each call that it makes.
type monitor struct {
	sequencing.Port
	run     *kit.Run
	inner   sequencing.Sequencer
	wakeAt  mono.Time
	signals int
}

func watch(r *kit.Run, f sequencing.Factory) sequencing.Factory {
	construct := f.New
	f.New = func(p sequencing.Params) sequencing.Sequencer {
		defer r.Guard()
		m := &monitor{Port: p.Port, run: r}
		p.Port = m
		m.inner = construct(p)
		kit.RequireNotHidden[sequencing.Flusher](r, m.inner)
		if flusher, ok := m.inner.(sequencing.Flusher); ok {
			return &flushMonitor{monitor: m, flusher: flusher}
		}
		return m
	}
	return f
}

func (m *monitor) Admit(now mono.Time, message sequencing.Message) (sequencing.Label, bool) {
	defer m.run.Guard()
	h := &handle{run: m.run, inner: message.Handle, size: message.Size}
	message.Handle = h
	label, ok := m.inner.Admit(now, message)
	if !ok {
		return label, false
	}
	if uint64(label.ID) >= wire.MessageIDs.Size() || message.Mode == wire.Reliable && !label.Resend && !label.Keep {
		m.run.Fail(labelsValidly, "it labelled a %v message %+v", message.Mode, label)
	}
	m.run.Note(uint64(now), uint64(label.ID), uint64(label.Dependency))
	h.kept = label.Keep
	return label, true
}

func (m *monitor) Receive(now mono.Time, c *wire.Chunk) error {
	defer m.run.Guard()
	lent := *c
	lent.Data = slices.Clip(bytes.Clone(c.Data))
	data := lent.Data
	err := m.inner.Receive(now, &lent)
	if err != nil && !m.run.Hostile {
		m.run.Fail(trustsHonesty, "Receive says %q of a chunk with Signal=%v, ID=%d and %d bytes from %d of %d",
			err, c.Signal, c.ID, len(c.Data), c.Offset, c.Size)
	}
	if m.run.SpoilsLoans() {
		m.run.Spoil(data)
		lent = wire.Chunk{}
	}
	return err
}

func (m *monitor) AppendSignal(dst []byte, now mono.Time) (signal []byte, resend bool) {
	defer m.run.Guard()
	signal = m.run.Append("AppendSignal", func(dst []byte) []byte {
		dst, resend = m.inner.AppendSignal(dst, now)
		return dst
	})
	m.signals++
	switch {
	case len(signal) == 0:
		m.signals = 0
	case len(signal) > sequencing.MaxSignal:
		m.run.Fail(fitsSignal, "it wrote %d", len(signal))
	case m.signals > maxSignalsAtOnce:
		m.run.Fail(kit.Rests, "it had more to say after %d signals", maxSignalsAtOnce)
	}
	return append(dst, signal...), resend
}

func (m *monitor) OnTimer(now mono.Time) {
	defer m.run.Guard()
	m.wakeAt = 0
	m.inner.OnTimer(now)
	if m.wakeAt.Due(now) {
		m.run.Fail(wakesLater, "it asked for a time %v ago", now.Sub(m.wakeAt))
	}
}

func (m *monitor) Wake(at mono.Time) {
	m.wakeAt = at
	m.run.Note(uint64(at))
	m.Port.Wake(at)
}

// flushMonitor is the monitor of a [sequencing.Flusher].
type flushMonitor struct {
	*monitor
	flusher sequencing.Flusher
}

func (m *flushMonitor) Flush(now mono.Time) {
	defer m.run.Guard()
	m.flusher.Flush(now)
}

type handle struct {
	run   *kit.Run
	inner sequencing.Handle
	size  int
	kept  bool
}

func (h *handle) Repair(offset, length int) bool {
	h.run.Require(h.kept, handlesFairly, "it repaired a message that it does not keep")
	h.run.Require(offset >= 0 && length >= 0 && length <= h.size-offset, handlesFairly,
		"it repaired %d bytes from %d of a message of %d", length, offset, h.size)
	return h.inner.Repair(offset, length)
}

func (h *handle) Settle(arrived bool) {
	h.run.Require(h.kept, handlesFairly, "it settled a message that it does not keep")
	h.kept = false
	h.inner.Settle(arrived)
}
