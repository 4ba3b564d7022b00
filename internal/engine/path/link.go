// Package path holds what a connection knows about the path to its peer: the address and the frame
// protection ([Link]), connection migration ([Migration]), path MTU discovery ([MTU], [BlackHole]),
// and liveness ([Pinger]).
package path

import (
	"fmt"
	"net/netip"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/tap"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/recording"
)

// Route is the two ends of a path. The local one is often unknown, and zero.
type Route struct {
	Remote netip.AddrPort
	Local  netip.Addr
}

// Output takes the frames that leave a host. They are built in place.
type Output interface {
	// Begin returns empty space for one frame of up to wire.MaxFrame bytes.
	Begin() []byte
	// Commit queues the frame that was appended to that space for sending. ecn is
	// the two bits of its IP header.
	Commit(frame []byte, remote netip.AddrPort, local netip.Addr, ecn byte)
}

// Link sends a connection's frames. It holds their destination, writes their envelope, and seals
// them, which is QUIC's packet protection.
type Link struct {
	Route
	// PeerID is the ID that the peer gave the connection, or zero until it is known.
	PeerID       uint32
	sealOverhead int32
	// BytesSent and BytesReceived count every frame. The link's owner adds to the second.
	BytesSent, BytesReceived uint64
	// Tap is set while the connection is recorded.
	Tap *tap.Tap

	out       Output
	seal      handshake.Seal     // nil if the handshake gave none
	sealMaker *handshake.Factory // to name the culprit in an error
}

// NewLink returns a link without a seal.
func NewLink(out Output, to Route) Link { return Link{out: out, Route: to} }

// SetSeal has every later data and control frame protected, unless seal is nil.
func (l *Link) SetSeal(seal handshake.Seal, maker *handshake.Factory) {
	if seal == nil {
		return
	}
	overhead := seal.Overhead()
	if overhead < 0 || overhead > handshake.MaxSealOverhead {
		fault.Breach(*maker, "its seal has an overhead of %d bytes", overhead)
	}
	l.seal = seal
	l.sealMaker = maker
	l.sealOverhead = int32(overhead)
}

// Sealed reports whether frames are authenticated.
func (l *Link) Sealed() bool { return l.seal != nil }

// SealOverhead returns what the seal adds to each frame.
func (l *Link) SealOverhead() int { return int(l.sealOverhead) }

// Overhead returns what a frame costs beyond its body.
func (l *Link) Overhead() int { return format.EnvelopeSize + l.SealOverhead() }

// Begin starts a frame to the peer, to be appended to and then sent.
func (l *Link) Begin(kind format.Kind) []byte {
	return format.AppendEnvelope(l.out.Begin(), kind, l.PeerID)
}

// BeginEmpty is Begin for a caller that writes the envelope itself.
func (l *Link) BeginEmpty() []byte { return l.out.Begin() }

// SendAck seals a frame that has only an ack, and sends it to the peer.
func (l *Link) SendAck(frame []byte) { l.sendPlain(l.sealed(frame), &l.Route, recording.AckFrame) }

// SendMarked seals a frame with an ID, and sends it to the peer with an ECN codepoint.
// Its caller records it.
func (l *Link) SendMarked(frame []byte, ecn byte) { l.commit(l.sealed(frame), &l.Route, ecn) }

// SendUnsealed sends a frame of the handshake to the peer.
func (l *Link) SendUnsealed(frame []byte) { l.sendPlain(frame, &l.Route, recording.HandshakeFrame) }

// SendControl sends a control frame to the peer.
func (l *Link) SendControl(c format.Control) { l.SendControlTo(c, l.Route) }

// SendControlTo sends a control frame by another route than the peer's.
func (l *Link) SendControlTo(c format.Control, to Route) {
	l.sendPlain(l.sealed(c.Append(l.Begin(format.KindControl))), &to, recording.ControlFrame)
}

// sendPlain sends a frame that has neither an ID nor a codepoint.
func (l *Link) sendPlain(frame []byte, to *Route, frameType recording.FrameType) {
	l.commit(frame, to, 0)
	if l.Tap != nil {
		l.Tap.Frame(recording.FrameSent, recording.Frame{Type: frameType, Bytes: len(frame)})
	}
}

func (l *Link) commit(frame []byte, to *Route, ecn byte) {
	l.BytesSent += uint64(len(frame))
	l.out.Commit(frame, to.Remote, to.Local, ecn)
}

func (l *Link) sealed(frame []byte) []byte {
	if l.seal == nil {
		return frame
	}
	want := len(frame) + l.SealOverhead()
	frame, err := l.seal.Seal(frame, format.EnvelopeSize)
	if err != nil {
		fault.Raise(fmt.Errorf("cannot seal a frame: %w", err))
	}
	if len(frame) != want {
		fault.Breach(*l.sealMaker, "its seal made a frame of %d bytes, not %d", len(frame), want)
	}
	return frame
}

// Unseal returns the body of a data or control frame, unless the seal rejects it.
func (l *Link) Unseal(frame []byte) (body []byte, ok bool) {
	if l.seal == nil {
		return frame[format.EnvelopeSize:], true
	}
	body, ok, err := l.seal.Open(frame, format.EnvelopeSize)
	if err != nil {
		fault.Raise(fmt.Errorf("cannot open a frame: %w", err))
	}
	return body, ok
}

// AmplificationLimit returns the largest frame that may go to an address that has
// not been validated: in all it gets no more bytes than came from it.
func (l *Link) AmplificationLimit() int {
	return int(min(l.BytesReceived-min(l.BytesSent, l.BytesReceived), format.BaseMTU))
}
