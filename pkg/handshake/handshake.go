// Package handshake is the contract for opening a connection.
//
// A handshake carries each side's hello to the other, and may agree on keys. The engine does the
// rest for every handshake: connection IDs, cookies, the anti-amplification limit, refusals and the
// timeout.
//
// To write one, implement [Handshake], return a [Factory] from a constructor,
// and check it with handshaketest.Run.
package handshake

import (
	"io"
	"net/netip"
	"strconv"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
)

// Sizes that every handshake can rely on.
const (
	// MaxHello is the longest [Params.Hello].
	MaxHello = 896
	// MaxPayload is the longest payload that a [Step] may send.
	MaxPayload = 1120
	// MaxSealOverhead is the most that [Seal.Overhead] may be.
	MaxSealOverhead = 64
)

// Handshake is one side of an opening exchange.
//
// Payloads are untrusted, and may be lost, duplicated or reordered. Ignore an invalid one by
// returning the zero Step. An error ends the attempt, and its text is sent to the peer in the
// clear.
//
// Until a dialer's address is validated, the anti-amplification limit allows no more bytes to it
// than came from it. A responder's retransmissions may therefore be dropped, and the dialer must
// retransmit too. A flight of several payloads must wait for [Event.Validated].
//
// Events continue after Done, so that a lost last payload can be retransmitted, until the peer is
// seen to be done too. The last event is always [End].
type Handshake interface {
	Handle(Event) (Step, error)
}

// EventKind says what happened. A handshake ignores kinds it does not know.
type EventKind uint8

const (
	// Start is the initiator's first event. The responder's is a Payload.
	Start EventKind = iota + 1
	// Payload brings what the other side sent.
	Payload
	// Timer says that [Step.Wake] has come.
	Timer
	// Traffic says that a frame of the open connection has come before Done:
	// the other side is done, and knows this side's ID.
	Traffic
	// End says that the handshake is no longer needed, whether it has succeeded or not, and
	// should release what it holds. Its seal stays in use. The answer is ignored.
	End
)

// String returns the kind's name in lower case.
func (k EventKind) String() string {
	if k < Start || k > End {
		return "event kind " + strconv.Itoa(int(k))
	}
	return [...]string{"start", "payload", "timer", "traffic", "end"}[k-Start]
}

// Event is an input to a [Handshake].
type Event struct {
	Kind EventKind
	Now  mono.Time
	// Payload is lent for the call.
	Payload []byte
	// Validated says that the peer's address is validated, so that all of [Step.Send] is sent. It
	// is always set for an initiator, and for a responder once the dialer has answered a payload or
	// a cookie. Until then, only one payload for each one received is sure to be sent.
	Validated bool
}

// Step is a handshake's answer to an [Event].
type Step struct {
	// Send holds payloads, one for each frame, and is read before the next
	// event. A responder that sends nothing for its first event is dropped.
	Send [][]byte
	// Wake asks for a Timer event. Zero keeps the earlier request, if any.
	Wake mono.Time
	// Done opens the connection. [Params.Admit] must have passed before, and a
	// responder must have had an answer to something that it sent.
	Done bool
	// Seal, given with Done, protects every later frame. It may be nil.
	Seal Seal
	// RTT, given with Done, is a round trip that was measured, or zero.
	RTT time.Duration
}

// Seal encrypts and authenticates frames, in place. It counts its own nonces,
// accepts frames out of order, and rejects one that it has opened before.
type Seal interface {
	// Overhead returns how many bytes Seal adds.
	Overhead() int
	// Seal protects frame, which has spare capacity for the overhead. The first header bytes are
	// authenticated but stay readable. An error, such as reaching the keys' usage limit, closes the
	// connection.
	Seal(frame []byte, header int) ([]byte, error)
	// Open undoes Seal, and returns what follows the header. A forged or replayed frame gives ok =
	// false, and is dropped. An error closes the connection.
	Open(frame []byte, header int) (body []byte, ok bool, err error)
}

// Params is what a handshake is told about its connection.
type Params struct {
	// Initiator is set on a side that dials: on both, in a simultaneous open.
	Initiator bool
	// ID is this side's random connection ID.
	ID uint32
	// Hello is this side's parameters, to be carried to the other unchanged.
	// It must not be modified.
	Hello []byte
	// Admit must be given the other side's hello, with the key that side has
	// proved, if any. It keeps neither, and only its first call counts. Its
	// error is to be returned from Handle.
	Admit func(hello, identity []byte) error
	// Rand is the only source of randomness: crypto/rand outside the simulator.
	Rand io.Reader

	// Addr is the peer's address. It may be forged until [Event.Validated].
	Addr netip.AddrPort
	// ServerName is the host that the application dialed, without its port: a name or an IP
	// address. It is empty for a responder.
	ServerName string
	// Token is what this side presents, which Hello carries too. It must not be modified.
	Token []byte
	// Time is the wall clock at the first event. In the simulator it starts at midnight UTC on
	// 1 January 2000, unless the plugin is [plugin.Info.Nondeterministic] anyway.
	Time time.Time
}

// Factory is a handshake plugin. Both peers must have the same one.
type Factory struct {
	plugin.Info
	// Symmetric says that two initiators can open one connection together.
	// Otherwise hosts that dial each other get two connections.
	Symmetric bool
	// Check, if set, says why the configuration cannot dial (or, without
	// initiator, accept). It is asked before a host does either.
	Check func(initiator bool) error
	// New makes the handshake of one connection.
	New func(Params) Handshake
	// StaticSecret, if set, returns a secret of at least 16 random bytes that only this host has,
	// and that is the same after a restart, such as a hash of its private key. With it, the host can
	// reset the sealed connections that it had before. It returns nil if there is none.
	StaticSecret func() []byte
}

// Slot returns [plugin.Handshake].
func (Factory) Slot() plugin.Slot { return plugin.Handshake }

// Wrap returns the plugin with middleware around each handshake. The middleware calls next to make
// the inner handshake. See [plugin.Derive] for the name, and for what the result keeps.
func (f Factory) Wrap(name string, middleware func(p Params, next func(Params) Handshake) Handshake) Factory {
	return plugin.Derive(f, name, func(f Factory) Factory {
		next := f.New
		f.New = func(p Params) Handshake { return middleware(p, next) }
		return f
	})
}
