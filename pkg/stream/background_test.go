package stream_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/stream"
)

// smallWindow fills after a few segments, and leaves the send buffer as it is.
var smallWindow = []porous.Option{porous.MaxMessage(32 << 10), porous.ReceiveBuffer(64 << 10)}

// closeAtOnce needs virtual time.
func closeAtOnce(t testing.TB, c io.Closer) {
	began := time.Now()
	require.NoError(t, c.Close())
	require.Zero(t, time.Since(began))
}

func TestCloseFlushesInTheBackground(t *testing.T) {
	for name, construct := range backgroundClosers {
		for buffers, options := range map[string][]porous.Option{"room": smallWindow, "no room": append(smallWindow, porous.SendBuffer(1))} {
			bubble(t, name+" to a late reader, with "+buffers+" for the end", func(t *testing.T) {
				client, server := connectWith(t, construct, options...)
				written := client.fill(t)
				closeAtOnce(t, client)
				require.ErrorIs(t, client.writeErr(), net.ErrClosed)
				time.Sleep(timeout / 2)
				got, err := io.ReadAll(server)
				require.NoError(t, err)
				require.True(t, bytes.Equal(written, got))
			})
		}
		bubble(t, name+" and closing the peer waits for that", func(t *testing.T) {
			client, server := connectWith(t, construct)
			client.unplug()
			time.AfterFunc(3*time.Second, func() { client.socket.Filter(nil) })
			client.write(t, "last words")
			closeAtOnce(t, client)
			require.NoError(t, client.Peer().Close(t.Context(), ""))
			client.unplug() // the process exits

			server.expect(t, "last words")
			require.Equal(t, io.EOF, server.readErr())
		})
		bubble(t, name+" until a dead path times out", func(t *testing.T) {
			client, server := connectWith(t, construct)
			client.unplug()
			server.unplug()
			client.fill(t)
			closeAtOnce(t, client)
			time.Sleep(timeout + time.Second)
			require.ErrorIs(t, client.peer.Err(), porous.ErrUnflushed)
		})
	}
	bubble(t, "until the timeout, if the peer never reads", func(t *testing.T) {
		client, server := connectWith(t, stream.Dialed, smallWindow...)
		client.fill(t)
		began := time.Now()
		closeAtOnce(t, client)
		require.ErrorIs(t, client.Peer().Close(t.Context(), ""), porous.ErrUnflushed)
		require.InDelta(t, timeout, time.Since(began), float64(time.Second))
		_, err := io.ReadAll(server)
		require.ErrorContains(t, err, "cut short")
	})
	bubble(t, "on both sides, though neither reads", func(t *testing.T) {
		client, server := connectWith(t, stream.Dialed, smallWindow...)
		client.fill(t)
		server.fill(t)
		closeAtOnce(t, client)
		closeAtOnce(t, server)
		time.Sleep(time.Second)
		require.ErrorIs(t, client.peer.Err(), porous.ErrClosed)
		require.ErrorIs(t, server.peer.Err(), porous.ErrClosed)
	})
}

// crypto/tls writes an alert before it closes, and would wait 5 s for room.
func TestTLSClosesAtOnceWhenWritesAreBlocked(t *testing.T) {
	for name, construct := range backgroundClosers {
		for cause, block := range map[string]func(end){"dead path": end.unplug, "peer that does not read": func(end) {}} {
			for records, size := range map[string]int{"short": 10, "long": 16 << 10} {
				bubble(t, name+", "+cause+", "+records+" records", func(t *testing.T) {
					serverConfig, clientConfig := selfSigned(t, "example.com")
					client, server := connectWith(t, construct, smallWindow...)
					served := start(tls.Server(server, serverConfig).Handshake)
					conn := tls.Client(client, clientConfig)
					require.NoError(t, conn.Handshake())
					require.NoError(t, <-served)
					block(client)
					err := conn.SetWriteDeadline(time.Now().Add(time.Second))
					for err == nil {
						_, err = conn.Write(make([]byte, size))
					}
					requireTimeout(t, err)
					closeAtOnce(t, conn)
				})
			}
		}
	}
}

func TestHTTPClientTimeoutHoldsOnADeadPath(t *testing.T) {
	for name, body := range map[string]string{"short request": "", "upload": strings.Repeat("x", 2<<20)} {
		bubble(t, name, func(t *testing.T) {
			conn, _ := connectWith(t, stream.Dialed)
			dial := func(context.Context, string, string) (net.Conn, error) { return conn, nil }
			client := http.Client{Transport: &http.Transport{DialContext: dial}, Timeout: time.Second}
			synctest.Wait()
			conn.unplug()
			began := time.Now()
			_, err := client.Post("http://example.com", "text/plain", strings.NewReader(body))
			require.True(t, os.IsTimeout(err), err)
			require.Equal(t, time.Second, time.Since(began))
		})
	}
}

func TestStreamsOfAllConstructorsTalkToEachOther(t *testing.T) {
	all := map[string]constructor{"NewConn": newConn, "Dialer": stream.Dialed, "OnChannel": onChannel(0)}
	for closerName, closer := range all {
		for otherName, other := range all {
			bubble(t, closerName+" closes towards "+otherName, func(t *testing.T) {
				client, server := connectPeers(t, link{})
				client = client.open(t, closer)
				server = server.open(t, other)
				server.write(t, "question")
				client.expect(t, "question")
				answer := string(randomBytes(100 << 10))
				client.write(t, answer)
				require.NoError(t, client.Close())
				server.expect(t, answer)
				require.Equal(t, io.EOF, server.readErr())
			})
		}
	}
}
