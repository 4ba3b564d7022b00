// Package token is stateless address validation: a token proves that its holder receives at an
// address. Tokens are the cookies of a handshake, and the path challenges that follow a change of
// address.
package token

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"net/netip"
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
)

// A token is good for one to two epochs.
const epoch = 15 * time.Second

// Issuer makes and checks a host's address tokens.
type Issuer struct {
	// Key must be random, and set before the first token.
	Key    [32]byte
	mac    hash.Hash // made on first use, since most hosts never need it
	buffer []byte
	issued [format.AddressTokenSize]byte
}

// Subject is what a token is for. It is valid for no other.
type Subject struct {
	// Kind is the frame that carries the token, which keeps cookies and challenges apart.
	Kind   format.Kind
	Addr   netip.AddrPort
	ConnID uint32
	// Serial keeps a token from being used twice, where that matters.
	Serial uint32
}

// Issue returns a token, in a buffer that the next call of Issue overwrites.
func (i *Issuer) Issue(now mono.Time, s Subject) []byte {
	copy(i.issued[:], i.compute(now, s))
	return i.issued[:]
}

func (i *Issuer) compute(now mono.Time, s Subject) []byte {
	if i.mac == nil {
		i.mac = hmac.New(sha256.New, i.Key[:])
	}
	ip := s.Addr.Addr().As16()
	b := append(append(i.buffer[:0], byte(s.Kind)), ip[:]...)
	b = binary.BigEndian.AppendUint16(b, s.Addr.Port())
	b = binary.BigEndian.AppendUint32(b, s.ConnID)
	b = binary.BigEndian.AppendUint32(b, s.Serial)
	b = binary.BigEndian.AppendUint64(b, uint64(now)/uint64(epoch))
	i.mac.Reset()
	i.mac.Write(b)
	i.buffer = i.mac.Sum(b[:0])
	return i.buffer[:format.AddressTokenSize]
}

// Valid reports whether token was issued for s, in this epoch or the one before.
func (i *Issuer) Valid(now mono.Time, s Subject, token []byte) bool {
	return len(token) == format.AddressTokenSize &&
		(hmac.Equal(token, i.compute(now, s)) || hmac.Equal(token, i.compute(now.Add(-epoch), s)))
}
