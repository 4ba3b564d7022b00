package redundant

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/window/ledger"
)

const (
	ids = ledger.IDs
	// maxOutstanding is the most IDs in use at once, which bounds the sender's memory.
	maxOutstanding = 1 << 17
	// maxAhead is how far ahead of the newest received ID a frame is accepted. It exceeds
	// maxOutstanding because a sender moves on past the frames that it declares lost.
	maxAhead = 1 << 22

	// The probe timeout (PTO) doubles only twice. Probes are then rare enough to be harmless, and
	// still detect the end of an outage soon.
	maxDoublings = 2
	// After this many PTOs in a row, the path counts as down.
	outagePTOs = 3
)

// transfer is the window of one connection.
type transfer struct {
	cfg        *Config
	rtt        *rtt.Estimate
	maxBackoff time.Duration

	sent      ledger.Ledger
	loss      lossRate
	copier    copier
	allowance allowance
	fades     fadeFilter
	bursts    burstInterval
	// waitingSince is the time of the latest ack or PTO, and ptoCount counts consecutive PTOs.
	waitingSince mono.Time
	ptoCount     int

	// expected is one past the newest ID received.
	expected uint64
	receipts ledger.Receipts

	// parity says that both peers have the extension. The encoder and the decoder are
	// made when they are first needed.
	parity  bool
	codes   *codes
	encoder *encoder
	decoder *decoder
	// protected is the latest transmission that has joined a group.
	protected uint64
	// recovered holds the IDs that the next ack reports as rebuilt.
	recovered []uint32
}

func newTransfer(cfg *Config, codes *codes, p window.Params) *transfer {
	return &transfer{
		cfg: cfg, rtt: p.RTT, maxBackoff: p.MaxBackoff, codes: codes, parity: p.Extensions.Has(extension),
		sent:      ledger.New(ids.First(p.FirstID), p.RTT),
		copier:    copier{cfg: cfg},
		allowance: allowance{controller: p.Allowance},
		expected:  ids.First(p.PeerFirstID),
		receipts:  ledger.NewReceipts(cfg.AckDelay),
	}
}

func (w *transfer) NextID() (uint32, bool) {
	return ids.Wrap(w.sent.Next()), w.sent.Next()-w.sent.Oldest() < maxOutstanding
}

func (w *transfer) OnSent(s window.Sent) {
	w.sent.OnSent(w.sent.Next(), s)
	w.allowance.onSent(s.Bytes)
	switch {
	case s.Repair:
		w.encoder.onRowSent(s, w.sent.Oldest())
	case s.Number != w.protected && worthCopying(s):
		delay, _ := w.fades.delay(w.rtt.Smoothed)
		w.copier.onSent(s, w.copiesWanted(), delay, &w.allowance)
		w.bursts.onBurst(s.At)
	}
}

// copiesWanted returns how many copies a message needs at the current loss rate. There are two
// targets for the share of messages that lose every copy: [Config.Residual], and the share at which
// head-of-line blocking is as rare as [Config.Stalled] asks.
func (w *transfer) copiesWanted() int {
	residual, residualForStalled := w.cfg.Residual, w.bursts.residual(w.cfg.Stalled, w.rtt)
	delay, helps := w.fades.delay(w.rtt.Smoothed)
	switch {
	case !helps:
		return 0
	case delay > 0:
		// With fades, the outcome depends almost entirely on the last copy. More copies would
		// hardly help, so the looser target will do.
		return w.loss.copiesFor(max(residual, residualForStalled), min(w.cfg.Copies, 2))
	case w.parity && residual == defaultResidual:
		// Stalled is a setting for parity. It counts only where that is on, and never overrides a
		// Residual that differs from the default.
		residual = min(residual, residualForStalled)
	}
	return w.loss.copiesFor(residual, w.cfg.Copies)
}

func (w *transfer) OnAck(now mono.Time, block []byte, r *window.Report) error {
	var recovered []byte
	if w.parity {
		recovered, block = splitRecovered(block)
	}
	before := len(r.Verdicts)
	ackedNew, err := w.sent.OnReceipts(now, block, w.cfg.AckDelay, r)
	if ackedNew {
		w.waitingSince, w.ptoCount = now, 0
	}
	if len(recovered) > 0 { // after the ack ranges, because a rebuilt frame may have been only late
		w.onRecovered(now, recovered, r)
	}
	for _, v := range r.Verdicts[before:] {
		w.loss.count(now, v.Fate)
	}
	return err
}

// Review declares frames lost by the packet and time thresholds (RFC 9002 section 6.1), probes at
// the PTO (section 6.2), and releases the copies and parity that are due.
func (w *transfer) Review(now mono.Time, r *window.Report) {
	for id, f := w.sent.Longest(); f != nil && w.lossTime(id, f).Due(now); id, f = w.sent.Longest() {
		w.measureFade(id)
		w.sent.Abandon(now, id, r)
		w.loss.count(now, window.Lost)
	}
	if w.ptoTime().Due(now) {
		w.onPTO(now, r)
	}
	w.copier.review(now, r)
	if w.encoder == nil {
		return
	}
	if w.encoder.closeAt.Due(now) {
		w.closeGroup(now)
	}
	w.encoder.release(now, w.sent.Next())
}

// measureFade updates the fade estimate with a frame that is about to be declared lost.
func (w *transfer) measureFade(id uint64) {
	if gap, arrived, ok := w.sent.Successor(id); ok {
		w.fades.onLoss(gap, arrived, w.loss.share)
	}
}

// lossTime returns when a frame counts as lost, or zero. A frame with parity is judged by its last
// parity frame, because the peer may still rebuild it until that is acked.
func (w *transfer) lossTime(id uint64, f *ledger.Frame) mono.Time {
	if w.encoder != nil {
		f = cmp.Or(w.encoder.lastParity(id), f)
	}
	return w.sent.OvertakenAt(f)
}

// onPTO requests a probe, whose ack will show what is missing. A PTO alone declares nothing lost,
// until the outage has lasted so long that the controller must be told.
func (w *transfer) onPTO(now mono.Time, r *window.Report) {
	w.ptoCount = min(w.ptoCount+1, outagePTOs)
	if w.ptoCount == outagePTOs {
		for id, f := w.sent.Longest(); f != nil && f.SentAt < w.waitingSince; id, f = w.sent.Longest() {
			w.sent.Abandon(now, id, r)
		}
	}
	w.waitingSince = now
	r.Probe = true
	w.copier.copyNewest(r)
}

func (w *transfer) ptoTime() mono.Time {
	_, f := w.sent.Longest()
	if f == nil {
		return 0
	}
	timeout := w.rtt.Timeout() + w.cfg.AckDelay
	timeout = max(timeout, min(timeout<<min(w.ptoCount, maxDoublings), w.maxBackoff))
	return max(f.SentAt, w.waitingSince).Add(timeout)
}

func (w *transfer) Deadline() mono.Time {
	at := mono.Earliest(w.ptoTime(), w.copier.due)
	if id, f := w.sent.Longest(); f != nil {
		at = mono.Earliest(at, w.lossTime(id, f))
	}
	if w.encoder != nil {
		at = mono.Earliest(at, w.encoder.deadline())
	}
	return at
}

func (w *transfer) OnArrival(now mono.Time, wireID uint32) bool {
	id := ids.Unwrap(wireID, w.expected)
	if id < w.expected-maxOutstanding || id >= w.expected+maxAhead {
		return false
	}
	w.expected = max(w.expected, id+1)
	w.receipts.OnArrival(now, id)
	if w.decoder != nil && now.Sub(w.decoder.usedAt) > decoderIdleTimeout {
		w.decoder = nil
	}
	return true
}

func (w *transfer) AckDue() mono.Time { return w.receipts.Due() }

func (w *transfer) AppendAck(dst []byte, now mono.Time, room int) []byte {
	start := len(dst)
	if len(w.recovered) > 0 && w.receipts.Due() != 0 {
		dst = w.appendRecovered(dst, room)
	}
	return w.receipts.Append(dst, now, room-(len(dst)-start))
}
