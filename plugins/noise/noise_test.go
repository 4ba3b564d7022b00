package noise_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/plugins/noise"
)

const (
	roundTrip = 2 * simtest.OneWay
	// The engine's envelope: a kind, and a connection ID.
	envelope    = 5
	kindOpen    = 0xA1
	kindRefusal = 0xA3
	kindControl = 0xA5
)

var serverKey, clientKey, psk = noise.GenerateKey(), noise.GenerateKey(), noise.GeneratePSK()

func between(client, server noise.Config) simtest.Setup {
	return withFactories(noise.New(client), noise.New(server))
}

func withFactories(client, server handshake.Factory) simtest.Setup {
	return simtest.Setup{
		Client: func(c *transport.Config) { c.Stack.Handshake = client },
		Server: func(c *transport.Config) { c.Stack.Handshake = server },
	}
}

func keyed() simtest.Setup {
	return between(noise.Config{Server: serverKey.Public(), Key: clientKey}, noise.Config{Key: serverKey})
}

// capture collects copies of what a link carries.
func capture(link *netsim.Link) *[][]byte {
	datagrams := new([][]byte)
	link.Observe(func(p netsim.Passage) { *datagrams = append(*datagrams, bytes.Clone(p.Data)) })
	return datagrams
}

func TestDialTakesTwoRoundTripsAndProvesBothKeys(t *testing.T) {
	setup := keyed()
	var seen porous.Request
	setup.Config.Token = []byte("ticket")
	setup.Config.Admit = func(r porous.Request) error { seen = r; return nil }
	p := simtest.New(t, setup)
	p.Client.Dial(simtest.ServerAddr)
	p.Run(2*roundTrip - time.Millisecond)
	require.False(t, p.Client.Opened)
	p.Run(time.Millisecond)
	require.True(t, p.Client.Opened)

	require.Equal(t, clientKey.Public(), noise.PublicKey(seen.Identity))
	require.Equal(t, "ticket", string(seen.Token))
	_, identity := p.Client.Peer.Credentials()
	require.Equal(t, serverKey.Public(), noise.PublicKey(identity))
	require.Equal(t, roundTrip, p.Client.Peer.Stats().RTT)
}

func TestCapturedConnectionHoldsNoPlaintext(t *testing.T) {
	clientPublic, serverPublic := clientKey.Public(), serverKey.Public()
	secrets := []string{"the token", "the question", "the answer", "the reason", "fixedwidth"}
	record := func(setup simtest.Setup) string {
		setup.Config.Token = []byte("the token")
		p := simtest.New(t, setup)
		up, down := capture(p.Up), capture(p.Down)
		p.Client.Dial(simtest.ServerAddr)
		p.AwaitOpen()
		p.Client.Send(0, porous.Reliable, strings.Repeat("the question", 500))
		p.Server.Send(0, porous.Unreliable, "the answer")
		p.Client.Close("the reason")
		p.Run(time.Second)
		require.Equal(t, []string{"the answer"}, p.Client.Received())
		require.ErrorContains(t, p.Server.Err, "the reason")
		return string(bytes.Join(append(*up, *down...), nil))
	}
	plain, sealed := record(simtest.Setup{}), record(keyed())
	for _, secret := range secrets {
		require.Contains(t, plain, secret)
	}
	for _, secret := range append(secrets, string(clientPublic[:]), string(serverPublic[:])) {
		require.NotContains(t, sealed, secret)
	}
}

func TestFlippedBitInAFrameChangesNothing(t *testing.T) {
	p := simtest.Connect(t, keyed())
	var frame []byte
	p.Up.Filter(func(d netsim.Datagram) bool { frame = bytes.Clone(d.Data); return false })
	p.Client.Send(0, porous.Unreliable, "pay 10")
	p.Run(time.Millisecond)
	p.Up.Filter(nil)

	for i := range 8 * len(frame) {
		flipped := bytes.Clone(frame)
		flipped[i/8] ^= 1 << (i % 8)
		p.Client.Socket.Send(flipped, simtest.ServerAddr)
	}
	p.Run(roundTrip)
	require.Empty(t, p.Server.Received())
	require.EqualValues(t, 8*len(frame), p.Server.Host.Stats().Dropped)

	p.Client.Socket.Send(frame, simtest.ServerAddr)
	p.Run(roundTrip)
	require.Equal(t, []string{"pay 10"}, p.Server.Received())
}

// The engine's own fields around a payload are not the plugin's to defend.
func TestFlippedBitInTheHandshakeOnlyDelaysTheDial(t *testing.T) {
	for nth := range 4 {
		for _, at := range []int{0, 1, 5, 20, 32, 40, 60, 90} {
			p := simtest.New(t, keyed())
			seen := 0
			flip := func(d netsim.Datagram) bool {
				if d.Data[0] == kindOpen {
					seen++
					if seen == nth+1 {
						_, payload, _ := bytes.Cut(d.Data, []byte("noise"))
						payload[1+at%int(payload[0])] ^= 0x10
					}
				}
				return true
			}
			p.Up.Filter(flip)
			p.Down.Filter(flip)
			p.Client.Dial(simtest.ServerAddr)
			p.Run(2 * roundTrip)
			require.False(t, p.Client.Opened, "payload %d, byte %d", nth, at)
			p.Run(300 * time.Millisecond)
			require.True(t, p.Client.Opened, "payload %d, byte %d: %v", nth, at, p.Client.Err)
		}
	}
}

func TestReplayedConnectionChangesNothing(t *testing.T) {
	p := simtest.New(t, keyed())
	recorded := capture(p.Up)
	p.Client.Dial(simtest.ServerAddr)
	p.AwaitOpen()
	p.Client.Send(0, porous.Unreliable, "once")
	p.Run(time.Second)
	require.Equal(t, []string{"once"}, p.Server.Received())
	p.Up.Observe(nil)
	replay := func() {
		for _, datagram := range *recorded {
			p.Client.Socket.Send(datagram, simtest.ServerAddr)
		}
		p.Run(roundTrip)
		require.Empty(t, p.Server.Received())
	}

	dropped := p.Server.Host.Stats().Dropped
	replay()
	require.EqualValues(t, len(*recorded), p.Server.Host.Stats().Dropped-dropped)

	p.Client.Close("")
	p.Run(time.Minute)
	replay()
	require.Zero(t, p.Server.Host.Stats().Peers)
}

func TestForgedCloseChangesNothing(t *testing.T) {
	const controlClose = 3
	forge := func(setup simtest.Setup) *simtest.Pair {
		p := simtest.New(t, setup)
		recorded := capture(p.Up)
		p.Client.Dial(simtest.ServerAddr)
		p.AwaitOpen()
		id := (*recorded)[len(*recorded)-1][1:envelope]
		for _, kind := range []byte{kindRefusal, kindControl} {
			p.Client.Socket.Send(slices.Concat([]byte{kind}, id, []byte{controlClose}, []byte("a reason as long as a tag")), simtest.ServerAddr)
		}
		p.Run(roundTrip)
		return p
	}
	require.ErrorIs(t, forge(simtest.Setup{}).Server.Err, porous.ErrClosed, "the forgery works without a seal")

	p := forge(keyed())
	p.Client.Send(0, porous.Reliable, "still here")
	p.Run(roundTrip)
	require.NoError(t, p.Server.Err)
	require.Equal(t, []string{"still here"}, p.Server.Received())
}

func TestWrongKeyFailsTheDialAtOnce(t *testing.T) {
	public, other := serverKey.Public(), noise.GenerateKey()
	for want, setup := range map[string]simtest.Setup{
		"server's key is not":       between(noise.Config{Server: other.Public()}, noise.Config{Key: serverKey}),
		"client's key is not":       between(noise.Config{Server: public, Key: other}, noise.Config{Key: serverKey, Clients: []noise.PublicKey{clientKey.Public()}}),
		"pre-shared keys differ":    between(noise.Config{Server: public, PSK: noise.GeneratePSK()}, noise.Config{Key: serverKey, PSK: psk}),
		"requires a pre-shared key": between(noise.Config{Server: public}, noise.Config{Key: serverKey, PSK: psk}),
		"the server has none":       between(noise.Config{Server: public, PSK: psk}, noise.Config{Key: serverKey}),
	} {
		setup.Config.Admit = func(porous.Request) error { t.Errorf("%s: the token was shown", want); return nil }
		p := simtest.New(t, setup)
		p.Client.Dial(simtest.ServerAddr)
		p.Run(2 * roundTrip)
		require.ErrorIs(t, p.Client.Err, porous.ErrRefused, want)
		require.ErrorContains(t, p.Client.Err, want)
		require.Equal(t, want == "server's key is not", errors.Is(p.Client.Err, noise.ErrServerKey))
		require.False(t, p.Client.Opened || p.Server.Opened, want)
	}
}

func TestRefusalByTheServerFailsTheDial(t *testing.T) {
	banned := keyed()
	banned.Config.Admit = func(porous.Request) error { return errors.New("banned") }
	different := keyed()
	different.Server = func(c *transport.Config) {
		keyed().Server(c)
		c.Channels = make([]transport.ChannelConfig, 2)
	}
	for want, setup := range map[string]simtest.Setup{"banned": banned, "number of channels": different} {
		p := simtest.New(t, setup)
		p.Client.Dial(simtest.ServerAddr)
		p.Run(2 * roundTrip)
		require.False(t, p.Client.Opened)
		require.ErrorContains(t, p.Client.Err, want)
	}
}

func TestEveryKindOfKeyingSurvivesBadLinks(t *testing.T) {
	anyServer := simtest.Setup{Plugins: []plugin.Plugin{noise.New(noise.Config{AnyServer: true})}}
	strict := between(
		noise.Config{Server: serverKey.Public(), Key: clientKey, PSK: psk},
		noise.Config{Key: serverKey, PSK: psk, Clients: []noise.PublicKey{serverKey.Public(), clientKey.Public()}},
	)
	for seed := range uint64(45) {
		random := rand.New(rand.NewPCG(seed, 0))
		setup := []simtest.Setup{anyServer, keyed(), strict}[seed%3]
		setup.Seed, setup.NearWrap, setup.Config.Token = seed, true, make([]byte, 256)
		setup.Link = netsim.LinkConfig{Loss: 0.3, Duplicate: 0.3, Reorder: 0.3, MTU: 1500}
		p := simtest.Connect(t, setup)
		traffic := &simtest.Traffic{Ordered: func(int) bool { return true }}
		p.Server.OnMessage = traffic.Check
		for range 40 {
			require.NoError(t, traffic.Send(p.Client, 0, porous.Mode(random.IntN(3)), simtest.RandomSize(random)))
		}
		require.True(t, p.RunUntil(10*time.Minute, func() bool { return traffic.Awaiting() == 0 }), "seed %d", seed)
		require.NoError(t, traffic.Err, "seed %d", seed)
	}
}

func TestSeedReproducesTheBytes(t *testing.T) {
	run := func(seed uint64) [][]byte {
		p := simtest.New(t, simtest.Setup{Seed: seed, Plugins: []plugin.Plugin{noise.New(noise.Config{AnyServer: true})}})
		recorded := capture(p.Down)
		p.Client.Dial(simtest.ServerAddr)
		p.AwaitOpen()
		return *recorded
	}
	first := run(1)
	require.Equal(t, first, run(1))
	require.NotEqual(t, first, run(2))
}
