//go:build !js

package webrtc

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// writeChunks sends an SCTP packet that the client's association knows nothing of.
func (c *client) writeChunks(chunks ...[]byte) {
	const port, checksumOffset = 5000, 8
	header := make([]byte, commonHeaderSize)
	binary.BigEndian.PutUint16(header, port)
	binary.BigEndian.PutUint16(header[2:], port)
	packet := slices.Concat(header, slices.Concat(chunks...))
	binary.LittleEndian.PutUint32(packet[checksumOffset:], crc32.Checksum(packet, crc32.MakeTable(crc32.Castagnoli)))
	_, err := c.conn.Write(packet)
	require.NoError(c, err)
	c.advance(time.Second)
}

func TestSessionEndsAtTooManyStreamResets(t *testing.T) {
	// An Outgoing SSN Reset Request for stream 9, which is not in use, and two bytes of padding.
	reset := []byte{reconfigType, 0, 0, 22, 0, 13, 0, 18, 21: 9, 23: 0}
	simulate(t, Config{}, func(w *world) {
		c := w.connect(1)
		for range maxReconfigs / 2 {
			c.writeChunks(reset, reset)
		}
		require.Equal(w, 1, w.sessions())
		c.writeChunks(reset)
		require.Zero(w, w.sessions())
	})
}
