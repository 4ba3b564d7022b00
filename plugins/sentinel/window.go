package sentinel

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/window/ledger"
)

const (
	ids         = ledger.IDs // the space of frame IDs (X)
	maxBackoffs = 16
)

type transfer struct {
	cfg        *Config
	rtt        *rtt.Estimate
	maxBackoff time.Duration

	sent ledger.Ledger
	// backoffs counts the timeout backoffs since the last ack. The timeout backs off again only
	// when a frame sent after the last backoff has timed out too.
	backoffs    int
	backedOffAt mono.Time
	// ackedAt restarts the retransmission timer, as in RFC 6298 section 5.3. While acks arrive, a
	// frame that has not been overtaken is only waiting in a queue.
	ackedAt mono.Time

	// expected is one past the newest ID received (i_b).
	expected uint64
	receipts ledger.Receipts
}

func newTransfer(cfg *Config, p window.Params) *transfer {
	return &transfer{
		cfg: cfg, rtt: p.RTT, maxBackoff: p.MaxBackoff,
		sent:     ledger.New(ids.First(p.FirstID), p.RTT),
		expected: ids.First(p.PeerFirstID),
		receipts: ledger.NewReceipts(cfg.AckDelay),
	}
}

// NextID allows an ID within a window of the oldest outstanding one (equation 1).
func (w *transfer) NextID() (uint32, bool) {
	return ids.Wrap(w.sent.Next()), w.sent.Next()-w.sent.Oldest() < uint64(w.cfg.Window)
}

func (w *transfer) OnSent(s window.Sent) { w.sent.OnSent(ids.Unwrap(s.ID, w.sent.Next()), s) }

func (w *transfer) OnAck(now mono.Time, block []byte, r *window.Report) error {
	ackedNew, err := w.sent.OnReceipts(now, block, w.cfg.AckDelay, r)
	if ackedNew {
		w.backoffs, w.backedOffAt = 0, 0
		w.ackedAt = now
	}
	return err
}

// Review declares lost the frames that later ones have overtaken (figure 7), and those that have
// timed out (section 3.1.5).
func (w *transfer) Review(now mono.Time, r *window.Report) {
	for id, f := w.sent.Longest(); f != nil && w.lostAt(f) <= now; id, f = w.sent.Longest() {
		if !w.sent.OvertakenAt(f).Due(now) && f.SentAt >= w.backedOffAt {
			w.backoffs = min(w.backoffs+1, maxBackoffs)
			w.backedOffAt = now
		}
		if f.Reliable || w.isSentinel(id) {
			w.sent.Resend(id, ids.Wrap(id), r)
		} else {
			w.sent.Abandon(now, id, r)
		}
	}
}

// isSentinel reports whether an ID is the last of its section of the window (equation 4).
func (w *transfer) isSentinel(id uint64) bool {
	spacing := uint64(w.cfg.Window / w.cfg.Sentinels)
	return id%spacing == spacing-1
}

func (w *transfer) Deadline() mono.Time {
	if _, f := w.sent.Longest(); f != nil {
		return w.lostAt(f)
	}
	return 0
}

func (w *transfer) lostAt(f *ledger.Frame) mono.Time {
	timeout, backoffs := w.rtt.Timeout()+w.cfg.AckDelay, w.backoffs
	if f.SentAt < w.backedOffAt {
		backoffs-- // it was in flight before the last backoff, which does not apply to it
	}
	timeout = max(timeout, min(timeout<<backoffs, w.maxBackoff))
	return mono.Earliest(w.sent.OvertakenAt(f), max(f.SentAt, w.ackedAt).Add(timeout))
}

// OnArrival accepts an ID within a window of the newest (equations 2 and 3).
func (w *transfer) OnArrival(now mono.Time, wireID uint32) bool {
	id, size := ids.Unwrap(wireID, w.expected), uint64(w.cfg.Window)
	if id < w.expected-size || id >= w.expected+size {
		return false
	}
	w.expected = max(w.expected, id+1)
	w.receipts.OnArrival(now, id)
	return true
}

func (w *transfer) AckDue() mono.Time { return w.receipts.Due() }

func (w *transfer) AppendAck(dst []byte, now mono.Time, room int) []byte {
	return w.receipts.Append(dst, now, room)
}
