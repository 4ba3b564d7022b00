package main

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/window/ledger"
)

const ackDelay = 10 * time.Millisecond

// NewPatient returns a window that detects loss by timeout alone. [NewXored] adds repair to it.
func NewPatient(cfg struct{}) window.Factory {
	spec := plugin.Spec[struct{}]{Name: "patient", Summary: "detects loss by timeout alone"}
	return window.Factory{
		Info: plugin.Describe(spec, &cfg, NewPatient),
		New: func(p window.Params) window.Window {
			return &patient{
				rtt: p.RTT, sent: ledger.New(ledger.IDs.First(p.FirstID), p.RTT),
				latest: ledger.IDs.First(p.PeerFirstID), receipts: ledger.NewReceipts(ackDelay),
			}
		},
	}
}

type patient struct {
	rtt      *rtt.Estimate
	sent     ledger.Ledger
	latest   uint64
	receipts ledger.Receipts
}

func (w *patient) NextID() (uint32, bool) { return ledger.IDs.Wrap(w.sent.Next()), true }
func (w *patient) OnSent(s window.Sent)   { w.sent.OnSent(w.sent.Next(), s) }

func (w *patient) OnAck(now mono.Time, block []byte, r *window.Report) error {
	_, err := w.sent.OnReceipts(now, block, ackDelay, r)
	return err
}

func (w *patient) Review(now mono.Time, r *window.Report) {
	for w.Deadline().Due(now) {
		id, _ := w.sent.Longest()
		w.sent.Abandon(now, id, r) // its reliable chunks are retransmitted in new frames
	}
}

func (w *patient) Deadline() mono.Time {
	if _, f := w.sent.Longest(); f != nil {
		return f.SentAt.Add(2*w.rtt.Timeout() + ackDelay)
	}
	return 0
}

func (w *patient) OnArrival(now mono.Time, id uint32) bool {
	w.latest = ledger.IDs.Unwrap(id, w.latest)
	w.receipts.OnArrival(now, w.latest)
	return true // sequencers drop duplicates
}

func (w *patient) AckDue() mono.Time { return w.receipts.Due() }

func (w *patient) AppendAck(dst []byte, now mono.Time, room int) []byte {
	return w.receipts.Append(dst, now, room)
}
