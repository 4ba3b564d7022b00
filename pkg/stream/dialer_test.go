package stream_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/stream"
)

func TestDialerReturnsTheErrorOfItsDial(t *testing.T) {
	conn, err := stream.Dialer{Options: []porous.Option{porous.Channels(0)}}.Dial(t.Context(), "127.0.0.1:1")
	require.ErrorIs(t, err, porous.ErrInvalid)
	require.Nil(t, conn)
}

func TestDialedStreamOutlivesItsContextAndClosesWithoutWaiting(t *testing.T) {
	options := append([]porous.Option{porous.Timeout(time.Minute), porous.Channels(2)}, smallWindow...)
	host, err := porous.Listen("127.0.0.1:0", options...)
	require.NoError(t, err)
	defer func() { require.NoError(t, host.Close(t.Context())) }()
	ctx, cancel := context.WithCancel(t.Context())
	conn, err := stream.Dialer{Options: options}.Dial(ctx, host.Addr().String())
	cancel()
	require.NoError(t, err)
	client := end{Conn: conn.(*stream.Conn)}
	defer client.Peer().Abort("")
	for range 1000 { // more than the other side, which does not read, has room for
		require.NoError(t, client.Peer().Send(t.Context(), 1, porous.Reliable, make([]byte, 100)))
	}

	require.NoError(t, client.Close())
	require.NoError(t, client.Peer().Err(), "the flush goes on")
}
