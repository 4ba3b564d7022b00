package path

import (
	"crypto/hmac"
	"net/netip"
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/token"
	"github.com/porous-go/porous/pkg/mono"
)

// A peer's report that we have moved resets the congestion controller at most this often.
const minMoveInterval = time.Second

// Migration is path validation. A connection follows its peer to a new address only after a
// challenge that was sent there has been answered from there, with the peer's secret.
type Migration struct {
	// PeerMoves counts the peer's changes of IP address, and ownMoves is its count of ours.
	PeerMoves, ownMoves uint32
	ownMoveAt           mono.Time

	connID             uint32
	moves              uint32
	secret, peerSecret format.Secret
}

// NewMigration takes our ID for the connection, and the secrets of both hellos.
func NewMigration(connID uint32, secret, peerSecret format.Secret) Migration {
	return Migration{connID: connID, secret: secret, peerSecret: peerSecret}
}

// HandleOffPath takes the body of a frame from an address that is not the peer's.
// It returns a challenge to send there, if its Type is set, or reports that the
// peer has moved there. No challenge is larger than the frame that caused it.
func (m *Migration) HandleOffPath(
	now mono.Time, tokens *token.Issuer, kind format.Kind, body []byte, from netip.AddrPort,
) (challenge format.Control, moved bool) {
	if len(body) < format.ChallengeSize {
		return challenge, false
	}
	var control format.Control
	if kind == format.KindControl {
		control, _ = format.ParseControl(body) // both types that matter fit ChallengeSize
	}
	subject := token.Subject{Kind: format.KindControl, Addr: from, ConnID: m.connID, Serial: m.moves}
	switch control.Type {
	case format.PathResponse:
		moved = tokens.Valid(now, subject, control.Token) && hmac.Equal(control.Secret, m.peerSecret[:])
		if moved {
			m.moves++
		}
	case format.PathChallenge: // answering in kind could go on for ever
	default:
		challenge = format.Control{Type: format.PathChallenge, Token: tokens.Issue(now, subject)}
	}
	return challenge, moved
}

// Secret returns that of our hello.
func (m *Migration) Secret() format.Secret { return m.secret }

// Response returns the answer to a challenge that came from the peer's address.
func (m *Migration) Response(challenge []byte) format.Control {
	return format.Control{Type: format.PathResponse, Token: challenge, Secret: m.secret[:]}
}

// HandleMoves takes the peer's count of our moves, and reports whether to start over for a
// new one. One that follows the last too closely stays new until a later ping repeats it.
func (m *Migration) HandleMoves(now mono.Time, count uint32) (moved bool) {
	if count == m.ownMoves || now.Sub(m.ownMoveAt) < minMoveInterval {
		return false
	}
	m.ownMoves = count
	m.ownMoveAt = now
	return true
}
