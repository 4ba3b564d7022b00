// Package opening takes a connection from its first request to negotiated terms. [Admission]
// decides whether a request may have a connection at all, and [Exchange] runs the handshake plugin
// for one that may.
package opening

import (
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
)

// maxUnvalidated is how many connections a host keeps without address validation. Beyond that, a
// request must be repeated with a cookie, as after QUIC's Retry.
const maxUnvalidated = 64

// The refusals of a host that has reached its limit of peers, or of pending authentications.
var (
	HostFull       = &format.Refusal{Code: format.RefusedFull, Text: full + " (this host's MaxPeers)", ForPeer: full}
	TooManyWaiting = &format.Refusal{
		Code: format.RefusedFull, Text: full + " (this host's MaxAuthenticating)", ForPeer: full + " (the peer's MaxAuthenticating)",
	}
	full = fault.ErrHostFull.Error()
)

// AdmissionState says which of a host's limits a connection counts against.
type AdmissionState uint8

// The states.
const (
	Unvalidated AdmissionState = iota // its address may be forged
	Validated                         // we dialed it, or it has shown that it receives at its address
	Lingering                         // it has ended
	admissionStates
)

// Admission counts a host's connections, and holds them to its limit.
type Admission struct {
	MaxPeers int
	counts   [admissionStates]int
}

// Count returns how many connections are in a state.
func (a *Admission) Count(s AdmissionState) int { return a.counts[s] }

// Add counts a new connection.
func (a *Admission) Add(s AdmissionState) { a.counts[s]++ }

// Remove stops counting one.
func (a *Admission) Remove(s AdmissionState) { a.counts[s]-- }

// Move changes a connection's state.
func (a *Admission) Move(s *AdmissionState, to AdmissionState) {
	a.counts[*s]--
	a.counts[to]++
	*s = to
}

// Full reports whether no other peer fits. An unvalidated one keeps its place,
// since it may already have been told that it is connected.
func (a *Admission) Full() bool { return a.room() <= 0 }

// NeedsCookie reports whether a request must prove its address before it gets a
// connection. Unvalidated ones take at most half of the free places, so that
// forgers cannot shut others out.
func (a *Admission) NeedsCookie() bool {
	return a.counts[Unvalidated] >= min(maxUnvalidated, a.room()-1)
}

// MayLinger reports whether one more ended connection can be remembered.
func (a *Admission) MayLinger() bool { return a.counts[Lingering] < a.MaxPeers }

func (a *Admission) room() int { return a.MaxPeers - a.counts[Validated] - a.counts[Unvalidated] }
