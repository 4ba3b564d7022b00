package transport_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
)

// Both hosts have the latest extension, but the dialer's hello does not list it. So neither may use it.
func TestKeyedMessagesCrossWhenTheTokenLeavesNoRoomForTheirExtension(t *testing.T) {
	var told []plugin.Extensions
	configure := func(c *transport.Config) {
		c.Stack.Window.Extensions = plugin.Extensions(strings.Repeat("x", 100)) // so that the longest token does not fit
		spy(&c.Stack.Codec.New, &told, func(p codec.Params) plugin.Extensions { return p.Extensions })
	}
	p := simtest.New(t, simtest.Setup{Client: configure, Server: configure})
	for size := format.MaxToken; size > 0 && p.Client.Peer == nil; size-- {
		p.Client.Peer, _ = p.Client.Host.ConnectWithToken(simtest.ServerAddr, make([]byte, size))
	}
	require.NotNil(t, p.Client.Peer)
	p.Client.Send(0, porous.Passive, "queued while connecting", porous.Latest(1))
	p.Run(time.Second)
	require.Equal(t, []string{"queued while connecting"}, p.Server.Received())
	require.Len(t, told, 2)
	for _, agreed := range told {
		require.True(t, agreed.Has(format.ExtensionCancel))
		require.False(t, agreed.Has(format.ExtensionLatest))
	}

	texts := []string{"value", string(format.KeyHeader{Version: 9, Floor: 9, Key: 1}.Append(nil)) + "value"}
	for key, text := range texts {
		p.Client.Send(0, porous.Passive, text, porous.Latest(uint64(key)))
		p.Server.Send(0, porous.Passive, text, porous.Latest(uint64(key)))
	}
	p.Client.Close("done")
	p.Run(time.Second)
	require.Equal(t, texts, p.Server.Received())
	require.Equal(t, texts, p.Client.Received())
	requireClosed(t, p.Server.Err, porous.CloseError{Reason: "done", Remote: true})
}
