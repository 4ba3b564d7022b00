package transport_test

import (
	"context"
	"fmt"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/plugin"
)

// distantConn delays what it sends, and loses the first refusal.
type distantConn struct {
	net.PacketConn
	delay       time.Duration
	refusalLost bool
}

func (c *distantConn) WriteTo(frame []byte, to net.Addr) (int, error) {
	if frame[0] == kindRefusal && !c.refusalLost {
		c.refusalLost = true
		return len(frame), nil
	}
	frame = slices.Clone(frame)
	time.AfterFunc(c.delay, func() { _, _ = c.PacketConn.WriteTo(frame, to) }) // it may be closed by then
	return len(frame), nil
}

// dialDistantLogin returns the error of a dial to a server with this hook, in a bubble's time.
func dialDistantLogin(t *testing.T, delay time.Duration, hook authenticateHook, options ...porous.Option) error {
	serverConn, clientConn := udptest.Pair()
	server, err := porous.ListenOn(&distantConn{PacketConn: serverConn, delay: delay}, append(options, porous.Authenticate(hook))...)
	require.NoError(t, err)
	client, err := porous.ListenOn(&distantConn{PacketConn: clientConn, delay: delay}, options...)
	require.NoError(t, err)
	_, dialErr := client.Dial(t.Context(), server.Addr().String())
	require.NoError(t, client.Close(t.Context()))
	require.NoError(t, server.Close(t.Context()))
	return dialErr
}

func TestDialOutlastsALoginThatTakesAllOfItsTime(t *testing.T) {
	forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
		for _, c := range []struct{ timeout, limit, delay time.Duration }{
			{time.Second, time.Second, 25 * time.Millisecond},
			{4 * time.Second, 4 * time.Second, 150 * time.Millisecond},
			{20 * time.Second, 10 * time.Second, time.Millisecond},
			{20 * time.Second, 10 * time.Second, 300 * time.Millisecond},
		} {
			t.Run(fmt.Sprint(c.timeout, c.delay), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					err := dialDistantLogin(t, c.delay, func(ctx context.Context, _ *porous.Peer) error {
						<-ctx.Done()
						return ctx.Err()
					}, porous.Use(setup.Plugins...), porous.Timeout(c.timeout))
					require.ErrorIs(t, err, porous.ErrRefused)
					require.ErrorContains(t, err, fmt.Sprint("the login timed out after ", c.limit))
				})
			})
		}
	})
}
