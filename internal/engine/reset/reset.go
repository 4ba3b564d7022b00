// Package reset is stateless reset, after RFC 9000 section 10.3: a host that has lost a connection
// proves so to its peer, which then need not wait for its timeout.
//
// QUIC derives the token from the connection ID alone. Our IDs have 32 bits, so an attacker could
// collect tokens for IDs that are not in use yet. The token therefore depends on a nonce too, which
// the peer keeps and presents:
//
//	host → peer   ticket: nonce and token, inside the seal, while the connection lives
//	peer → host   any frame, after the host has lost the connection
//	host → peer   hint
//	peer → host   query: nonce
//	host → peer   proof: token
//
// Nothing answers a proof, so two hosts cannot trade these for ever.
package reset

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A host gives at most this many answers in a period, so that a flood cannot fill its uplink
	// with them. That still reaches the default MaxPeers within a second.
	maxAnswers   = 256
	answerPeriod = 20 * time.Millisecond
	// Anyone who knows the ID can send a hint, so a peer queries no more often than this.
	queryInterval = 100 * time.Millisecond

	// sealedBit is set in the first byte of the nonce of a connection that has a seal.
	sealedBit = 1
)

// Issuer makes a host's tickets, and the same tokens again after a restart.
type Issuer struct {
	// An unsealed connection's token need only tell the host from its neighbours, since anyone who
	// sees its frames could close it. A sealed one's takes a secret too.
	plainKey, sealedKey [sha256.Size]byte

	// Each has its own limit, so that stale frames cannot starve the proofs.
	Hints, Proofs Limiter
}

// NewIssuer takes a name that no other running host has, and a secret of the host's. Tickets outlast
// a restart if the name does, and for a sealed connection the secret too.
func NewIssuer(name, secret []byte) Issuer {
	return Issuer{plainKey: mac(nil, name), sealedKey: mac(secret, name)}
}

func mac(key, message []byte) (sum [sha256.Size]byte) {
	h := hmac.New(sha256.New, key)
	h.Write([]byte("porous stateless reset"))
	h.Write(message)
	return [sha256.Size]byte(h.Sum(nil))
}

// Ticket returns that of the connection with this ID and this random secret.
func (i *Issuer) Ticket(id uint32, secret format.Secret, sealed bool) *format.ResetTicket {
	hash := sha256.Sum256(secret[:]) // a query shows the nonce to anyone on the path
	nonce := format.ResetNonce(hash[:])
	nonce[0] &^= sealedBit
	if sealed {
		nonce[0] |= sealedBit
	}
	return &format.ResetTicket{Nonce: nonce, Token: i.Token(id, nonce)}
}

// Token ends the connection for whoever has it. It may be sent in clear only if the host has no
// connection with this ID.
func (i *Issuer) Token(id uint32, nonce format.ResetNonce) format.ResetToken {
	key := &i.plainKey
	if nonce[0]&sealedBit != 0 {
		key = &i.sealedKey
	}
	sum := mac(key[:], binary.BigEndian.AppendUint32(nonce[:], id))
	return format.ResetToken(sum[:])
}

// Limiter limits the rate of a host's answers.
type Limiter struct {
	periodStart mono.Time
	answers     int
}

// Allow reports whether an answer may leave now, and counts it.
func (l *Limiter) Allow(now mono.Time) bool {
	if now.Sub(l.periodStart) >= answerPeriod {
		l.periodStart, l.answers = now, 0
	}
	l.answers++
	return l.answers <= maxAnswers
}

// Holder keeps a peer's ticket. A nil Holder has none.
type Holder struct {
	format.ResetTicket
	queriedAt mono.Time
}

// PollQuery reports whether to answer a hint now.
func (h *Holder) PollQuery(now mono.Time) bool {
	if h == nil || now.Sub(h.queriedAt) < queryInterval {
		return false
	}
	h.queriedAt = now
	return true
}

// Accepts reports whether a proof has the ticket's token.
func (h *Holder) Accepts(token format.ResetToken) bool {
	return h != nil && hmac.Equal(token[:], h.Token[:])
}
