package handshaketest

import (
	"bytes"
	"errors"
	"time"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/internal/testing/kit/rig"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
)

const unknownKind = handshake.EventKind(200)

// pair is a dialer that has started, and the side that it dials.
type pair struct {
	run                     *kit.Run
	dialer, other           *rig.Side
	dialerHello, otherHello []byte
}

// newSide returns a side that gets its End with the trial's.
func newSide(r *kit.Run, f handshake.Factory, initiator bool, hello []byte) *rig.Side {
	s := rig.NewSide(f, initiator, r.Rand.Uint32()|1, hello)
	r.AtEnd(s.End)
	return s
}

// newPair gives the first seed the longest hellos.
func newPair(r *kit.Run, f handshake.Factory, bothDial bool) *pair {
	hello := func() []byte {
		if r.Seed == 1 {
			return r.Bytes(handshake.MaxHello)
		}
		return r.Bytes(1 + int(r.Edgy(handshake.MaxHello-1)))
	}
	p := &pair{run: r, dialerHello: hello(), otherHello: hello()}
	p.dialer = newSide(r, f, true, p.dialerHello)
	p.other = newSide(r, f, bothDial, p.otherHello)
	p.dialer.Handle(handshake.Start, nil)
	if bothDial {
		p.other.Handle(handshake.Start, nil)
	}
	return p
}

// open runs an exchange that must succeed.
func (p *pair) open(promise kit.Promise, carry func(*rig.Side, []byte) [][]byte) {
	r, a, b := p.run, p.dialer, p.other
	rig.Exchange(a, b, carry)
	r.Require(a.Done && b.Done && a.Err == nil && b.Err == nil, promise,
		"with nothing lost, the dialer has Done=%v and the error %v, and the other side Done=%v and %v", a.Done, a.Err, b.Done, b.Err)
	r.Require(bytes.Equal(b.PeerHello, p.dialerHello), carriesHello, "the dialer's %d bytes came as %d others", len(p.dialerHello), len(b.PeerHello))
	r.Require(bytes.Equal(a.PeerHello, p.otherHello), carriesHello, "%d bytes for the dialer came as %d others", len(p.otherHello), len(a.PeerHello))
	a.End() // the seals must outlast this
	b.End()
	r.Require((a.Seal == nil) == (b.Seal == nil), sealOpens, "only one side has a seal")
	if a.Seal != nil {
		requireOpens(r, a.Seal, b.Seal, r.Bytes(100))
		requireOpens(r, b.Seal, a.Seal, r.Bytes(100))
	}
}

func checkRoles(r *kit.Run, f handshake.Factory) {
	if f.Check != nil {
		err := errors.Join(f.Check(true), f.Check(false))
		r.Require(err == nil, playsBothRoles, "Check says: %v", err)
	}
}

func exchangePlainly(r *kit.Run, f handshake.Factory) {
	newPair(r, f, false).open(kit.Connects, func(from *rig.Side, payload []byte) [][]byte {
		waiting, done := len(from.Outbox), from.Done
		from.Handle(unknownKind, payload)
		r.Require(len(from.Outbox) == waiting && from.Done == done && from.Err == nil, ignoresUnknown,
			"it sent %d payloads, and has Done=%v and the error %v", len(from.Outbox)-waiting, from.Done, from.Err)
		return [][]byte{payload}
	})
}

func openTogether(r *kit.Run, f handshake.Factory) {
	newPair(r, f, true).open(opensTogether, rig.Faithfully)
}

// repeatPayloads follows each new payload with itself and with an earlier one.
func repeatPayloads(r *kit.Run, f handshake.Factory) {
	const maxRepeated = 6
	history := map[*rig.Side][][]byte{}
	newPair(r, f, false).open(kit.Connects, func(from *rig.Side, payload []byte) [][]byte {
		history[from] = append(history[from], payload)
		if n := len(history[from]); n <= maxRepeated {
			return [][]byte{payload, payload, history[from][r.Rand.IntN(n)]}
		}
		return [][]byte{payload}
	})
}

// refuse has each side in turn refuse the other. The monitor does the checking.
func refuse(r *kit.Run, f handshake.Factory) {
	p := newPair(r, f, false)
	refuser := []*rig.Side{p.dialer, p.other}[r.Seed%2]
	refuser.Refusal = errors.New("not welcome")
	rig.Exchange(p.dialer, p.other, rig.Faithfully)
	r.Require(errors.Is(refuser.Err, refuser.Refusal), returnsRefusal, "Admit said %q, and Handle %v", refuser.Refusal, refuser.Err)
}

// garblePayloads puts garbage at every stage. The attempt may fail, within the rules.
func garblePayloads(r *kit.Run, f handshake.Factory) {
	p, budget := newPair(r, f, false), 40
	spared := r.Rand.IntN(4)
	rig.Exchange(p.dialer, p.other, func(from *rig.Side, payload []byte) (arrivals [][]byte) {
		spared--
		if spared < 0 && budget > 0 {
			for range 10 {
				arrivals, budget = append(arrivals, r.Garble(payload)), budget-1
			}
			from.Handle(handshake.Payload, payload) // a reflection
			if !from.Done && r.Chance(0.2) {
				from.Handle(handshake.Traffic, nil)
			}
		}
		return append(arrivals, payload)
	})
}

// losePayloads drops a run of datagrams, which starts at each of the first few in turn. It needs
// the engine, whose anti-amplification limit decides who may retransmit.
func losePayloads(r *kit.Run, f handshake.Factory, hosts kit.Weather) {
	const starts = 6
	hosts.Link = netsim.LinkConfig{Delay: 10 * time.Millisecond}
	l := kit.NewLive(r, kit.Stack{Plugins: []plugin.Plugin{f}}, hosts)
	first, length, seen := (r.Seed-1)%starts, 1+(r.Seed-1)/starts%2, uint64(0)
	for _, link := range []*netsim.Link{l.Up, l.Down} {
		link.Filter(func(netsim.Datagram) bool {
			seen++
			return seen <= first || seen > first+length
		})
	}
	l.Open()
	l.Close()
}
