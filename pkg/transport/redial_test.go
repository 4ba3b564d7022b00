package transport_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
)

// crashAfter lets this many of the server's frames out, and then puts a new host in its
// place. It reports whether the client is still connecting.
func crashAfter(t *testing.T, p *simtest.Pair, frames int, config func(*transport.Config)) bool {
	p.Down.Filter(func(netsim.Datagram) bool {
		frames--
		return frames >= 0
	})
	p.Client.Dial(simtest.ServerAddr)
	p.RunUntil(time.Second, func() bool { return frames < 0 })
	frames = 0
	require.NoError(t, p.Server.Host.Close(t.Context()))
	p.Run(2 * oneWay)
	p.Down.Filter(nil)
	p.Server = p.AddHost(simtest.ServerAddr, config)
	return p.Client.Peer.State() == porous.Connecting
}

func TestDialReachesAServerThatRestartsAtAnyPointOfTheHandshake(t *testing.T) {
	for name, server := range map[string]func(*transport.Config){
		"plain":     nil,
		"one place": func(c *transport.Config) { c.MaxPeers = 1 },
		"login": func(c *transport.Config) {
			c.Authenticate = func(context.Context, *porous.Peer) error { return nil }
		},
	} {
		t.Run(name, func(t *testing.T) {
			forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
				setup.Server = server
				for frames := 0; ; frames++ {
					p := simtest.New(t, setup)
					if !crashAfter(t, p, frames, server) {
						require.Positive(t, frames)
						return
					}
					p.Client.Send(0, porous.Reliable, "hello")
					p.Run(2 * time.Second)
					require.Equal(t, []string{"hello"}, p.Server.Received(), "after frame %d", frames)
					require.Equal(t, 1, p.Server.Host.Stats().Peers)
				}
			})
		})
	}
}

func TestDialThatIsStalledByLossKeepsItsConnectionAtTheServer(t *testing.T) {
	forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
		p := simtest.New(t, setup)
		p.Up.Filter(func(d netsim.Datagram) bool { return [4]byte(d.Data[1:]) == [4]byte{} }) // only requests pass
		p.Client.Dial(simtest.ServerAddr)
		p.Run(5 * time.Second)
		p.Up.Filter(nil)
		p.AwaitOpen()
		require.Zero(t, p.Server.Host.Stats().Refused)
		require.Equal(t, 1, p.Server.Host.Stats().Peers)
	})
}

func TestDialThatMissesItsWholeConnectionDoesNotOpenASecond(t *testing.T) {
	p := simtest.New(t, withKey())
	p.Client.Dial(simtest.ServerAddr)
	require.True(t, p.RunUntil(time.Second, func() bool {
		// The server's last answer is lost, and so is all else until the usual lingering has ended.
		if p.Client.Peer.Stats().BytesReceived > 0 {
			p.Down.Filter(func(netsim.Datagram) bool { return false })
		}
		return p.Server.Opened
	}))
	p.Server.Peer.Abort("kicked")
	p.Run(6 * time.Second)
	p.Down.Filter(nil)
	p.Run(10 * time.Second)
	require.Error(t, p.Client.Err)
	require.EqualValues(t, 1, p.Server.Host.Totals().Opened)
}
