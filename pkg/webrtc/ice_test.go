//go:build !js

package webrtc

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pion/dtls/v3/pkg/crypto/selfsign"
	"github.com/pion/stun/v4"
	"github.com/stretchr/testify/require"
)

func TestNothingIsSentToAnAddressThatAnOfferNames(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		w.offer(1)
		w.advance(time.Minute)
		require.Empty(w, w.take(&w.sent))

		c := w.offer(2)
		c.check(c.socket)
		require.NoError(w, c.open())
		w.advance(time.Minute)
		sent := w.take(&w.sent)
		require.NotEmpty(w, sent)
		for _, d := range sent {
			require.Equal(w, clientAddress(2), d.to)
		}
	})
}

func TestCheckGetsOneResponseWithItsSource(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		c := w.offer(1)
		response := c.check(c.socket)
		require.Equal(w, stun.BindingSuccess, response.Type)
		require.NoError(w, response.Check(stun.NewShortTermIntegrity(c.password), stun.Fingerprint))
		var mapped stun.XORMappedAddress
		require.NoError(w, mapped.GetFrom(response))
		require.Equal(w, clientAddress(1).String(), mapped.String())
		w.advance(time.Minute)
		require.Len(w, w.take(&w.sent), 1, "the source may be forged")
	})
}

func TestCheckWithoutTheCredentialsGetsNoResponse(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		c := w.offer(1)
		wrongPassword, wrongUsername := *c, *c
		wrongPassword.password += "x"
		wrongUsername.username += "x"
		require.Nil(w, wrongPassword.check(w.bind(clientAddress(2))))
		require.Nil(w, wrongUsername.check(w.bind(clientAddress(3))))
		require.NotNil(w, c.check(c.socket))
	})
}

func TestSessionNeitherMovesNorTakesAnothersAddress(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		first, second := w.offer(1), w.offer(2)
		require.NotNil(w, first.check(first.socket))
		require.Nil(w, first.check(second.socket))
		require.Nil(w, second.check(first.socket))
		require.NotNil(w, first.check(first.socket))
		require.NotNil(w, second.check(second.socket))
	})
}

func TestCertificateMustBeTheOffers(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		c := w.offer(1)
		c.check(c.socket)
		other, err := selfsign.GenerateSelfSigned()
		require.NoError(w, err)
		c.certificate = other
		require.ErrorContains(w, c.open(), "BadCertificate")
		require.Zero(w, w.sessions())
	})
}

func TestLostHandshakeFlightIsRetransmittedEarly(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		timeToOpen := func(port uint16) time.Duration {
			c := w.offer(port)
			c.check(c.socket)
			start := time.Now()
			require.NoError(w, c.open())
			return time.Since(start)
		}
		usual := timeToOpen(1)
		lost := false
		w.setLoss(func(d datagram) bool {
			first := !lost && len(d.data) > 300 // the flight with the certificate
			lost = lost || first
			return first
		})
		require.Equal(w, usual+flightInterval, timeToOpen(2))
	})
}

func TestStrangersNoiseGetsNoResponseAndHarmsNoSession(t *testing.T) {
	simulate(t, Config{}, func(w *world) {
		c, stranger := w.connect(1), w.bind(clientAddress(2))
		random := rand.New(rand.NewPCG(1, 2))
		check := stun.MustBuild(stun.TransactionID, stun.BindingRequest, stun.NewUsername(c.username), stun.NewShortTermIntegrity("wrong")).Raw
		for range 2000 {
			damaged := append([]byte(nil), check...)
			damaged[random.IntN(len(damaged))] = byte(random.Uint32())
			if random.IntN(2) == 0 {
				damaged = damaged[:random.IntN(len(damaged))]
			}
			_, _ = stranger.WriteToUDPAddrPort(damaged, serverAddress)
		}
		w.advance(time.Second)
		require.Empty(w, w.take(&w.sent))
		c.write([]byte("still here"))
		w.advance(time.Second)
		require.Len(w, w.take(&w.received), 1)
	})
}
