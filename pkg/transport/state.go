package transport

import "fmt"

// State is the stage of a connection's life cycle (POROUS section 2.2).
type State uint8

const (
	// Connecting is a handshake in progress. Messages can be queued.
	Connecting State = iota
	// Connected is an open connection.
	Connected
	// Disconnecting is a graceful close in progress.
	Disconnecting
	// Disconnected is a connection that has ended. The host remembers it for a
	// while, to answer late frames.
	Disconnected
	// Zombie is a connection that the host has forgotten.
	Zombie
)

// String returns the state's name in lower case.
func (s State) String() string {
	if s > Zombie {
		return fmt.Sprintf("state %d", s)
	}
	return [...]string{"connecting", "connected", "disconnecting", "disconnected", "zombie"}[s]
}
