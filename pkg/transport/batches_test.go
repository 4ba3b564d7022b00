package transport_test

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp/udptest"
)

// echoCrowd returns clients of a server that echoes, on a network without delay.
func echoCrowd(t *testing.T, n int) (clients []*porous.Peer) {
	serverConn, clientConn := udptest.Pair()
	server, err := porous.ListenOn(serverConn)
	require.NoError(t, err)
	client, err := porous.ListenOn(clientConn)
	require.NoError(t, err)
	t.Cleanup(func() {
		assert.NoError(t, client.Close(context.Background()))
		assert.NoError(t, server.Close(context.Background()))
	})
	for range n {
		dialed, err := client.Dial(t.Context(), server.Addr().String())
		require.NoError(t, err)
		peer, err := server.Accept(t.Context())
		require.NoError(t, err)
		go echo(t.Context(), peer)
		clients = append(clients, dialed)
	}
	return clients
}

// longestEcho has each client ask this often, with a pause after each answer.
func longestEcho(t *testing.T, clients []*porous.Peer, times int, pause time.Duration) time.Duration {
	longest := make([]time.Duration, len(clients))
	var all sync.WaitGroup
	for i, peer := range clients {
		all.Go(func() {
			<-time.After(pause * time.Duration(i) / time.Duration(len(clients)))
			for range times {
				start := time.Now()
				assert.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, []byte("ping")))
				_, err := peer.Receive(t.Context())
				assert.NoError(t, err)
				longest[i] = max(longest[i], time.Since(start))
				<-time.After(pause)
			}
		})
	}
	all.Wait()
	return slices.Max(longest)
}

func TestHostWorksInBatchesOnlyWhileItHasACrowd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const tick = time.Second / 30
		clients := echoCrowd(t, 150)
		<-time.After(tick * 6)
		require.Zero(t, longestEcho(t, clients[:32], 10, tick), "a small game is served at once")
		require.Zero(t, longestEcho(t, clients[:4], 1000, 100*time.Microsecond), "and so are a few that ask without pause")

		inBatches := longestEcho(t, clients, 10, tick)
		require.Positive(t, inBatches)
		require.LessOrEqual(t, inBatches, 2*time.Millisecond, "a batch at each host, each way")

		<-time.After(tick * 6)
		require.Zero(t, longestEcho(t, clients[:1], 1, 0), "the crowd has fallen silent")
		for _, peer := range clients {
			require.Zero(t, peer.Stats().BytesResent)
		}
	})
}
