//go:build !js

package webrtc

import (
	"encoding/binary"

	"github.com/pion/dtls/v3/pkg/protocol"
)

// The layout of a DTLS record's header (RFC 6347, section 4.1).
const (
	epochOffset        = 3
	recordLengthOffset = 11
	recordHeaderSize   = 13
)

// maxHandshakeDatagrams is several times what a browser's flights and their retransmissions take.
const maxHandshakeDatagrams = 256

// takes reports whether DTLS may see a datagram from the browser's address, which may be forged.
//
// Pion acts on records that it cannot authenticate, even after its handshake. It buffers
// megabytes of them, answers each, and ends the session at a malformed ChangeCipherSpec.
func (s *session) takes(datagram []byte) bool {
	if isProtected(datagram) {
		return true
	}
	if s.opened.Load() || s.handshakeDatagrams == maxHandshakeDatagrams {
		return false
	}
	s.handshakeDatagrams++
	return true
}

// isProtected reports whether each record is data or an alert that DTLS will authenticate.
func isProtected(datagram []byte) bool {
	for len(datagram) >= recordHeaderSize {
		content := protocol.ContentType(datagram[0])
		if content != protocol.ContentTypeApplicationData && content != protocol.ContentTypeAlert {
			return false
		}
		size := recordHeaderSize + int(binary.BigEndian.Uint16(datagram[recordLengthOffset:]))
		if size > len(datagram) || binary.BigEndian.Uint16(datagram[epochOffset:]) == 0 {
			return false
		}
		datagram = datagram[size:]
	}
	return len(datagram) == 0
}
