package stream_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/stream"
)

// This runs on the real clock, since Shutdown closes connections while it holds a
// mutex, for which virtual time cannot wait. Waiting for each would outlast the context.
func TestHTTPShutdownIsNotHeldUpByClientsThatHaveVanished(t *testing.T) {
	var hub udptest.Hub
	server := http.Server{Handler: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})}
	var peers sync.Map // those of the server, as keys
	l := stream.NewListener(listen(t, hub.Listen(serverAddr), porous.Observe(func(o porous.Observation) { peers.Store(o.Peer, nil) })))
	served := start(func() error { return server.Serve(l) })
	clients := make([]end, 300)
	for i := range clients {
		client := dial(t, hub.Listen(fmt.Sprint("192.0.2.1:", 1+i)))
		client.write(t, "GET / HTTP/1.1\r\nHost: test\r\n\r\n")
		response, err := http.ReadResponse(bufio.NewReader(client), nil)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		clients[i] = client
	}
	require.Eventually(t, func() bool {
		acked := 0
		for peer := range peers.Range {
			if stats := peer.(*porous.Peer).Stats(); stats.Queued+stats.InFlight == 0 {
				acked++
			}
		}
		return acked == len(clients)
	}, time.Minute, time.Millisecond, "every response is acked")
	for _, client := range clients {
		client.unplug()
	}

	ctx, cancel := context.WithTimeout(t.Context(), timeout/2)
	defer cancel()
	require.NoError(t, server.Shutdown(ctx))
	require.NoError(t, ctx.Err())
	require.ErrorIs(t, <-served, http.ErrServerClosed)
}

func TestConnectionsClosedOneByOneDoNotWaitInTurn(t *testing.T) {
	// crypto/tls writes as it closes, and then lets the deadline pass.
	for last, within := range map[string]time.Duration{"": time.Second, "bye": 2 * time.Second} {
		bubble(t, "with last words "+last, func(t *testing.T) {
			var hub udptest.Hub
			socket := hub.Listen(serverAddr)
			l := stream.NewListener(listen(t, socket))
			const live = 5
			clients, conns := make([]end, live+50), make([]net.Conn, live+50)
			for i := range clients {
				clients[i] = dial(t, hub.Listen(fmt.Sprint("192.0.2.1:", 1+i)))
				var err error
				conns[i], err = l.Accept()
				require.NoError(t, err)
			}
			synctest.Wait()
			for _, client := range clients[live:] {
				client.unplug()
			}

			began := time.Now()
			require.NoError(t, l.Close())
			for i, conn := range conns {
				_, err := io.WriteString(conn, last)
				require.NoError(t, err)
				require.NoError(t, conn.SetWriteDeadline(time.Now()))
				err = conn.Close()
				if i < live || last == "" {
					require.NoError(t, err)
				} else {
					require.ErrorIs(t, err, porous.ErrUnflushed)
				}
			}
			require.LessOrEqual(t, time.Since(began), within)
			for _, client := range clients[:live] {
				got, err := io.ReadAll(client)
				require.NoError(t, err, "the stream has a clean end")
				require.Equal(t, last, string(got))
			}
			time.Sleep(timeout + time.Second)
			require.True(t, isClosed(socket))
		})
	}
}

func TestCloseAfterTheListeners(t *testing.T) {
	accept := func(t *testing.T) (client, server end, l net.Listener) {
		var hub udptest.Hub
		socket := hub.Listen(serverAddr)
		l = stream.NewListener(listen(t, socket, smallBuffers...))
		client = dial(t, hub.Listen("192.0.2.1:1"), smallBuffers...)
		conn, err := l.Accept()
		require.NoError(t, err)
		synctest.Wait()
		return client, end{Conn: conn.(*stream.Conn), socket: socket}, l
	}
	bubble(t, "waits for a slow reader", func(t *testing.T) {
		client, server, l := accept(t)
		written := server.fill(t)
		require.NoError(t, l.Close())
		closed := start(server.Close)
		time.Sleep(timeout / 2)
		require.Empty(t, closed)

		got, err := io.ReadAll(client)
		require.NoError(t, err)
		require.Equal(t, written, got)
		require.NoError(t, <-closed)
		require.True(t, isClosed(server.socket))
	})
	bubble(t, "goes on flushing to a silent peer that it no longer waits for", func(t *testing.T) {
		client, server, l := accept(t)
		client.unplug()
		server.unplug()
		server.write(t, "last words")
		require.NoError(t, server.SetWriteDeadline(time.Now()))
		require.NoError(t, l.Close())
		require.ErrorIs(t, server.Close(), porous.ErrUnflushed)

		client.socket.Filter(nil)
		server.socket.Filter(nil)
		client.expect(t, "last words")
		require.Equal(t, io.EOF, client.readErr())
	})
	for name, c := range map[string]struct {
		writes   int
		deadline time.Duration
	}{"before the deadline": {1, time.Hour}, "with more than a farewell unacked": {2, 0}} {
		bubble(t, "waits out an outage "+name, func(t *testing.T) {
			client, server, l := accept(t)
			client.unplug()
			server.unplug()
			require.NoError(t, l.Close())
			for range c.writes {
				server.write(t, "data")
			}
			require.NoError(t, server.SetWriteDeadline(time.Now().Add(c.deadline)))
			time.AfterFunc(timeout/2, func() {
				client.socket.Filter(nil)
				server.socket.Filter(nil)
			})
			require.NoError(t, server.Close())
			require.True(t, isClosed(server.socket))
		})
	}
	bubble(t, "returns with the socket closed, though a long path leaves the close unconfirmed", func(t *testing.T) {
		client, server, l := accept(t)
		client.socket.Filter(func([]byte, netip.AddrPort) bool {
			time.Sleep(100 * time.Millisecond)
			return true
		})
		time.Sleep(time.Minute + time.Second/2) // pings measure that
		client.unplug()
		require.NoError(t, l.Close())
		require.NoError(t, server.Close())
		require.True(t, isClosed(server.socket))
	})
	bubble(t, "fails if the peer ends with bytes unacked", func(t *testing.T) {
		client, server, l := accept(t)
		server.fill(t)
		require.NoError(t, l.Close())
		closed := start(server.Close)
		synctest.Wait()
		client.peer.Abort("")
		require.ErrorIs(t, <-closed, porous.ErrUnflushed)
	})
}
