package noise

import (
	"bytes"
	"io"

	flynn "github.com/flynn/noise"
	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/handshake/gcm"
)

// A payload's first byte.
const (
	kindRequest = 1 + iota
	kindResponse
	kindFinish
	kindConfirm
	kindRequestWithPSK
	kindSelect
)

const (
	prologue = "porous noise 1"
	echoSize = 4
)

var suite = flynn.NewCipherSuite(flynn.DH25519, flynn.CipherAESGCM, flynn.HashSHA256)

// transcript is one side's Noise state, up to the last message that it reads.
//
// A failed read can leave the library's state half changed, and that state cannot
// be copied. So a transcript keeps what it takes to arrive at the same state again.
type transcript struct {
	config    flynn.Config
	ephemeral [keySize]byte
	// request is the message that a responder has answered.
	request []byte
	// payload goes in this side's first message.
	payload []byte
	// state is nil after a read that has failed or has been undone.
	state *flynn.HandshakeState
}

// newTranscript starts an initiator's transcript if request is nil.
func newTranscript(key PrivateKey, psk PSK, random io.Reader, request []byte) (*transcript, error) {
	t := &transcript{request: bytes.Clone(request), config: flynn.Config{
		CipherSuite: suite, Pattern: flynn.HandshakeXX, Prologue: []byte(prologue), Initiator: request == nil,
	}}
	if psk.secret != nil {
		t.config.PresharedKey = psk.secret()
	}
	_, err := io.ReadFull(random, t.ephemeral[:])
	if key.secret != nil {
		t.config.StaticKeypair = flynn.DHKey{Private: key.secret(), Public: key.public[:]}
	} else if err == nil {
		t.config.StaticKeypair, err = suite.GenerateKeypair(random)
	}
	return t, errors.Wrap(err, "cannot make a key")
}

// begin appends this side's first message, which is the same each time. A responder
// fails with errPSKDiffers if the request is not authentic.
func (t *transcript) begin(dst []byte) ([]byte, error) {
	config := t.config
	config.Random = bytes.NewReader(t.ephemeral[:])
	state, err := flynn.NewHandshakeState(config)
	if err != nil {
		return nil, err
	}
	if !config.Initiator {
		if _, _, _, err := state.ReadMessage(nil, t.request); err != nil {
			return nil, errPSKDiffers
		}
	}
	dst, _, _, err = state.WriteMessage(dst, t.payload)
	if err == nil {
		t.state = state
	}
	return dst, err
}

// read takes the answer to this side's first message. A responder gets its seal.
func (t *transcript) read(message []byte) (payload []byte, s handshake.Seal, ok bool) {
	if t.state == nil {
		if _, err := t.begin(nil); err != nil {
			return nil, nil, false
		}
	}
	payload, fromInitiator, fromResponder, err := t.state.ReadMessage(nil, message)
	if err != nil {
		t.undoRead()
		return nil, nil, false
	}
	if fromResponder != nil {
		s = gcm.NewSeal(fromResponder.UnsafeKey(), fromInitiator.UnsafeKey())
	}
	return payload, s, true
}

// undoRead lets the transcript read another answer. It must not follow finish.
func (t *transcript) undoRead() { t.state = nil }

// finish appends the initiator's last message, and returns its seal.
func (t *transcript) finish(dst, payload []byte) ([]byte, handshake.Seal, error) {
	dst, fromInitiator, fromResponder, err := t.state.WriteMessage(dst, payload)
	if err != nil {
		return nil, nil, err
	}
	return dst, gcm.NewSeal(fromInitiator.UnsafeKey(), fromResponder.UnsafeKey()), nil
}

// peerKey returns the key that the other side has proved in a successful read.
func (t *transcript) peerKey() PublicKey { return PublicKey(t.state.PeerStatic()) }

// answering starts a payload that answers a message, which opens with an ephemeral key.
func answering(kind byte, message []byte) []byte { return append([]byte{kind}, message[:echoSize]...) }

// cutAnswer returns the message in a payload, if that starts as [answering] would.
func cutAnswer(payload []byte, kind byte, answered []byte) (message []byte, ok bool) {
	if len(payload) == 0 || payload[0] != kind {
		return nil, false
	}
	return bytes.CutPrefix(payload[1:], answered[:echoSize])
}
