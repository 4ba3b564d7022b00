package window

import (
	"strconv"
	"time"
)

// Fate is what a window has decided about a transmission.
type Fate uint8

const (
	// Acked says that the frame arrived. It may also follow Resend, and then cancels the
	// retransmission, if that has not been sent yet.
	Acked Fate = iota + 1
	// Lost declares the frame lost. Its reliable chunks are retransmitted in new frames, as in
	// QUIC.
	Lost
	// Resend declares the frame lost, and has it retransmitted under [Verdict.ID] with only its
	// reliable chunks, which may be none. Retransmissions are sent in the order of their verdicts,
	// before new frames.
	Resend
	// LostInError reports a spurious loss: a transmission that was declared lost did arrive. If its
	// ID was sent twice, that may be a presumption.
	LostInError
	// Copy repeats the frame's [Sent.Copyable] messages that are still unacked in a new frame,
	// within the controller's limits. It is a request, and decides nothing: the frame stays in
	// flight.
	Copy
	// Recovered says that the frame was lost, and that the peer has rebuilt it from a [Repairer]'s
	// frames. Its chunks count as acked, and the controller is told of a loss.
	Recovered
)

// String returns the fate's name in lower case.
func (f Fate) String() string {
	if f < Acked || f > Recovered {
		return "fate " + strconv.Itoa(int(f))
	}
	return [...]string{"acked", "lost", "resend", "lost in error", "copy", "recovered"}[f-Acked]
}

// Verdict is the fate of one transmission.
type Verdict struct {
	Fate   Fate
	Number uint64
	// ID is for Resend.
	ID uint32
}

// Report is what a window tells the engine.
type Report struct {
	Verdicts []Verdict
	// Sampled is the transmission, acked in this report, that gives an RTT sample, or zero. A
	// retransmitted ID gives none (Karn's algorithm). AckDelay is the ack delay that the peer
	// reports.
	Sampled  uint64
	AckDelay time.Duration
	// Probe has one frame sent even if the congestion window is full, as at QUIC's probe timeout: a
	// retransmission or new data if there is any, and otherwise an empty frame.
	Probe bool
}

// Add appends a verdict other than Resend.
func (r *Report) Add(fate Fate, number uint64) {
	r.Verdicts = append(r.Verdicts, Verdict{Fate: fate, Number: number})
}

// AddResend appends a Resend verdict.
func (r *Report) AddResend(number uint64, id uint32) {
	r.Verdicts = append(r.Verdicts, Verdict{Fate: Resend, Number: number, ID: id})
}
