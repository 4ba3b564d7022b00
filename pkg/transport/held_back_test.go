package transport_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp/udptest"
)

// To the second peer, the waits for the first look like the ticks of a stream, which would be shed.
func TestFloodThatOnePeerHoldsBackLosesNothingToAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const messages = 400
		var hub udptest.Hub
		sender := listenWired(t, &hub, "192.0.2.1:1", porous.SendBuffer(64<<10))
		first, _ := join(t, sender.Host, listenWired(t, &hub, "192.0.2.2:1", porous.Bandwidth(400_000)).Host)
		second, remote := join(t, sender.Host, listenWired(t, &hub, "192.0.2.3:1", porous.Bandwidth(20_000)).Host)
		for range messages {
			require.NoError(t, first.Send(t.Context(), 0, porous.Unreliable, make([]byte, 4000)))
			require.NoError(t, second.Send(t.Context(), 0, porous.Unreliable, make([]byte, 400)))
		}
		require.NoError(t, second.Close(t.Context(), ""))
		for n := range messages {
			_, err := remote.Receive(t.Context())
			require.NoError(t, err, "after %d messages", n)
		}
	})
}
