package transport_test

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/transport"
)

// sameByte makes the server's connection ID and its secret predictable.
type sameByte byte

func (s sameByte) Read(b []byte) (int, error) {
	return copy(b, bytes.Repeat([]byte{byte(s)}, len(b))), nil
}

// readsAs reports whether a released peer takes got for want. It ignores what follows
// the fields of a hello, which ends fourway's request.
func readsAs(got, want []byte) bool {
	if want[0] != kindOpen || !bytes.HasPrefix(got, want[:envelopeSize]) {
		return bytes.Equal(got, want)
	}
	gotBody, _ := format.ParseOpen(got[envelopeSize:])
	wantBody, _ := format.ParseOpen(want[envelopeSize:])
	const request = 1
	if wantBody.Payload[0] == request && len(gotBody.Payload) > len(wantBody.Payload) {
		gotBody.Payload = gotBody.Payload[:len(wantBody.Payload)]
	}
	return bytes.Equal(gotBody.Append(nil), want[envelopeSize:])
}

// TestVersion1Conversation plays a released client's part, byte for byte. If it
// fails, old peers can no longer talk to new ones.
func TestVersion1Conversation(t *testing.T) {
	script, err := os.ReadFile("testdata/version1.txt")
	require.NoError(t, err)
	p := simtest.New(t, simtest.Setup{Server: func(c *transport.Config) {
		c.Rand, c.MaxPeers, c.MaxMessage, c.ReceiveBuffer = sameByte(0x11), 1, 1000, 8192
	}})
	var answers [][]byte
	var cookie []byte
	p.Client.Socket.OnReceive(func(data []byte, _ netip.AddrPort) {
		answers = append(answers, bytes.Clone(data))
		if data[0] == kindCookie {
			cookie = bytes.Clone(data[envelopeSize:])
		}
	})

	for line := range strings.Lines(string(script)) {
		line, _, _ = strings.Cut(line, "#")
		fields := strings.Fields(line)
		if len(fields) == 0 {
			continue
		}
		var frame []byte
		for _, field := range fields[1:] {
			if field == "..." {
				frame = append(frame, make([]byte, 1200-len(frame))...)
			} else if field == "cookie" {
				frame = append(frame, cookie...)
			} else if text, quoted := strings.CutPrefix(field, "'"); quoted {
				frame = append(frame, strings.ReplaceAll(text, "_", " ")...)
			} else {
				frame, err = hex.AppendDecode(frame, []byte(field))
				require.NoError(t, err, line)
			}
		}
		if fields[0] == ">" {
			answers = nil
			p.Client.Socket.Send(frame, simtest.ServerAddr)
			p.Run(2*oneWay + time.Millisecond)
		} else {
			require.True(t, slices.ContainsFunc(answers, func(answer []byte) bool { return readsAs(answer, frame) }),
				"%s\nis not among %x", line, answers)
		}
	}
	require.Equal(t, []string{"hi", "a", "bc"}, p.Server.Received())
	token, _ := p.Server.Peer.Credentials()
	require.Equal(t, "tk", string(token))
	requireClosed(t, p.Server.Err, porous.CloseError{Reason: "bye", Remote: true})
}
