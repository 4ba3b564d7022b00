package interop_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	current "porous.test/interop/adapter"
	"porous.test/interop/harness"
	released "porous.test/interop/releasedadapter"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/netsim"
)

func TestReleasedClientIsAuthenticatedOrToldWhyNot(t *testing.T) {
	for _, stack := range stacks() {
		for _, verdict := range []error{nil, errors.New("banned")} {
			p := &pair{
				Network: netsim.New(1), t: t, stack: stack, token: validToken, startClient: released.Start,
				startServer: current.StartWith(porous.Authenticate(func(context.Context, *porous.Peer) error { return verdict })),
			}
			if verdict == nil {
				p.connect(lossyLink)
				continue
			}
			p.dial(lossyLink)
			require.True(t, p.RunUntil(patience, p.eitherEnded))
			require.ErrorContains(t, p.client.ending.Err, "banned", stack.name)
		}
	}
}

func TestReleasedClientGetsTheChannelsThatItHasAndTheReasonOfARefusalWithACode(t *testing.T) {
	for _, stack := range stacks() {
		for _, verdict := range []error{nil, &porous.RefusalError{Code: 42, Reason: "too old"}} {
			p := &pair{Network: netsim.New(1), t: t, stack: stack, token: validToken, startClient: released.Start}
			p.startServer = func(socket *netsim.Socket, cfg harness.Config) (harness.Host, error) {
				cfg.Channels++
				cfg.Admit = func(string) error { return verdict }
				return current.StartWith(porous.MinChannels(channels))(socket, cfg)
			}
			if verdict == nil {
				p.connect(lossyLink)
				require.Equal(t, channels, current.PeerOf(p.server.Host).Channels(), stack.name)
				continue
			}
			p.dial(lossyLink)
			require.True(t, p.RunUntil(patience, func() bool { return p.client.ending != nil }))
			require.True(t, p.client.ending.Refused)
			require.ErrorContains(t, p.client.ending.Err, ": too old", stack.name)
		}
	}
}

// It has no ticket, and drops the hints that its frames draw.
func TestReleasedClientOfAServerThatHasRestartedStillTimesOut(t *testing.T) {
	for _, stack := range stacks() {
		p := &pair{Network: netsim.New(1), t: t, stack: stack, token: validToken, startClient: released.Start}
		var crashing *netsim.Socket
		p.startServer = func(socket *netsim.Socket, cfg harness.Config) (harness.Host, error) {
			crashing = socket
			return current.Start(socket, cfg)
		}
		p.connect(cleanLink)
		crashing.Close()
		socket, err := p.Listen(serverAddr)
		require.NoError(t, err)
		p.newSide("restarted server", current.Start, socket, stack.server, cleanLink)
		p.Run(15 * time.Second)
		require.Nil(t, p.client.ending, stack.name)
		p.Run(10 * time.Second)
		require.ErrorContains(t, p.client.ending.Err, "timed out", stack.name)
	}
}
