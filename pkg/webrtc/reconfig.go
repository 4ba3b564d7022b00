//go:build !js

package webrtc

import (
	"encoding/binary"
	"errors"
	"net"
)

// A RE-CONFIG chunk resets streams (RFC 6525), which is how a data channel is closed.
const (
	reconfigType    = 130
	chunkHeaderSize = 4
)

// maxReconfigs leaves room for retransmissions. A browser needs one, for its only stream.
const maxReconfigs = 16

var errReconfigs = errors.New("the browser has sent too many RE-CONFIG chunks")

// reconfigLimiter ends an association that keeps sending RE-CONFIG chunks.
//
// Pion holds each request until the TSN that it names has come. Its own limit on them
// does not apply to a TSN that has wrapped around.
type reconfigLimiter struct {
	net.Conn
	// Only the association's read loop touches count.
	count int
}

func (c *reconfigLimiter) Read(packet []byte) (int, error) {
	n, err := c.Conn.Read(packet)
	for offset := commonHeaderSize; offset+chunkHeaderSize <= n; {
		if packet[offset] == reconfigType {
			c.count++
		}
		length := max(int(binary.BigEndian.Uint16(packet[offset+2:])), chunkHeaderSize)
		offset += (length + 3) &^ 3 // with its padding
	}
	if c.count > maxReconfigs {
		return 0, errReconfigs
	}
	return n, err
}
