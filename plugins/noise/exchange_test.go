package noise

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"

	flynn "github.com/flynn/noise"
	"github.com/pkg/errors"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
)

func side(cfg Config, initiator bool, seed byte) handshake.Handshake {
	cfg.AnyServer = cfg.Server == PublicKey{}
	return New(cfg).New(handshake.Params{
		Initiator: initiator, Hello: []byte("hello"), Rand: rand.NewChaCha8([32]byte{seed}),
		Admit: func(hello, _ []byte) error {
			if string(hello) != "hello" {
				return errors.New("a forged hello was read")
			}
			return nil
		},
	})
}

// give has a side take a payload, or start if that is nil.
func give(t *testing.T, x handshake.Handshake, payload []byte) handshake.Step {
	t.Helper()
	event := handshake.Event{Kind: handshake.Payload, Now: mono.Start, Payload: bytes.Clone(payload)}
	if payload == nil {
		event.Kind = handshake.Start
	}
	step, err := x.Handle(event)
	require.NoError(t, err)
	return step
}

// converse runs an honest exchange. Before each payload is given, meddle sees it.
func converse(t *testing.T, cfg Config, meddle func(nth int, to handshake.Handshake, payload []byte)) {
	client, server := side(cfg, true, 1), side(cfg, false, 2)
	step := give(t, client, nil)
	for nth, to := range []handshake.Handshake{server, client, server, client} {
		require.Len(t, step.Send, 1)
		meddle(nth, to, step.Send[0])
		step = give(t, to, step.Send[0])
		require.Equal(t, nth >= 2, step.Done)
	}
}

func TestForgedRequestsDoNotDisplaceTheHonestOne(t *testing.T) {
	for _, cfg := range []Config{{}, {PSK: GeneratePSK()}} {
		converse(t, cfg, func(nth int, to handshake.Handshake, _ []byte) {
			if nth != 2 {
				return
			}
			for seed := range byte(3 * maxOffers) {
				forger := []Config{{}, cfg, {PSK: GeneratePSK()}}[seed%3]
				give(t, to, give(t, side(forger, true, 10+seed), nil).Send[0])
			}
			require.Len(t, to.(*responder).offers, maxOffers)
		})
	}
}

func TestBrokenRandomnessIsAnError(t *testing.T) {
	request := give(t, side(Config{}, true, 1), nil).Send[0]
	for initiator, kind := range map[bool]handshake.EventKind{true: handshake.Start, false: handshake.Payload} {
		x := New(Config{}).New(handshake.Params{Initiator: initiator, Rand: iotest.ErrReader(errors.New("dry"))})
		_, err := x.Handle(handshake.Event{Kind: kind, Payload: request})
		require.ErrorContains(t, err, "cannot make a key: dry")
	}
}

// A client written from the package's documentation, with the library alone.
func TestBytesOnTheWireAreAsDocumented(t *testing.T) {
	for kind, cfg := range map[byte]Config{1: {}, 5: {PSK: GeneratePSK()}} {
		plain := flynn.Config{
			CipherSuite: flynn.NewCipherSuite(flynn.DH25519, flynn.CipherAESGCM, flynn.HashSHA256),
			Pattern:     flynn.HandshakeXX, Initiator: true, Prologue: []byte("porous noise 1"),
		}
		plain.StaticKeypair, _ = flynn.DH25519.GenerateKeypair(nil)
		if kind == 5 {
			plain.PresharedKey = cfg.PSK.secret()
		}
		client, err := flynn.NewHandshakeState(plain)
		require.NoError(t, err)
		server := side(cfg, false, 2)

		request, _, _, err := client.WriteMessage([]byte{kind}, nil)
		require.NoError(t, err)
		response := give(t, server, request).Send[0]
		require.Equal(t, slices.Concat([]byte{2}, request[1:5]), response[:5])
		_, _, _, err = client.ReadMessage(nil, response[5:])
		require.NoError(t, err)
		finish, _, receiving, err := client.WriteMessage(slices.Concat([]byte{3}, response[5:9]), []byte("hello"))
		require.NoError(t, err)

		step := give(t, server, finish)
		confirm, err := receiving.Encrypt([]byte{4}, []byte{4}, []byte("hello"))
		require.NoError(t, err)
		require.Equal(t, [][]byte{append(confirm, 0, 0, 0)}, step.Send)
	}
}

// The forgery keeps the start of an honest payload, so that it gets past the echo.
func FuzzForgeryBeforeAnHonestPayload(f *testing.F) {
	for nth := range byte(4) {
		for _, keep := range []byte{0, 1, 5, 37, 60, 86} {
			f.Add(nth, keep, []byte{})
			f.Add(nth, keep, make([]byte, 32))
			f.Add(nth, keep, bytes.Repeat([]byte{7}, 96))
		}
	}
	f.Fuzz(func(t *testing.T, when, keep byte, rest []byte) {
		converse(t, Config{}, func(nth int, to handshake.Handshake, honest []byte) {
			forged := append(append([]byte{}, honest[:min(int(keep), len(honest))]...), rest...)
			// A first request may be refused, as one that claims a pre-shared key is.
			if nth == int(when%4) && !bytes.Equal(forged, honest) {
				step, err := to.Handle(handshake.Event{Kind: handshake.Payload, Now: mono.Start, Payload: forged})
				require.True(t, err == nil || nth == 0, "%v", err)
				require.False(t, step.Done)
			}
		})
	})
}
