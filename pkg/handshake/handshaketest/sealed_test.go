package handshaketest

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/binary"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/plugins/fourway"
)

// sealFaults are the ways in which a toy seal can be wrong.
type sealFaults struct {
	acceptsReplays, forgetsOldFrames, reusesNonce, ignoresHeader, oneKeyBothWays, sameKeysAlways bool
	underDeclares, failsOnForgery, onlyForDialer                                                 bool
}

// sealed is fourway with keys that come from the connection IDs. Anyone who listens
// knows them, which the kit cannot tell.
type sealed struct {
	handshake.Handshake
	faults sealFaults
	params handshake.Params
	peerID uint32
}

func sealedFactory(faults sealFaults) handshake.Factory {
	f := fourway.New(fourway.Config{})
	plain := f.New
	f.New = func(p handshake.Params) handshake.Handshake { return &sealed{plain(p), faults, p, 0} }
	return f
}

func (h *sealed) Handle(e handshake.Event) (handshake.Step, error) {
	const request = 1
	if e.Kind == handshake.Payload && len(e.Payload) >= 5 && e.Payload[0] == request && h.peerID == 0 {
		h.peerID = binary.BigEndian.Uint32(e.Payload[1:])
	}
	step, err := h.Handshake.Handle(e)
	step.Done = step.Done || h.faults.sameKeysAlways && e.Kind == handshake.Traffic && h.peerID != 0
	if step.Done && (h.params.Initiator || !h.faults.onlyForDialer) {
		step.Seal = &toySeal{sealFaults: h.faults, out: h.key(h.params.ID, h.peerID), in: h.key(h.peerID, h.params.ID), seen: map[uint32]bool{}}
	}
	return step, err
}

func (h *sealed) key(from, to uint32) cipher.AEAD {
	if h.faults.oneKeyBothWays {
		from, to = min(from, to), max(from, to)
	} else if h.faults.sameKeysAlways && from == h.params.ID == h.params.Initiator {
		from, to = 1, 2
	} else if h.faults.sameKeysAlways {
		from, to = 2, 1
	}
	key := sha256.Sum256(binary.BigEndian.AppendUint64(nil, uint64(from)<<32|uint64(to)))
	block, _ := aes.NewCipher(key[:])
	aead, _ := cipher.NewGCM(block)
	return aead
}

// toySeal puts a tag and a counter after the body.
type toySeal struct {
	sealFaults
	out, in cipher.AEAD
	count   uint32
	seen    map[uint32]bool
}

func (s *toySeal) Overhead() int {
	if s.underDeclares {
		return 16
	}
	return 20
}

func (s *toySeal) inputs(count uint32, header []byte) (nonce, authenticated []byte) {
	if s.reusesNonce {
		count = 0
	}
	if !s.ignoresHeader {
		authenticated = append(authenticated, header...)
	}
	return binary.BigEndian.AppendUint32(make([]byte, 8), count), authenticated
}

func (s *toySeal) Seal(frame []byte, header int) ([]byte, error) {
	s.count++
	nonce, authenticated := s.inputs(s.count, frame[:header])
	return binary.BigEndian.AppendUint32(s.out.Seal(frame[:header], nonce, frame[header:], authenticated), s.count), nil
}

func (s *toySeal) Open(frame []byte, header int) (body []byte, ok bool, err error) {
	end := len(frame) - 4
	if end < header {
		return nil, false, nil
	}
	count := binary.BigEndian.Uint32(frame[end:])
	if s.seen[count] && !s.acceptsReplays {
		return nil, false, nil
	}
	nonce, authenticated := s.inputs(count, frame[:header])
	body, err = s.in.Open(frame[header:header], nonce, frame[header:end], authenticated)
	ok = err == nil
	if ok {
		if s.forgetsOldFrames && len(s.seen) == 512 {
			clear(s.seen)
		}
		s.seen[count] = true
	}
	if !s.failsOnForgery {
		err = nil
	}
	return body, ok, err
}
