//go:build !js

package webrtc

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/pion/dtls/v3/pkg/protocol"
	"github.com/stretchr/testify/require"
)

// forgedRecord is made without the session's keys.
func forgedRecord(content protocol.ContentType, epoch byte, body []byte) []byte {
	header := []byte{byte(content), 254, 253, 0, epoch, 0, 0, 0, 0, 1, 0}
	return append(binary.BigEndian.AppendUint16(header, uint16(len(body))), body...)
}

func TestForgedRecordGetsNoResponseAndHarmsNoOpenSession(t *testing.T) {
	data := forgedRecord(protocol.ContentTypeApplicationData, 1, make([]byte, 50))
	malformed := forgedRecord(protocol.ContentTypeChangeCipherSpec, 1, []byte{7})
	for name, datagram := range map[string][]byte{
		"data":                         data,
		"half a record":                data[:30],
		"a malformed ChangeCipherSpec": malformed,
		"the same after data":          slices.Concat(data, malformed),
		"a handshake message":          forgedRecord(protocol.ContentTypeHandshake, 0, make([]byte, 12)),
		"a fatal alert":                forgedRecord(protocol.ContentTypeAlert, 0, []byte{2, 40}),
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, Config{}, func(w *world) {
				c := w.connect(1)
				_, _ = c.socket.WriteToUDPAddrPort(datagram, serverAddress)
				w.advance(time.Second)
				require.Empty(w, w.take(&w.sent))
				c.write([]byte("still here"))
				w.advance(time.Second)
				require.Len(w, w.take(&w.received), 1)
			})
		})
	}
}

func TestHalfOpenSessionTakesFewHandshakeDatagrams(t *testing.T) {
	s := newSession(offer{})
	handshake := forgedRecord(protocol.ContentTypeHandshake, 0, make([]byte, 1000))
	for range maxHandshakeDatagrams {
		require.True(t, s.takes(handshake))
	}
	require.False(t, s.takes(handshake))
	require.True(t, s.takes(forgedRecord(protocol.ContentTypeApplicationData, 1, make([]byte, 50))))
}
