package transport_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/plugins/unordered"
)

func channelRange(required, all int) func(*transport.Config) {
	return func(c *transport.Config) { c.MinChannels, c.Channels = required, make([]transport.ChannelConfig, all) }
}

func dialed(t *testing.T, setup simtest.Setup) *simtest.Pair {
	p := simtest.New(t, setup)
	p.Client.Dial(simtest.ServerAddr)
	p.Run(time.Second)
	return p
}

func TestConnectionHasTheChannelsOfBothSidesIfEachHasEnough(t *testing.T) {
	ranges := [][2]int{{1, 1}, {1, 3}, {2, 2}, {2, 3}, {3, 3}, {3, 4}}
	for _, client := range ranges {
		for _, server := range ranges {
			p := dialed(t, simtest.Setup{Client: channelRange(client[0], client[1]), Server: channelRange(server[0], server[1])})
			shared := min(client[1], server[1])
			if shared < max(client[0], server[0]) {
				require.ErrorIs(t, p.Client.Err, porous.ErrIncompatible)
				require.ErrorContains(t, p.Client.Err, "the number of channels")
				continue
			}
			for _, way := range [][2]*simtest.End{{p.Client, p.Server}, {p.Server, p.Client}} {
				require.Equal(t, shared, way[0].Peer.Channels(), "%v and %v", client, server)
				way[0].Send(shared-1, porous.Reliable, "on the last")
				require.ErrorIs(t, way[0].TrySend(shared, porous.Reliable, nil), porous.ErrInvalid)
				p.Run(time.Second)
				require.Equal(t, []string{"on the last"}, way[1].Received())
			}
		}
	}
}

func TestOptionalChannelWorksWithEveryHandshakeAndMustMatch(t *testing.T) {
	forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
		setup.Client, setup.Server = channelRange(1, 1), channelRange(1, 2)
		p := simtest.Connect(t, setup)
		skipped, err := p.Server.Host.Broadcast([]*porous.Peer{p.Server.Peer}, 1, porous.Reliable, nil)
		require.NoError(t, err)
		require.Len(t, skipped, 1)

		setup.Client = func(c *transport.Config) {
			channelRange(1, 2)(c)
			c.Channels[1].Sequencer = unordered.New(unordered.Config{})
		}
		require.ErrorContains(t, dialed(t, setup).Client.Err, "the sequencer of channel 1")
	})
}

func TestMessageQueuedOnAChannelThatThePeerTurnsOutToLack(t *testing.T) {
	for _, mode := range []porous.Mode{porous.Passive, porous.Reliable} {
		p := simtest.New(t, simtest.Setup{Client: channelRange(1, 2)})
		p.Client.Dial(simtest.ServerAddr)
		p.Client.Send(1, mode, "too new", porous.Notify(7))
		p.Run(time.Second)
		require.Equal(t, []porous.Notice{{Channel: 1, Tag: 7}}, p.Client.Notices)
		if mode == porous.Reliable {
			require.ErrorContains(t, p.Client.Err, "there is no channel 1")
		} else {
			require.NoError(t, p.Client.Err)
		}
	}
}

func TestMinChannelsCannotExceedTheChannels(t *testing.T) {
	_, err := porous.Listen("127.0.0.1:0", porous.Channels(2), porous.MinChannels(3))
	require.ErrorContains(t, err, "MinChannels must be from 1 to 2, not 3")
}

func TestHookChoosesTheCodeOfARefusal(t *testing.T) {
	incompatible := dialed(t, simtest.Setup{Server: channelRange(2, 2)}).Client.Err
	for _, c := range []struct {
		err    error
		code   uint8
		reason string
	}{
		{errors.New("no"), 0, "no"},
		{&porous.RefusalError{Reason: "no"}, 0, "no"},
		{&porous.RefusalError{Code: 42, Reason: "update the game"}, 42, "update the game"},
		{fmt.Errorf("login: %w", &porous.RefusalError{Code: 1, Reason: "too old"}), 1, "too old"},
		{incompatible, 0, incompatible.Error()}, // that of a dial of the hook's own
	} {
		for _, hook := range []func(*transport.Config){
			func(cfg *transport.Config) { cfg.Admit = func(porous.Request) error { return c.err } },
			func(cfg *transport.Config) {
				cfg.Authenticate = func(context.Context, *porous.Peer) error { return c.err }
			},
		} {
			err := dialed(t, simtest.Setup{Server: hook}).Client.Err
			var refusal *porous.RefusalError
			require.ErrorAs(t, err, &refusal)
			require.Equal(t, c.code, refusal.Code)
			require.Equal(t, c.reason, refusal.Reason)
			require.Equal(t, c.code == 1, errors.Is(err, porous.ErrIncompatible))
		}
	}
}
