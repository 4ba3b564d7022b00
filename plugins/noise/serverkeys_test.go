package noise_test

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/handshake/handshaketest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/plugins/noise"
)

var extraKey = noise.GenerateKey()

// withEightKeys has as many keys as a server may, and extraKey is the last.
func withEightKeys(psk noise.PSK) noise.Config {
	cfg := noise.Config{Key: serverKey, PSK: psk}
	for range 6 {
		cfg.ExtraKeys = append(cfg.ExtraKeys, noise.GenerateKey())
	}
	cfg.ExtraKeys = append(cfg.ExtraKeys, extraKey)
	return cfg
}

func expecting(key noise.PrivateKey, psk noise.PSK) simtest.Setup {
	return between(noise.Config{Server: key.Public(), PSK: psk}, withEightKeys(psk))
}

func TestOnlyAnExtraKeyTakesAThirdRoundTrip(t *testing.T) {
	for roundTrips, key := range map[time.Duration]noise.PrivateKey{2: serverKey, 3: extraKey} {
		p := simtest.New(t, expecting(key, noise.PSK{}))
		up, down := capture(p.Up), capture(p.Down)
		p.Client.Dial(simtest.ServerAddr)
		p.Run(roundTrips*roundTrip - time.Millisecond)
		require.False(t, p.Client.Opened)
		p.Run(time.Millisecond)
		require.True(t, p.Client.Opened)
		require.Equal(t, roundTrip, p.Client.Peer.Stats().RTT)

		require.Less(t, len((*down)[0]), len((*up)[0]), "the response amplifies the request")
		public := key.Public()
		require.NotContains(t, string(bytes.Join(append(*up, *down...), nil)), string(public[:]))
	}
}

func TestEitherKeyConnectsOverBadLinks(t *testing.T) {
	for seed := range uint64(200) {
		key := []noise.PrivateKey{serverKey, extraKey}[seed%2]
		setup := expecting(key, []noise.PSK{{}, psk}[seed/2%2])
		setup.Seed = seed
		setup.Link = netsim.LinkConfig{Loss: 0.3, Duplicate: 0.3, Reorder: 0.3}
		p := simtest.Connect(t, setup)
		_, identity := p.Client.Peer.Credentials()
		require.Equal(t, key.Public(), noise.PublicKey(identity), "seed %d", seed)
	}
}

func TestKeyThatTheServerLacksFailsTheDialInOneRoundTrip(t *testing.T) {
	for _, psk := range []noise.PSK{{}, psk} {
		p := simtest.New(t, expecting(noise.GenerateKey(), psk))
		p.Client.Dial(simtest.ServerAddr)
		p.Run(roundTrip)
		require.ErrorIs(t, p.Client.Err, noise.ErrServerKey)
		require.NotRegexp(t, "[0-9a-f]{16}", p.Client.Err.Error())
	}
}

func TestExtraKeysSurviveAStacksText(t *testing.T) {
	server, err := parse(fmt.Sprintf("key=%s,extrakeys=%s/%s", serverKey.Reveal(), clientKey.Reveal(), extraKey.Reveal()))
	require.NoError(t, err)
	require.Equal(t, "noise", server.Terms(), "no key goes into the hello")
	simtest.Connect(t, withFactories(noise.New(noise.Config{Server: extraKey.Public()}), server))
}

func TestContractHoldsWithExtraKeys(t *testing.T) {
	for name, psk := range map[string]noise.PSK{"without a PSK": {}, "with a PSK": psk} {
		cfg := withEightKeys(psk)
		cfg.Server = extraKey.Public()
		t.Run(name, func(t *testing.T) { handshaketest.Run(t, noise.New(cfg)) })
	}
}
