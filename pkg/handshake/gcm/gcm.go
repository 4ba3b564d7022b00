// Package gcm gives authors of handshakes a [handshake.Seal], for any handshake that agrees on two
// keys. It protects each frame with AES-256-GCM, and rejects replays.
//
// # On the wire
//
//	ciphertext tag:16 counter:3
//
// What precedes a sealed body is its associated data. Each direction counts its frames from 0 in
// 64 bits, and sends the low 24. The nonce is four zero bytes and the count, big-endian. A receiver
// takes the count that is nearest to the one it expects, and accepts each count once, up to 8,128
// behind the newest.
//
// A direction's key is replaced after every 2^23 frames, by the REKEY of the Noise Protocol
// Framework, and a connection ends after 2^52 forgeries: the limits of RFC 9001, section 6.6.
package gcm

import (
	"encoding/binary"
	"math"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	keySize                  = 32
	tagSize                  = 16
	counterSize              = 3
	counters    seqnum.Space = 8 * counterSize

	// The limits of AES-GCM in RFC 9001, section 6.6. A key lasts for half of the
	// counters, so no frame can claim a key beyond the next.
	framesPerKey = 1 << 23
	maxForgeries = 1 << 52

	// The last nonce is kept for making the next key.
	rekeyNonce = math.MaxUint64
)

var (
	errNoNonces  = errors.New("the connection has used up its nonces")
	errForgeries = errors.New("too many forged frames have come for the keys to stay safe")
)

// seal protects both directions of a connection.
type seal struct {
	// nonce is a field because it would escape from the stack at every call.
	nonce [12]byte

	sending *frameKey
	sent    uint64

	// receiving is the key of the newest frame. Its neighbours may be nil.
	previous, receiving, next *frameKey
	replays                   replayFilter
	forgeries                 uint64
}

// NewSeal returns the seal of one side. The keys must differ, and be used for nothing else.
func NewSeal(sending, receiving [32]byte) handshake.Seal {
	return &seal{sending: newFrameKey(sending, 0), receiving: newFrameKey(receiving, 0)}
}

func (*seal) Overhead() int { return tagSize + counterSize }

// Seal puts the counter last, so that the body need not move.
func (s *seal) Seal(frame []byte, header int) ([]byte, error) {
	counter := s.sent
	if counter == rekeyNonce {
		return nil, errNoNonces
	}
	if counter/framesPerKey > s.sending.epoch {
		s.sending = s.sending.successor()
	}
	s.sent++
	frame = s.sending.aead.Seal(frame[:header], s.nonceFor(counter), frame[header:], frame[:header])
	return wire.AppendUint(frame, counters.Wrap(counter), counterSize), nil
}

func (s *seal) Open(frame []byte, header int) (body []byte, ok bool, err error) {
	end := len(frame) - counterSize
	if end < header+tagSize {
		return nil, false, nil
	}
	r := wire.NewReader(frame[end:])
	counter := counters.Unwrap(r.Uint(counterSize), max(s.replays.next, counters.Size()/2))
	key := s.keyFor(counter)
	if key == nil || !s.replays.isNew(counter) {
		return nil, false, nil
	}
	body, err = key.aead.Open(frame[header:header], s.nonceFor(counter), frame[header:end], frame[:header])
	if err != nil {
		return nil, false, s.countForgery()
	}
	s.replays.add(counter)
	if key == s.next {
		s.previous = s.receiving
		s.receiving = key
		s.next = nil
	}
	if s.previous != nil && counter >= s.receiving.epoch*framesPerKey+replayWindow {
		s.previous = nil
	}
	return body, true, nil
}

// keyFor returns nil for a counter that is too far from the newest.
func (s *seal) keyFor(counter uint64) *frameKey {
	switch counter / framesPerKey {
	case s.receiving.epoch:
		return s.receiving
	case s.receiving.epoch - 1:
		return s.previous
	case s.receiving.epoch + 1:
		if s.next == nil {
			s.next = s.receiving.successor()
		}
		return s.next
	}
	return nil
}

func (s *seal) nonceFor(counter uint64) []byte {
	binary.BigEndian.PutUint64(s.nonce[4:], counter)
	return s.nonce[:]
}

func (s *seal) countForgery() error {
	s.forgeries++
	if s.forgeries > maxForgeries {
		return errForgeries
	}
	return nil
}
