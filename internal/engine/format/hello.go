package format

import (
	"encoding/binary"
	"slices"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/wire"
)

// The ranges of a [Hello]'s fields.
const (
	MaxToken         = 768
	BaseMaxToken     = 256 // a peer without extensions refuses a longer one
	MinReceiveBuffer = 8 << 10
	MaxReceiveBuffer = 1 << 30
	MinBandwidth     = 1000
	MaxBandwidth     = 1 << 40
)

// Secret is random, and for one connection. When a frame comes from a new address,
// it tells the peer from someone who has only guessed a connection ID.
type Secret [8]byte

// Hello is what a host says about itself through the handshake.
type Hello struct {
	Secret Secret

	// The plugins' names and shared settings, which must match. There is a
	// sequencer for each channel.
	Codec, Handshake, Window string
	Sequencers               []string

	// OptionalSequencers is for further channels, which are used only if the peer has them too.
	// A peer that does not know the field ignores it.
	OptionalSequencers []string

	// Of these the lower counts. A bandwidth of zero is no limit.
	MaxMessage, LinkMTU int
	Bandwidth           int64

	// ReceiveBuffer is the first credit that the host grants.
	ReceiveBuffer int64
	// Token is the application's, for the other side's admission hook.
	Token []byte
	// Extensions is what the host can add to the wire.
	Extensions plugin.Extensions
}

// Encode returns the hello's bytes, of which the first are the secret.
func (h *Hello) Encode() []byte {
	b := slices.Clone(h.Secret[:])
	for _, n := range []int64{int64(h.MaxMessage), int64(h.LinkMTU), h.Bandwidth, h.ReceiveBuffer} {
		b = binary.AppendUvarint(b, uint64(n))
	}
	for _, text := range []string{h.Codec, h.Handshake, h.Window, string(h.Token)} {
		b = wire.AppendPrefixed(b, []byte(text))
	}
	b = appendSequencers(b, h.Sequencers)
	if h.Extensions != "" || len(h.OptionalSequencers) > 0 {
		b = wire.AppendPrefixed(b, []byte(h.Extensions))
	}
	if len(h.OptionalSequencers) > 0 {
		b = appendSequencers(b, h.OptionalSequencers)
	}
	return b
}

// ParseHello ignores what follows the fields that it knows.
func ParseHello(src []byte) (Hello, error) {
	r := wire.NewReader(src)
	var secret Secret
	copy(secret[:], r.Bytes(len(secret)))
	h := Hello{
		Secret:     secret,
		MaxMessage: int(r.Uvarint(MaxReceiveBuffer)), LinkMTU: int(r.Uvarint(1 << 16)),
		Bandwidth: int64(r.Uvarint(MaxBandwidth)), ReceiveBuffer: int64(r.Uvarint(MaxReceiveBuffer)),
		Codec: Printable(r.Prefixed()), Handshake: Printable(r.Prefixed()), Window: Printable(r.Prefixed()),
		Token:      slices.Clone(r.Prefixed()),
		Sequencers: parseSequencers(&r),
	}
	if len(h.Token) > MaxToken || h.ReceiveBuffer < max(MinReceiveBuffer, 2*int64(h.MaxMessage)) {
		r.Fail()
	}
	err := r.Err()
	h.Extensions = plugin.Extensions(r.Prefixed()) // none, if the hello ends here
	if optional := parseSequencers(&r); r.Err() == nil {
		h.OptionalSequencers = optional
	}
	return h, err
}

// appendSequencers writes runs of channels with one sequencer, and spells each
// sequencer out only the first time.
func appendSequencers(b []byte, sequencers []string) []byte {
	var known []string
	for rest := sequencers; len(rest) > 0; {
		run := 1
		for run < len(rest) && rest[run] == rest[0] {
			run++
		}
		b = binary.AppendUvarint(b, uint64(run))
		if i := slices.Index(known, rest[0]); i >= 0 {
			b = binary.AppendUvarint(b, uint64(i))
		} else {
			b = wire.AppendPrefixed(binary.AppendUvarint(b, uint64(len(known))), []byte(rest[0]))
			known = append(known, rest[0])
		}
		rest = rest[run:]
	}
	return append(b, 0)
}

func parseSequencers(r *wire.Reader) (sequencers []string) {
	var known []string
	for {
		run := int(r.Uvarint(uint64(wire.MaxChannels - len(sequencers))))
		if run == 0 {
			return sequencers
		}
		i := int(r.Uvarint(uint64(len(known))))
		if i == len(known) {
			known = append(known, Printable(r.Prefixed()))
		}
		sequencers = append(sequencers, slices.Repeat(known[i:i+1], run)...)
	}
}
