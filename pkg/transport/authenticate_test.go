package transport_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
)

type authenticateHook = func(context.Context, *porous.Peer) error

// loginPair returns a server with a hook and a client, in a bubble's time.
func loginPair(t *testing.T, hook authenticateHook, options ...porous.Option) (server, client *porous.Host) {
	serverConn, clientConn := udptest.Pair()
	server, err := porous.ListenOn(serverConn, append(options, porous.Authenticate(hook))...)
	require.NoError(t, err)
	client, err = porous.ListenOn(clientConn, options...)
	require.NoError(t, err)
	t.Cleanup(func() {
		assert.NoError(t, errors.Join(client.Close(context.Background()), server.Close(context.Background())))
	})
	return server, client
}

// lookUp takes three seconds, and admits a token that starts with a name and a dot.
func lookUp(_ context.Context, peer *porous.Peer) error {
	<-time.After(3 * time.Second)
	token, _ := peer.Credentials()
	name, _, ok := strings.Cut(string(token), ".")
	if !ok {
		return errors.New("unknown player")
	}
	porous.SetValue(peer, name)
	return nil
}

func TestSlowLoginWorksWithEveryHandshakeAndHoldsUpNobody(t *testing.T) {
	forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
		synctest.Test(t, func(t *testing.T) {
			server, client := loginPair(t, lookUp, porous.Use(setup.Plugins...))
			start := time.Now()
			first, err := client.DialWithToken(t.Context(), server.Addr().String(), []byte(padded("ada", 768)))
			require.NoError(t, err)
			require.Equal(t, 3*time.Second, time.Since(start))
			accepted, err := server.Accept(t.Context())
			require.NoError(t, err)
			require.Equal(t, "ada", porous.Value[string](accepted))
			require.Zero(t, porous.Value[int](accepted))

			refusal := make(chan error)
			go func() {
				_, err := client.DialWithToken(t.Context(), server.Addr().String(), []byte("nobody"))
				refusal <- err
			}()
			synctest.Wait()
			require.Equal(t, 1, server.Stats().Authenticating)
			require.NoError(t, first.Send(t.Context(), 0, porous.Reliable, []byte("meanwhile")))
			_, err = accepted.Receive(t.Context())
			require.NoError(t, err)
			require.Equal(t, 3*time.Second, time.Since(start))

			err = <-refusal
			require.ErrorIs(t, err, porous.ErrRefused)
			require.ErrorContains(t, err, "unknown player")
			require.Less(t, max(first.Stats().RTT, accepted.Stats().RTT), 100*time.Millisecond, "the wait is no round trip")
		})
	})
}

func TestLoginsThatHangAreBoundedAndTheirContextEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release, ended := make(chan struct{}), make(chan time.Time, 2)
		server, client := loginPair(t, func(ctx context.Context, _ *porous.Peer) error {
			<-ctx.Done()
			ended <- time.Now()
			<-release
			return nil
		}, porous.MaxAuthenticating(2))
		start := time.Now()
		for range 2 {
			_, err := client.Connect(server.Addr())
			require.NoError(t, err)
		}
		require.Equal(t, 10*time.Second, (<-ended).Sub(start))
		<-ended

		_, err := client.Dial(t.Context(), server.Addr().String())
		require.ErrorIs(t, err, porous.ErrHostFull)
		require.ErrorContains(t, err, "the peer's MaxAuthenticating")
		close(release)
		synctest.Wait()
		require.Zero(t, server.Stats().Authenticating)
		for range server.Step() {
			require.Fail(t, "a peer that was admitted too late has an event")
		}
	})
}

func TestClosingHostEndsItsLoginsAndWaitsForThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, client := loginPair(t, func(ctx context.Context, peer *porous.Peer) error {
			assert.NoError(t, peer.Send(ctx, 0, porous.Reliable, []byte("cannot leave yet")))
			<-ctx.Done()
			<-time.After(time.Second) // to clean up
			return ctx.Err()
		})
		start, closed := time.Now(), make(chan error)
		time.AfterFunc(time.Second, func() { closed <- server.CloseWithReason(context.Background(), "back soon") })
		_, err := client.Dial(t.Context(), server.Addr().String())
		require.ErrorIs(t, err, porous.ErrRefused)
		refused, ok := errors.AsType[*porous.RefusalError](err)
		require.True(t, ok)
		require.Equal(t, "back soon", refused.Reason)
		require.Equal(t, uint8(3), refused.Code)
		require.ErrorIs(t, <-closed, porous.ErrUnflushed)
		require.Equal(t, 2*time.Second, time.Since(start))
	})
}

func TestLoginThatPanicsRefusesOnlyItsPeerAndLogsNoToken(t *testing.T) {
	var log bytes.Buffer
	p := simtest.New(t, simtest.Setup{Server: func(c *transport.Config) {
		c.Logger = slog.New(slog.NewTextHandler(&log, nil))
		c.Authenticate = func(_ context.Context, peer *porous.Peer) error {
			if token, _ := peer.Credentials(); len(token) > 0 {
				panic(fmt.Sprintf("cannot parse %s", token))
			}
			return nil
		}
	}})
	_, err := p.Client.Host.ConnectWithToken(simtest.ServerAddr, []byte("hunter2"))
	require.NoError(t, err)
	p.Run(time.Second)
	require.Contains(t, log.String(), "Authenticate panicked")
	require.NotContains(t, log.String(), "hunter2")
	require.Equal(t, uint64(1), p.Server.Host.Stats().Refused)
	p.Client.Dial(simtest.ServerAddr)
	p.AwaitOpen()
}

func TestLoginIsAskedOnceThroughLossAndNeverForAForgedAddress(t *testing.T) {
	forEach(t, plugin.Handshake, func(t *testing.T, setup simtest.Setup) {
		for seed := range uint64(10) {
			calls := 0
			setup.Seed, setup.Link = seed, netsim.LinkConfig{Loss: 0.2, Duplicate: 0.2}
			setup.Server = func(c *transport.Config) {
				c.Authenticate = func(context.Context, *porous.Peer) error { calls++; return nil }
			}
			p := simtest.New(t, setup)
			p.Down.Filter(func(netsim.Datagram) bool { return false })
			p.Client.Dial(simtest.ServerAddr)
			p.Run(time.Second)
			require.Zero(t, calls)
			p.Down.Filter(nil)
			p.AwaitOpen()
			require.Equal(t, 1, calls)
		}
	})
}

func TestTokenThatDoesNotFitIsRefusedWithoutBeingQuoted(t *testing.T) {
	p := simtest.New(t, simtest.Setup{Client: func(c *transport.Config) { c.Stack.Window.Extensions = plugin.Extensions(padded("x", 200)) }})
	for size, want := range map[int]string{769: "from 0 to 768", 700: "shorten the token"} {
		_, err := p.Client.Host.ConnectWithToken(simtest.ServerAddr, []byte(padded("hunter2", size)))
		require.ErrorIs(t, err, porous.ErrInvalid)
		require.ErrorContains(t, err, want)
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestBeginCloseReturnsAtOnceAndAHostGivesItsReason(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, client := loginPair(t, nil, porous.Bandwidth(10_000))
		kicked, err := client.Dial(t.Context(), server.Addr().String())
		require.NoError(t, err)
		peer, err := server.Accept(t.Context())
		require.NoError(t, err)
		other, err := client.Dial(t.Context(), server.Addr().String())
		require.NoError(t, err)

		start := time.Now()
		require.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, make([]byte, 30_000)))
		require.ErrorIs(t, peer.BeginClose(padded("", 1001)), porous.ErrTooLarge)
		require.NoError(t, peer.BeginClose("kicked"))
		require.Zero(t, time.Since(start))
		_, err = kicked.Receive(t.Context())
		require.NoError(t, err)
		_, err = kicked.Receive(t.Context())
		require.Equal(t, &porous.CloseError{Reason: "kicked", Remote: true}, err)

		require.ErrorIs(t, server.CloseWithReason(t.Context(), padded("", 1001)), porous.ErrTooLarge)
		require.NoError(t, server.CloseWithReason(t.Context(), "back soon"))
		_, err = other.Receive(t.Context())
		require.Equal(t, &porous.CloseError{Reason: "back soon", Remote: true}, err)
	})
}

func TestLoginThatRunsOutOfTimeIsARefusalThatNamesTheLimit(t *testing.T) {
	for name, options := range map[string][]porous.Option{"background": nil, "stepped": {porous.Stepped()}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var hub udptest.Hub
				refusals := make(chan error, 10)
				server := listenWired(t, &hub, "192.0.2.2:1", append(options, porous.Timeout(2*time.Second),
					porous.OnRefusal(func(_ netip.AddrPort, cause error) { refusals <- cause }),
					porous.Authenticate(func(ctx context.Context, _ *porous.Peer) error {
						<-ctx.Done()
						return errors.New("unknown player") // as a hook says of any failed look-up
					}))...)
				peer, err := listenWired(t, &hub, "192.0.2.1:1").Connect(server.Addr())
				require.NoError(t, err)
				for range 100 {
					<-time.After(33 * time.Millisecond)
					server.StepInto(nil, func(porous.Event) {})
				}
				require.EqualError(t, peer.Err(), "connection refused: the login timed out after 2s (the peer's Timeout)")
				refused, _ := errors.AsType[*porous.RefusalError](peer.Err())
				require.Equal(t, uint8(3), refused.Code)
				require.Len(t, refusals, 1)
				require.EqualError(t, <-refusals, "connection refused: Authenticate timed out after 2s (this host's Timeout)")
			})
		})
	}
}

func TestDialThatTimesOutSaysWhetherItWasAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		server := listenWired(t, &hub, "192.0.2.2:1", porous.Authenticate(func(ctx context.Context, _ *porous.Peer) error {
			<-ctx.Done()
			return nil
		}))
		_, err := listenWired(t, &hub, "192.0.2.1:1", porous.Timeout(time.Second)).Dial(t.Context(), server.Addr().String())
		require.ErrorIs(t, err, porous.ErrTimeout)
		require.ErrorContains(t, err, "timed out after 1s (this host's Timeout): the peer answered, but did not finish")

		_, err = listenWired(t, &hub, "192.0.2.1:2").Dial(t.Context(), "192.0.2.3:1")
		require.EqualError(t, err, "dial 192.0.2.3:1: connecting to 192.0.2.3:1 timed out after 10s (the protocol's limit)")
	})
}
