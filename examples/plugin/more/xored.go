package main

import (
	"crypto/subtle"
	"encoding/binary"
	"slices"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/window/ledger"
	"github.com/porous-go/porous/pkg/wire"
)

const groupSize, lengthSize, idSize, maxReported = 4, 2, 4, 8

// NewXored returns a window that repairs. It follows every four frames with their XOR, from which
// the peer rebuilds a lost one without waiting for a retransmission. Its acks name the frames that
// it has rebuilt, so that the sender can report them as Recovered: their messages are acked, and
// the controller still hears of a loss.
//
// It adds a quarter to the bytes whatever the link's state. A real one keeps within
// [window.Params.Allowance].
//
// It has its own name, so both peers have it. To add repair to a window that is already in use,
// offer an extension, and return no headroom without it.
func NewXored(cfg struct{}) window.Factory {
	spec := plugin.Spec[struct{}]{Name: "xored", Summary: "patient, with one parity frame after every four"}
	inner := NewPatient(cfg)
	return window.Factory{
		Info: plugin.Describe(spec, &cfg, NewXored),
		New:  func(p window.Params) window.Window { return &xored{patient: inner.New(p).(*patient)} },
	}
}

type xored struct {
	*patient
	parity  []byte // of the frames sent since the last repair
	covered int

	arrived  [4 * groupSize]arrival
	rebuilt  []byte
	reported []byte // the IDs of rebuilt frames, for the next ack
}

type arrival struct {
	id    uint32
	frame []byte
}

var _ window.Repairer = (*xored)(nil) // with a method missing, it would be a plain window

// xorInto adds a frame to a sum, after its length, since frames differ in size.
func xorInto(sum, frame []byte) []byte {
	term := append(binary.BigEndian.AppendUint16(nil, uint16(len(frame))), frame...)
	sum = append(sum, make([]byte, max(0, len(term)-len(sum)))...)
	subtle.XORBytes(sum, sum, term)
	return sum
}

func (w *xored) Headroom() int   { return lengthSize }
func (w *xored) RepairDue() bool { return w.covered == groupSize }

func (w *xored) Protect(_ window.Sent, frame []byte, _ []window.Part) bool {
	w.parity, w.covered = xorInto(w.parity, frame), w.covered+1
	return true
}

// A repair leaves ahead of new frames, so it covers the four IDs before its own.
func (w *xored) AppendRepair(dst []byte, _ mono.Time, room int) []byte {
	if len(w.parity) <= room { // the MTU may have fallen
		dst = append(dst, w.parity...)
	}
	w.parity, w.covered = w.parity[:0], 0
	return dst
}

func (w *xored) slot(id uint32) *arrival { return &w.arrived[id%uint32(len(w.arrived))] }

func (w *xored) OnProtected(_ mono.Time, id uint32, frame []byte) {
	*w.slot(id) = arrival{id, slices.Clone(frame)}
}

func (w *xored) OnRepair(_ mono.Time, id uint32, repair []byte) {
	sum, missing := slices.Clone(repair), []uint32{}
	for member := id - groupSize; member != id; member++ {
		if a := w.slot(member); a.id == member && a.frame != nil {
			sum = xorInto(sum, a.frame)
		} else {
			missing = append(missing, member)
		}
	}
	r := wire.NewReader(sum)
	if frame := r.Bytes(int(r.Uint(lengthSize))); len(missing) == 1 && len(frame) > 0 {
		w.rebuilt = frame
		if len(w.reported) < maxReported*idSize { // any others are retransmitted
			w.reported = binary.BigEndian.AppendUint32(w.reported, missing[0])
		}
	}
}

func (w *xored) NextRecovered() (frame []byte) {
	frame, w.rebuilt = w.rebuilt, nil
	return frame
}

func (w *xored) AppendAck(dst []byte, now mono.Time, room int) []byte {
	if w.AckDue() == 0 {
		return dst
	}
	start := len(dst)
	dst, w.reported = wire.AppendPrefixed(dst, w.reported), w.reported[:0]
	return w.patient.AppendAck(dst, now, room-(len(dst)-start))
}

func (w *xored) OnAck(now mono.Time, block []byte, report *window.Report) error {
	r := wire.NewReader(block)
	rebuilt := wire.NewReader(r.Prefixed())
	err := w.patient.OnAck(now, r.Rest(), report) // first, as a frame may have been only late
	for rebuilt.Len() >= idSize {
		if id := ledger.IDs.Unwrap(rebuilt.Uint(idSize), w.sent.Next()); w.sent.InFlight(id) != nil {
			w.sent.Recover(now, id, report)
		}
	}
	return err
}
