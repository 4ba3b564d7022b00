// Package rig drives a handshake or a sequencer without the engine, so that a
// script decides what becomes of each payload and chunk.
package rig

import (
	"bytes"
	"math/rand/v2"
	"time"

	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
)

// Side stands in for the engine around one handshake.
type Side struct {
	// Outbox holds the payloads that have not been taken.
	Outbox [][]byte
	// Refusal is what Admit returns.
	Refusal error
	// Validated is given with each event. [Exchange] sets it once the peer has answered.
	Validated bool

	// PeerHello and PeerIdentity are what Admit was first given, if Asked.
	PeerHello, PeerIdentity []byte
	Asked, Done             bool
	Seal                    handshake.Seal
	// Err has ended the attempt.
	Err error

	handshake handshake.Handshake
	// heard says that a payload of the peer has come, so that this side's next ones are answers.
	heard, ended bool
}

// NewSide makes a handshake whose randomness follows from its ID. Its addresses and its wall
// clock are those of a simulated pair, and its token is the second half of its hello.
// The caller must call [Side.End].
func NewSide(f handshake.Factory, initiator bool, id uint32, hello []byte) *Side {
	s := &Side{Validated: initiator}
	random := rand.NewChaCha8([32]byte{byte(id >> 24), byte(id >> 16), byte(id >> 8), byte(id)})
	p := handshake.Params{
		Initiator: initiator, ID: id, Hello: hello, Admit: s.admit, Rand: random,
		Addr: simtest.ClientAddr, Token: hello[len(hello)/2:], Time: time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC),
	}
	if initiator {
		p.Addr = simtest.ServerAddr
		p.ServerName = simtest.ServerAddr.Addr().String()
	}
	if f.Nondeterministic {
		p.Time = time.Now()
	}
	s.handshake = f.New(p)
	return s
}

func (s *Side) admit(hello, identity []byte) error {
	if !s.Asked {
		s.Asked = true
		s.PeerHello = bytes.Clone(hello)
		s.PeerIdentity = bytes.Clone(identity)
	}
	return s.Refusal
}

// Handle gives the handshake an event, unless it has failed or ended.
func (s *Side) Handle(kind handshake.EventKind, payload []byte) {
	if s.Err != nil || s.ended {
		return
	}
	if kind == handshake.Traffic { // the frame carried this side's ID
		s.Validated = true
	}
	step, err := s.handshake.Handle(handshake.Event{Kind: kind, Now: mono.Start, Payload: payload, Validated: s.Validated})
	if err != nil {
		s.Err = err
		return
	}
	for _, payload := range step.Send {
		s.Outbox = append(s.Outbox, bytes.Clone(payload))
	}
	if step.Done && !s.Done {
		s.Done = true
		s.Seal = step.Seal
	}
}

// End gives the handshake its last event, once, even if it has failed.
func (s *Side) End() {
	if !s.ended {
		s.ended = true
		_, _ = s.handshake.Handle(handshake.Event{Kind: handshake.End, Now: mono.Start, Validated: s.Validated}) // the contract ignores the answer
	}
}

// maxTurns ends an exchange whose sides answer each other for ever.
const maxTurns = 32

// Exchange lets two sides that have been started take turns until they fall silent.
// No time passes. carry turns each payload into what arrives.
func Exchange(a, b *Side, carry func(from *Side, payload []byte) [][]byte) {
	from, to := a, b
	for turn := 0; turn < maxTurns && len(a.Outbox)+len(b.Outbox) > 0; turn++ {
		outbox := from.Outbox
		from.Outbox = nil
		for _, payload := range outbox {
			for _, arrival := range carry(from, payload) {
				to.heard = true
				to.Validated = to.Validated || from.heard
				to.Handle(handshake.Payload, arrival)
			}
		}
		from, to = to, from
	}
	if b.Done {
		a, b = b, a
	}
	if a.Done && !b.Done {
		b.Handle(handshake.Traffic, nil)
	}
}

// Faithfully delivers each payload once, unchanged.
func Faithfully(_ *Side, payload []byte) [][]byte { return [][]byte{payload} }
