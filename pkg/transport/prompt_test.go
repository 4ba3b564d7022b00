package transport_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/testing/simtest"
)

func TestNewReceiverReportsItsBacklogAtOnce(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Config: simtest.Channels(2)})
	p.Server.Deaf = true
	p.Client.Send(1, porous.Reliable, "unread")
	p.Run(time.Second)
	pings := countControl(p.Down, format.Ping)
	receiverOf(t, p.Server, 1)
	p.Run(time.Millisecond)
	require.Equal(t, 1, *pings)
}

func TestMessageBehindACancelledOneLeavesAtOnce(t *testing.T) {
	cfg := simtest.Channels(1)
	cfg.MaxMessage, cfg.ReceiveBuffer = 100<<10, 256<<10
	p := simtest.Connect(t, simtest.Setup{Config: cfg})
	p.Server.Deaf = true
	for tag := range uint64(3) { // the last finds no credit
		p.Client.Send(0, porous.Reliable, padded("level", cfg.MaxMessage), porous.Notify(tag))
	}
	p.Client.Send(0, porous.Reliable, "small")
	p.Run(5 * time.Second)
	frames := capture(p.Up)
	require.True(t, p.Client.Peer.Cancel(0, 2))
	p.Run(time.Millisecond)
	require.Len(t, ofKind(kindData, *frames), 1)
	require.Contains(t, string(ofKind(kindData, *frames)[0]), "small")
}
