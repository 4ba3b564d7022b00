package format

import (
	"encoding/binary"

	"github.com/porous-go/porous/pkg/wire"
)

// ResetStep is the first byte in the body of a [KindReset] frame.
type ResetStep byte

// The steps of a stateless reset, each with the fields of [Reset] that it has.
const (
	ResetHint  ResetStep = iota + 1 // none: the ID in the envelope is one that the sender does not know
	ResetQuery                      // From, Nonce: prove that you have lost the ID in the envelope
	ResetProof                      // Token
)

// The sizes of their frames. A hint and a proof, which any stranger can draw, are smaller than the
// frames that draw them. A query goes only to a connection's own peer.
const (
	ResetHintSize  = EnvelopeSize + 1
	resetProofSize = ResetHintSize + len(ResetToken{})
	resetQuerySize = resetProofSize + 1
)

// ResetNonce is random, and for one connection.
type ResetNonce [8]byte

// ResetToken is the stateless reset token of RFC 9000 section 10.3.
type ResetToken [16]byte

// ResetTicket is what a peer needs to ask for a reset, and to check it.
type ResetTicket struct {
	Nonce ResetNonce
	Token ResetToken
}

// Reset is the body of a [KindReset] frame.
type Reset struct {
	Step ResetStep
	// From is the ID that the sender gave the connection.
	From uint32
	ResetTicket
}

// AppendFrame writes a whole frame.
func (f *Reset) AppendFrame(dst []byte, id uint32) []byte {
	dst = append(AppendEnvelope(dst, KindReset, id), byte(f.Step))
	switch f.Step {
	case ResetQuery:
		return Pad(append(binary.BigEndian.AppendUint32(dst, f.From), f.Nonce[:]...), resetQuerySize)
	case ResetProof:
		return append(dst, f.Token[:]...)
	}
	return dst
}

// ParseReset reads a body.
func ParseReset(body []byte) (f Reset, ok bool) {
	r := wire.NewReader(body)
	f.Step = ResetStep(r.Byte())
	switch f.Step {
	case ResetQuery:
		f.From = r.Uint(4)
		copy(f.Nonce[:], r.Bytes(len(f.Nonce)))
		if EnvelopeSize+len(body) < resetQuerySize {
			r.Fail()
		}
	case ResetProof:
		copy(f.Token[:], r.Bytes(len(f.Token)))
	}
	return f, r.Err() == nil
}
