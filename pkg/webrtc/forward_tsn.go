//go:build !js

package webrtc

import (
	"net"
	"time"
)

// A FORWARD TSN chunk tells the receiver to stop waiting for abandoned data (RFC 3758).
const forwardTSNType = 192

// forwardTSNInterval is about a round trip. While a gap stays open, the browser acks every
// packet in place of every second one.
const forwardTSNInterval = 50 * time.Millisecond

// forwardTSNLimiter drops most of the FORWARD TSNs that SCTP writes.
//
// Pion abandons a chunk as it sends it, and so answers each SACK with a FORWARD TSN, which the
// browser answers with a SACK. While data is in flight those exchanges never end, and they
// come to outnumber the frames. If the last one is dropped, SCTP's timer repeats it.
type forwardTSNLimiter struct {
	net.Conn
	// next is when one may pass again. Only the association's write loop touches it.
	next time.Time
}

func (c *forwardTSNLimiter) Write(packet []byte) (int, error) {
	// Pion bundles it with no other chunk.
	if len(packet) > commonHeaderSize && packet[commonHeaderSize] == forwardTSNType {
		now := time.Now()
		if now.Before(c.next) {
			return len(packet), nil
		}
		c.next = now.Add(forwardTSNInterval)
	}
	return c.Conn.Write(packet)
}
