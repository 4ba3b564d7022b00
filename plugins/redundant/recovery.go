package redundant

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

const (
	// recoveredMark is a non-minimal varint, so it is never a valid ack delay. In an ack block, it
	// comes before the ID of each frame that was rebuilt.
	recoveredMark = "\x80\x00"
	recoveredSize = len(recoveredMark) + 4
	maxRecovered  = 2 * maxParity
)

// OnProtected and OnRepair feed the decoder. What it rebuilds goes to the engine, and
// is reported in the next ack.
func (w *transfer) OnProtected(now mono.Time, id uint32, frame []byte) {
	if d := w.useDecoder(now); d != nil {
		d.onFrame(ids.Unwrap(id, w.expected), frame, w.codes)
	}
}

func (w *transfer) OnRepair(now mono.Time, id uint32, repair []byte) {
	if d := w.useDecoder(now); d != nil {
		d.onParity(ids.Unwrap(id, w.expected), repair, w.codes)
	}
}

func (w *transfer) useDecoder(now mono.Time) *decoder {
	if !w.parity {
		return nil
	}
	if w.decoder == nil {
		w.decoder = new(decoder)
	}
	w.decoder.usedAt = now
	return w.decoder
}

func (w *transfer) NextRecovered() []byte {
	if w.decoder == nil {
		return nil
	}
	id, frame := w.decoder.next()
	if frame != nil && len(w.recovered) < maxRecovered { // any others are simply retransmitted
		w.recovered = append(w.recovered, ids.Wrap(id))
	}
	return frame
}

// appendRecovered starts an ack block with the frames that have been rebuilt, in up to
// half of the room.
func (w *transfer) appendRecovered(dst []byte, room int) []byte {
	n := min(len(w.recovered), room/2/recoveredSize)
	for _, id := range w.recovered[:n] {
		dst = binary.BigEndian.AppendUint32(append(dst, recoveredMark...), id)
	}
	w.recovered = append(w.recovered[:0], w.recovered[n:]...)
	return dst
}

// splitRecovered undoes appendRecovered.
func splitRecovered(block []byte) (recovered, receipts []byte) {
	receipts = block
	for len(receipts) > recoveredSize && bytes.HasPrefix(receipts, []byte(recoveredMark)) {
		receipts = receipts[recoveredSize:]
	}
	return block[:len(block)-len(receipts)], receipts
}

func (w *transfer) onRecovered(now mono.Time, recovered []byte, r *window.Report) {
	for entry := range slices.Chunk(recovered, recoveredSize) {
		if id := ids.Unwrap(binary.BigEndian.Uint32(entry[len(recoveredMark):]), w.sent.Next()); w.sent.InFlight(id) != nil {
			w.measureFade(id)
			w.sent.Recover(now, id, r)
		}
	}
}
