package format

import (
	"strconv"
	"strings"

	"github.com/porous-go/porous/internal/engine/fault"
)

// MaxReason is the longest text in a refusal or a close.
const MaxReason = 1000

// RefusalCode says which error a [Refusal] is, besides [fault.ErrRefused].
type RefusalCode byte

// The codes.
const (
	RefusedOtherwise RefusalCode = iota
	RefusedIncompatible
	RefusedFull
	RefusedUnavailable // the host is closing, or its login ran out of time
)

// Refusal is the error of an attempt to connect that one side turned down, and the
// content of a [KindRefusal] frame.
type Refusal struct {
	Code RefusalCode
	// Text is for this side, and ForPeer says the same from the other's view.
	Text, ForPeer string
	// Cause is the error of the handshake or hook that refused, if any.
	Cause error
}

// ParseRefusal reads a body, which is not empty.
func ParseRefusal(body []byte) *Refusal {
	r := &Refusal{Code: RefusalCode(body[0]), Text: Printable(body[1:])}
	if r.Code == RefusedFull && r.Text == fault.ErrHostFull.Error() {
		r.Text += " (the peer's MaxPeers)"
	}
	return r
}

// AppendFrame writes a whole frame to the connection with this ID, and cuts the
// text to keep it within limit, which is more than [EnvelopeSize].
func (r *Refusal) AppendFrame(dst []byte, to uint32, limit int) []byte {
	dst = append(AppendEnvelope(dst, KindRefusal, to), byte(r.Code))
	return append(dst, r.ForPeer[:min(len(r.ForPeer), MaxReason, limit-len(dst))]...)
}

func (r *Refusal) Error() string { return fault.ErrRefused.Error() + ": " + r.Text }

// Unwrap returns the cause.
func (r *Refusal) Unwrap() error { return r.Cause }

// Is matches [fault.ErrRefused], and the error that the code stands for.
func (r *Refusal) Is(target error) bool {
	return target == fault.ErrRefused ||
		target == fault.ErrIncompatible && r.Code == RefusedIncompatible ||
		target == fault.ErrHostFull && r.Code == RefusedFull
}

// Printable makes untrusted bytes safe for a log or a terminal.
func Printable(text []byte) string {
	return strings.Map(func(r rune) rune {
		if strconv.IsPrint(r) {
			return r
		}
		return '?'
	}, string(text))
}
