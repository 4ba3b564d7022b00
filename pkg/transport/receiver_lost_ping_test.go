package transport_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
)

// The ack of such a message returns its credit, and only a ping says that it is still unread.
func TestLostPingsDoNotLetAStalledChannelFillTheBuffer(t *testing.T) {
	const size = 1000
	for _, mode := range []porous.Mode{porous.Unreliable, porous.Passive} {
		cfg := simtest.Channels(2)
		cfg.MaxMessage = 4 * size
		cfg.ReceiveBuffer = 64 * size
		p := simtest.Connect(t, simtest.Setup{Config: cfg})
		stalled := receiverOf(t, p.Server, 0)
		p.Run(time.Second)

		pingsLostUntil := p.Now().Add(300 * time.Millisecond)
		p.Down.Filter(func(d netsim.Datagram) bool {
			isPing := format.Kind(d.Data[0]).Plain() == format.KindControl && format.ControlType(d.Data[format.EnvelopeSize]) == format.Ping
			return !isPing || p.Now() > pingsLostUntil
		})
		for range 100 {
			p.Client.Send(0, mode, padded("unread", size))
		}
		p.Run(5 * time.Second)

		p.Client.Send(1, porous.Reliable, padded("other", size))
		p.Run(time.Second)
		require.Len(t, p.Server.Messages, 1, mode)
		require.NotEmpty(t, readAll(stalled), mode)
	}
}
