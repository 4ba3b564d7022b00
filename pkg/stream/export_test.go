package stream

import "github.com/porous-go/porous/pkg/transport"

// Dialed returns what a [Dialer] makes of its peer, so that a test can use a network in memory.
func Dialed(peer *transport.Peer) (*Conn, error) { return newOwner(peer, func(*Conn) {}) }
