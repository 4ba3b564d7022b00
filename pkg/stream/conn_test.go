package stream_test

import (
	"bytes"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/nettest"

	"github.com/porous-go/porous"
)

func requireTimeout(t testing.TB, err error) {
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)
	require.True(t, os.IsTimeout(err))
}

func TestConn(t *testing.T) {
	for name, makePipe := range onLoopback {
		t.Run(name, func(t *testing.T) { nettest.TestConn(t, makePipe) })
	}
}

func TestAddresses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connect(t)
		require.Equal(t, client.socket.LocalAddr(), client.LocalAddr())
		require.Equal(t, server.socket.LocalAddr(), client.RemoteAddr())
	})
}

func TestDeadlines(t *testing.T) {
	bubble(t, "a blocked read follows one that moves", func(t *testing.T) {
		client, server := connect(t)
		began := time.Now()
		require.NoError(t, client.SetDeadline(began.Add(time.Second)))
		read := start(client.readErr)
		synctest.Wait()
		require.NoError(t, client.SetDeadline(began.Add(3*time.Second)))
		requireTimeout(t, <-read)
		require.Equal(t, 3*time.Second, time.Since(began))

		require.NoError(t, client.SetDeadline(time.Time{}))
		server.write(t, "still open")
		client.expect(t, "still open")
	})
	bubble(t, "one that has passed holds back bytes that are waiting", func(t *testing.T) {
		client, server := connect(t)
		server.write(t, "ab")
		client.expect(t, "a")
		require.NoError(t, client.SetDeadline(time.Now()))
		requireTimeout(t, client.readErr())
		requireTimeout(t, client.CloseWrite())
		require.NoError(t, client.SetDeadline(time.Time{}))
		client.expect(t, "b")
		require.NoError(t, client.writeErr())
	})
	bubble(t, "a write that times out counts the bytes that will arrive", func(t *testing.T) {
		client, server := connect(t, smallBuffers...)
		written := client.fill(t)
		require.NotEmpty(t, written)
		closed := start(client.Close)
		got, err := io.ReadAll(server)
		require.NoError(t, err)
		require.True(t, bytes.Equal(written, got))
		require.NoError(t, <-closed)
	})
}

func TestEmptyCallsNeitherWaitNorEndTheStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connect(t)
		n, err := server.Read(nil)
		require.NoError(t, err)
		require.Zero(t, n)
		client.write(t, "")
		client.write(t, "more")
		server.expect(t, "more")
	})
}

func TestCloseWriteLeavesTheOtherDirectionOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connect(t)
		client.write(t, "question")
		require.NoError(t, client.CloseWrite())
		require.NoError(t, client.CloseWrite())
		require.ErrorIs(t, client.writeErr(), syscall.EPIPE)

		server.expect(t, "question")
		require.Equal(t, io.EOF, server.readErr())
		require.Equal(t, io.EOF, server.readErr())
		server.write(t, "answer")
		client.expect(t, "answer")
	})
}

func TestSegmentsShrinkToMaxMessage(t *testing.T) {
	bubble(t, "down to one byte", func(t *testing.T) {
		client, server := connect(t, porous.MaxMessage(5))
		text := strings.Repeat("0123456789", 10)
		client.write(t, text)
		server.expect(t, text)
	})
	bubble(t, "and no further", func(t *testing.T) {
		client, _ := connect(t, porous.MaxMessage(4))
		require.ErrorIs(t, client.writeErr(), porous.ErrTooLarge)
	})
}
