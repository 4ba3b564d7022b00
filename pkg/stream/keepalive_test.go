package stream_test

import (
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/stream"
)

func TestQuietPeerIsNotTakenForOneThatHasVanished(t *testing.T) {
	bubble(t, "with a long timeout", func(t *testing.T) {
		var hub udptest.Hub
		l := stream.NewListener(listen(t, hub.Listen(serverAddr), porous.Timeout(time.Hour)))
		peer, err := listen(t, hub.Listen("192.0.2.1:1"), porous.Timeout(time.Hour)).Dial(t.Context(), serverAddr)
		require.NoError(t, err)
		conn, err := l.Accept()
		require.NoError(t, err)
		time.Sleep(5 * time.Second)

		require.NoError(t, l.Close())
		time.Sleep(2 * time.Second) // as when another connection's peer has vanished
		_, err = io.WriteString(conn, "bye")
		require.NoError(t, err)
		require.NoError(t, conn.SetWriteDeadline(time.Now()))
		require.NoError(t, conn.Close())
		got, err := io.ReadAll(stream.NewConn(peer))
		require.NoError(t, err)
		require.Equal(t, "bye", string(got))
	})
}
