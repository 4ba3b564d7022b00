package interop_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"testing"

	"github.com/stretchr/testify/require"

	released "porous.test/interop/releasedadapter"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/stream"
)

// echoAll answers once the other side has ended its stream.
func echoAll(listener net.Listener) (err error) {
	conn, err := listener.Accept()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, conn.Close()) }()
	data, err := io.ReadAll(conn)
	if err != nil {
		return err
	}
	_, err = conn.Write(data)
	return err
}

func TestReleasedStreamTalksToACurrentListener(t *testing.T) {
	host, err := porous.Listen("127.0.0.1:0")
	require.NoError(t, err)
	listener := stream.Listen(host)
	defer func() { require.NoError(t, listener.Close()) }()
	echoed := make(chan error, 1)
	go func() { echoed <- echoAll(listener) }()

	conn, err := released.DialStream(t.Context(), listener.Addr().String())
	require.NoError(t, err)
	defer func() { _ = conn.Close() }() // the other side has closed first
	sent := make([]byte, 1<<20)
	_, err = rand.NewChaCha8([32]byte{}).Read(sent)
	require.NoError(t, err)
	_, err = conn.Write(sent)
	require.NoError(t, err)
	require.NoError(t, conn.(interface{ CloseWrite() error }).CloseWrite())

	received, err := io.ReadAll(conn)
	require.NoError(t, err, "the listener's Close, which does not wait, must still end in EOF")
	require.NoError(t, <-echoed)
	require.True(t, bytes.Equal(sent, received), "%d of %d bytes came back", len(received), len(sent))
}
