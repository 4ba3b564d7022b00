package stream_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/stream"
)

func acceptErr(l net.Listener) error {
	_, err := l.Accept()
	return err
}

func isClosed(socket *udptest.Conn) bool {
	_, err := socket.WriteTo(nil, &net.UDPAddr{IP: net.IPv4(192, 0, 2, 99), Port: 9})
	return err != nil
}

func TestListener(t *testing.T) {
	bubble(t, "close unblocks accept and frees the socket", func(t *testing.T) {
		socket := new(udptest.Hub).Listen(serverAddr)
		l := stream.NewListener(listen(t, socket))
		require.Equal(t, socket.LocalAddr(), l.Addr())
		accepted := start(func() error { return acceptErr(l) })
		synctest.Wait()

		require.NoError(t, l.Close())
		require.True(t, isClosed(socket))
		require.ErrorIs(t, <-accepted, net.ErrClosed)
		require.ErrorIs(t, acceptErr(l), net.ErrClosed)
		require.ErrorIs(t, l.Close(), net.ErrClosed)
	})
	bubble(t, "close keeps accepted connections and turns the others away", func(t *testing.T) {
		var hub udptest.Hub
		socket := hub.Listen(serverAddr)
		l := stream.NewListener(listen(t, socket))
		client := dial(t, hub.Listen("192.0.2.1:1"))
		conn, err := l.Accept()
		require.NoError(t, err)
		server := end{Conn: conn.(*stream.Conn)}
		waiting := dial(t, hub.Listen("192.0.2.1:2"))
		synctest.Wait()

		require.NoError(t, l.Close())
		require.ErrorIs(t, acceptErr(l), net.ErrClosed)
		require.ErrorContains(t, waiting.readErr(), "the listener is closed")
		require.ErrorContains(t, dial(t, hub.Listen("192.0.2.1:3")).readErr(), "the listener is closed")
		client.write(t, "ping")
		server.expect(t, "ping")
		server.write(t, "pong")
		client.expect(t, "pong")

		require.False(t, isClosed(socket))
		require.NoError(t, server.Close())
		require.True(t, isClosed(socket))
	})
	bubble(t, "accept fails when the host is closed under it", func(t *testing.T) {
		host := listen(t, new(udptest.Hub).Listen(serverAddr))
		l := stream.NewListener(host)
		require.NoError(t, host.Close(t.Context()))
		require.ErrorIs(t, acceptErr(l), net.ErrClosed)
		require.NoError(t, l.Close())
	})
	bubble(t, "accept says that a stepped host cannot wait", func(t *testing.T) {
		l := stream.NewListener(listen(t, new(udptest.Hub).Listen(serverAddr), porous.Stepped()))
		require.ErrorIs(t, acceptErr(l), porous.ErrWouldBlock)
		require.NoError(t, l.Close())
	})
}

func TestListen(t *testing.T) {
	bubble(t, "close frees the socket at once if there are no connections", func(t *testing.T) {
		var hub udptest.Hub
		socket := hub.Listen(serverAddr)
		host := listen(t, socket)
		l := stream.Listen(host)
		other := hub.Listen("192.0.2.1:1")
		listen(t, other)
		_, err := host.Dial(t.Context(), other.Addr().String())
		require.NoError(t, err)
		end{socket: other}.unplug() // a peer that is no stream, and would not confirm a close

		closeAtOnce(t, l)
		require.True(t, isClosed(socket))
	})
	// connectUnflushed returns a server that has closed its stream and its listener during a blackout.
	connectUnflushed := func(t *testing.T) (client, server end) {
		var hub udptest.Hub
		socket := hub.Listen(serverAddr)
		l := stream.Listen(listen(t, socket))
		client = dial(t, hub.Listen("192.0.2.1:1"))
		server = accept(t, l)
		server.socket = socket
		synctest.Wait()
		server.unplug()
		server.write(t, "last words")
		closeAtOnce(t, server)
		closeAtOnce(t, l)
		return client, server
	}
	bubble(t, "the socket stays open for a flush, and no longer than the timeout", func(t *testing.T) {
		_, server := connectUnflushed(t)
		time.Sleep(timeout / 2)
		require.False(t, isClosed(server.socket))
		time.Sleep(timeout/2 + time.Second)
		require.True(t, isClosed(server.socket))
	})
	bubble(t, "closing the host waits for the flush", func(t *testing.T) {
		client, server := connectUnflushed(t)
		time.AfterFunc(3*time.Second, func() { server.socket.Filter(nil) })
		require.NoError(t, server.Peer().Host().Close(t.Context()))
		require.True(t, isClosed(server.socket))
		client.expect(t, "last words")
		require.Equal(t, io.EOF, client.readErr())
	})
	bubble(t, "accept fails for a peer whose channel a hook has taken", func(t *testing.T) {
		var hub udptest.Hub
		l := stream.Listen(listen(t, hub.Listen(serverAddr), porous.Authenticate(func(_ context.Context, peer *porous.Peer) error {
			_, err := peer.Receiver(0)
			return err
		})))
		client := dial(t, hub.Listen("192.0.2.1:1"))
		require.ErrorIs(t, acceptErr(l), porous.ErrInvalid)
		require.ErrorContains(t, client.readErr(), "channel is in use")
		require.NoError(t, l.Close())
	})
}

func TestListenOnAGroup(t *testing.T) {
	group, err := porous.ListenGroup("127.0.0.1:0", 2)
	require.NoError(t, err)
	l := stream.Listen(group)
	hosts := map[*porous.Host]bool{}
	for i := 0; len(hosts) < len(group.Hosts()); i++ {
		require.Less(t, i, 100, "every host gets a connection")
		token := fmt.Sprint("client ", i)
		dialer := stream.Dialer{Options: []porous.Option{porous.Token([]byte(token))}}
		client, err := dialer.DialContext(t.Context(), "tcp", l.Addr().String())
		require.NoError(t, err)
		_, err = io.WriteString(client, "hello")
		require.NoError(t, err)

		server := accept(t, l)
		server.expect(t, "hello")
		presented, _ := server.Peer().Credentials()
		require.Equal(t, token, string(presented))
		hosts[server.Peer().Host()] = true
		closeAll(client, server.Conn)
	}

	require.NoError(t, l.Close())
	for _, host := range group.Hosts() {
		_, err := host.Accept(t.Context()) // it waits until the host is closed
		require.ErrorIs(t, err, porous.ErrClosed)
	}
}
