package interop_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	current "porous.test/interop/adapter"

	"github.com/porous-go/porous/pkg/netsim"
)

func TestClockOfAReleasedPeerIsNeitherKnownNorAskedFor(t *testing.T) {
	forEachCurrentSide(t, current.Start, cleanLink, func(t *testing.T, p *pair, newer, older *side) {
		peer := current.PeerOf(newer.Host)
		p.Run(10 * time.Second) // for the MTU probes to end
		datagrams := 0
		newer.outbound.Observe(func(netsim.Passage) { datagrams++ })
		for range 50 {
			_, _, ok := peer.ClockOffset()
			require.False(t, ok)
			p.Run(100 * time.Millisecond)
		}
		require.Less(t, datagrams, 20, "only keepalives and their replies; clock requests would add 40")

		newer.sendReliable(0, "still there?")
		older.sendReliable(0, "still here")
		p.awaitDelivery()
	})
}
