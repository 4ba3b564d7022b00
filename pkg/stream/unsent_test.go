package stream_test

import (
	"bytes"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/stream"
)

var lte = link{mbits: 10, delay: 30 * time.Millisecond, queue: 100 * time.Millisecond}

// keystrokeDelay types ten keys a second into a stream that also carries a download, as SSH does.
// It returns the median of their one-way delays.
func keystrokeDelay(t *testing.T, construct constructor) time.Duration {
	const keys, interval = 30, 100 * time.Millisecond
	var delays []time.Duration
	synctest.Test(t, func(t *testing.T) {
		sender, receiver := connectPeers(t, lte)
		sender = sender.open(t, construct)
		receiver = receiver.open(t, construct)
		began := time.Now()
		pressedAt := func(key int) time.Time { return began.Add(time.Duration(key) * interval) }
		go func() {
			download := make([]byte, 32<<10)
			for key, err := 0, error(nil); err == nil; {
				packet := download
				if time.Until(pressedAt(key)) <= 0 {
					packet = []byte("k")
					key++
				}
				_, err = sender.Write(packet)
			}
		}()
		buffer := make([]byte, 32<<10)
		for len(delays) < keys {
			n, err := receiver.Read(buffer)
			require.NoError(t, err)
			for range bytes.Count(buffer[:n], []byte("k")) {
				delays = append(delays, time.Since(pressedAt(len(delays))))
			}
		}
	})
	slices.Sort(delays)
	return delays[len(delays)/2]
}

func TestKeystrokeWaitsBehindLittleOfADownload(t *testing.T) {
	require.Greater(t, keystrokeDelay(t, newConn), 500*time.Millisecond, "behind a full send buffer")
	for name, construct := range backgroundClosers {
		require.Less(t, keystrokeDelay(t, construct), 180*time.Millisecond, name)
	}
}

// transferTime returns how long size bytes take, if their writer is late by lag after each wait.
func transferTime(t *testing.T, construct constructor, path link, size int, lag time.Duration) (took time.Duration) {
	synctest.Test(t, func(t *testing.T) {
		sender, receiver := connectPeers(t, path)
		sender = sender.open(t, construct)
		receiver = receiver.open(t, construct)
		began := time.Now()
		go func() {
			data := make([]byte, 16<<10)
			for err := error(nil); err == nil; {
				calledAt := time.Now()
				_, err = sender.Write(data)
				if time.Since(calledAt) > 0 {
					time.Sleep(lag)
				}
			}
		}()
		_, err := io.CopyN(io.Discard, receiver, int64(size))
		require.NoError(t, err)
		took = time.Since(began)
		sender.peer.Abort("")
		time.Sleep(lag) // for the writer to end
	})
	return took
}

func TestShortBacklogCostsNoThroughput(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		path link
		size int
		lag  time.Duration
	}{
		"slow path":   {link{mbits: 1, delay: 30 * ms, queue: 100 * ms}, 200 << 10, 0},
		"long path":   {link{mbits: 100, delay: 50 * ms, queue: 100 * ms}, 3 << 20, 0},
		"late writer": {link{mbits: 200, delay: 5 * ms, queue: 10 * ms}, 4 << 20, 5 * ms},
	} {
		full := transferTime(t, newConn, c.path, c.size, c.lag)
		short := transferTime(t, stream.Dialed, c.path, c.size, c.lag)
		require.Less(t, short, full+full/10, name)
	}
}

func TestShortWritesObeyTheLimitToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connectPeers(t, lte)
		client = client.open(t, stream.Dialed)
		server.unplug()
		err := client.SetWriteDeadline(time.Now().Add(time.Second))
		for err == nil {
			_, err = client.Write(make([]byte, 100))
		}
		requireTimeout(t, err)
		require.Less(t, client.peer.Stats().Unsent, 32<<10)
	})
}

func TestTinyWritesLeaveRoomForALastOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connectPeers(t, link{mbits: 100, delay: time.Millisecond, queue: time.Second})
		client = client.open(t, stream.Dialed)
		server.unplug()
		err := client.SetWriteDeadline(time.Now().Add(time.Second))
		for err == nil {
			err = client.writeErr()
		}
		requireTimeout(t, err)
		require.NoError(t, client.SetWriteDeadline(time.Now().Add(time.Second)))
		client.write(t, "bye")
	})
}

func TestBacklogGrowsWithTheSendRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, _ := connectPeers(t, link{mbits: 100, delay: 30 * time.Millisecond, queue: 100 * time.Millisecond})
		client = client.open(t, stream.Dialed)
		client.write(t, string(make([]byte, 64<<10)))
		require.Less(t, client.peer.Stats().Unsent, 64<<10, "in slow start")
		client.write(t, string(make([]byte, 4<<20)))
		require.Greater(t, client.peer.Stats().Unsent, 64<<10, "at the link's rate")
	})
}
