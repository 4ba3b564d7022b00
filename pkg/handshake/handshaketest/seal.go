package handshaketest

import (
	"bytes"
	"slices"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/internal/testing/kit/rig"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/wire"
)

const header = "\xa4head"

func trySeals(r *kit.Run, f handshake.Factory) {
	p := newPair(r, f, false)
	p.open(kit.Connects, rig.Faithfully)
	if p.dialer.Seal == nil {
		return
	}
	for _, way := range [][2]handshake.Seal{{p.dialer.Seal, p.other.Seal}, {p.other.Seal, p.dialer.Seal}} {
		from, to := way[0], way[1]
		for _, size := range []int{1, wire.MaxFrame - len(header) - handshake.MaxSealOverhead} {
			requireOpens(r, from, to, r.Bytes(size))
		}
		checkSecrecy(r, from)
		checkForgeries(r, from, to)
		checkReplays(r, from, to)
	}
}

func checkSecrecy(r *kit.Run, from handshake.Seal) {
	// Any cipher text's middle lies past its nonce and before its tag.
	const size, middle = 4 * handshake.MaxSealOverhead, 2 * handshake.MaxSealOverhead
	body := r.Bytes(size)
	first, second := seal(r, from, body), seal(r, from, body)
	r.Require(!bytes.Contains(first, body[middle:middle+16]), sealHides, "the body can be read in the sealed frame")
	r.Require(!bytes.Contains(second, first[middle:middle+16]), sealHides, "one body was encrypted twice to the same bytes")
}

func checkForgeries(r *kit.Run, from, to handshake.Seal) {
	body := r.Bytes(40)
	genuine := seal(r, from, body)
	for i := range genuine {
		forged := bytes.Clone(genuine)
		forged[i] ^= 1 << r.Rand.IntN(8)
		requireDropped(r, rejectsForgery, to, forged, "a frame with a flipped bit")
		if i >= len(header) {
			requireDropped(r, rejectsForgery, to, genuine[:i], "a frame that was cut short")
		}
	}
	requireDropped(r, rejectsForgery, from, genuine, "its own frame")
	requireBody(r, to, genuine, body)
}

// checkReplays goes on for longer than a filter can be expected to remember.
func checkReplays(r *kit.Run, from, to handshake.Seal) {
	var opened [][]byte
	for range 3000 {
		body := r.Bytes(8)
		frame := seal(r, from, body)
		if r.Chance(0.7) {
			continue // lost
		}
		requireBody(r, to, frame, body)
		opened = append(opened, frame)
		requireDropped(r, rejectsReplay, to, opened[r.Edgy(uint32(len(opened)-1))], "a frame that it had opened before")
	}
}

// replayConnection plays all that a dialer sent to a new responder.
func replayConnection(r *kit.Run, f handshake.Factory) {
	p := newPair(r, f, false)
	var recorded [][]byte
	p.open(kit.Connects, func(from *rig.Side, payload []byte) [][]byte {
		if from == p.dialer {
			recorded = append(recorded, payload)
		}
		return [][]byte{payload}
	})
	victim := newSide(r, f, false, p.otherHello)
	for _, payload := range recorded {
		victim.Handle(handshake.Payload, payload)
		victim.Validated = true // whoever replays can do so from a real address
	}
	if !victim.Done {
		victim.Handle(handshake.Traffic, nil)
	}
	if victim.Seal != nil {
		requireDropped(r, rejectsReplay, victim.Seal, seal(r, p.dialer.Seal, r.Bytes(40)), "a frame of an earlier connection")
	}
}

func seal(r *kit.Run, s handshake.Seal, body []byte) []byte {
	overhead := s.Overhead()
	r.Require(overhead >= 0 && overhead <= handshake.MaxSealOverhead, sealOverhead, "Overhead is %d", overhead)
	size := len(header) + len(body) + overhead
	lent := append(append(make([]byte, 0, size), header...), body...)
	sealed, err := s.Seal(lent, len(header))
	r.Require(err == nil, sealOpens, "Seal says: %v", err)
	r.Require(len(sealed) == size, sealOverhead, "a frame came to %d bytes, not %d", len(sealed), size)
	r.Require(&sealed[0] == &lent[0], sealOverhead, "Seal returned another buffer")
	r.Require(bytes.HasPrefix(sealed, []byte(header)), sealOverhead, "the header became %x", sealed[:len(header)])
	r.NoteBytes(sealed)
	defer r.Spoil(sealed)
	return bytes.Clone(sealed)
}

func open(r *kit.Run, s handshake.Seal, frame []byte) (body []byte, ok bool, err error) {
	lent := slices.Clip(bytes.Clone(frame))
	defer r.Spoil(lent)
	body, ok, err = s.Open(lent, len(header))
	return bytes.Clone(body), ok, err
}

func requireOpens(r *kit.Run, from, to handshake.Seal, body []byte) {
	requireBody(r, to, seal(r, from, body), body)
}

func requireBody(r *kit.Run, s handshake.Seal, frame, want []byte) {
	got, ok, err := open(r, s, frame)
	r.Require(ok && err == nil && bytes.Equal(got, want), sealOpens,
		"a genuine frame with a body of %d bytes gave ok=%v, the error %v, and %d bytes", len(want), ok, err, len(got))
}

// requireDropped allows no error either, as that would let anyone close a connection.
func requireDropped(r *kit.Run, promise kit.Promise, s handshake.Seal, frame []byte, what string) {
	_, ok, err := open(r, s, frame)
	r.Require(!ok && err == nil, promise, "%s gave ok=%v and the error %v", what, ok, err)
}
