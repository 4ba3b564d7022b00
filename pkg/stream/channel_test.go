package stream_test

import (
	"context"
	"fmt"
	"io"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/stream"
	"github.com/porous-go/porous/plugins/constant"
)

func (e end) send(t testing.TB, channel int, text string) {
	require.NoError(t, e.peer.Send(t.Context(), channel, porous.Reliable, []byte(text)))
}

func (e end) expectMessage(t testing.TB, channel int, text string) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	m, err := e.peer.Receive(ctx)
	require.NoError(t, err)
	require.Equal(t, channel, m.Channel)
	require.Equal(t, porous.Reliable, m.Mode)
	require.Equal(t, text, string(m.Data))
}

func TestStreamBesideMessages(t *testing.T) {
	for name, construct := range backgroundClosers {
		bubble(t, name, func(t *testing.T) {
			client, server := connectWith(t, construct, porous.Channels(2))
			require.Same(t, client.peer, client.Peer())
			client.write(t, "by")
			require.NoError(t, client.Peer().Send(t.Context(), 1, porous.Reliable, []byte("message"), porous.Notify(77)))
			client.write(t, "tes")

			server.expect(t, "bytes")
			server.expectMessage(t, 1, "message")
			notice, err := client.Peer().Notice(t.Context())
			require.NoError(t, err)
			require.Equal(t, porous.Notice{Channel: 1, Tag: 77, Acked: true}, notice)
		})
	}
}

func TestStalledReaderHoldsUpOnlyItsOwnStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connectWith(t, onChannel(1), porous.Channels(3), porous.MaxMessage(32<<10), porous.ReceiveBuffer(256<<10))
		stalled := client.fill(t)

		sender, receiver := client.open(t, onChannel(2)), server.open(t, onChannel(2))
		data := randomBytes(1 << 20)
		require.NoError(t, receiver.SetDeadline(time.Now().Add(time.Minute)))
		written := start(func() error {
			_, err := sender.Write(data)
			return err
		})
		receiver.expect(t, string(data))
		require.NoError(t, <-written)
		client.send(t, 0, "message")
		server.expectMessage(t, 0, "message")
		server.expect(t, string(stalled))
	})
}

func TestClosingAChannel(t *testing.T) {
	options := append([]porous.Option{porous.Channels(2)}, smallWindow...)
	bubble(t, "leaves the peer open, and no goroutine once both sides have closed", func(t *testing.T) {
		client, server := connectPeers(t, link{}, options...)
		synctest.Wait()
		before := goleak.IgnoreCurrent()
		client = client.open(t, onChannel(1))
		server = server.open(t, onChannel(1))
		client.write(t, "never read")
		require.NoError(t, server.CloseWrite())
		require.NoError(t, client.Close())
		require.NoError(t, server.Close())
		time.Sleep(time.Second)
		synctest.Wait()
		require.NoError(t, goleak.Find(before))

		client.send(t, 0, "still open")
		server.expectMessage(t, 0, "still open")
	})
	bubble(t, "fails a blocked writer that never reads", func(t *testing.T) {
		client, server := connectWith(t, onChannel(1), options...)
		written := start(func() error {
			_, err := server.Write(make([]byte, 4<<20))
			return err
		})
		time.Sleep(time.Second)
		require.NoError(t, client.Close())
		require.ErrorIs(t, <-written, syscall.EPIPE)
		require.Equal(t, io.EOF, server.readErr())
	})
	bubble(t, "does not wait for room in the span", func(t *testing.T) {
		// This controller goes on sending without ACKs, and 512 of these segments cost exactly 8 MiB.
		// The last one leaves the room that is kept for a close.
		const size = 16384 - 256
		client, _ := connectWith(t, onChannel(0), porous.Use(constant.New(constant.Config{Rate: 100e6})), porous.ReceiveBuffer(64<<20))
		client.unplug()
		for range 511 {
			client.write(t, string(make([]byte, size)))
		}
		client.write(t, string(make([]byte, size-2*256)))
		closeAtOnce(t, client)
	})
	bubble(t, "for writing only does not stop the other side", func(t *testing.T) {
		client, server := connectWith(t, onChannel(1), options...)
		require.NoError(t, client.CloseWrite())
		require.Equal(t, io.EOF, server.readErr())
		server.write(t, "answer")
		client.expect(t, "answer")

		require.NoError(t, client.Close())
		time.Sleep(time.Second)
		require.ErrorIs(t, server.writeErr(), syscall.EPIPE)
	})
	bubble(t, "discards what a writer sends that has yet to hear of it", func(t *testing.T) {
		client, server := connectWith(t, onChannel(1), options...)
		for range 3 {
			client.write(t, "unread")
		}
		require.NoError(t, client.Close())
		require.NoError(t, server.SetDeadline(time.Now().Add(time.Minute)))
		server.write(t, string(make([]byte, 1<<20)))
	})
}

func TestBytesOnTheWireOfAChannel(t *testing.T) {
	for name, closeWrite := range map[string]bool{"Close": false, "CloseWrite and Close": true} {
		bubble(t, name, func(t *testing.T) {
			client, server := connectPeers(t, link{}, porous.Channels(2))
			client = client.open(t, onChannel(1))
			client.write(t, "hi")
			if closeWrite {
				require.NoError(t, client.CloseWrite())
			}
			require.NoError(t, client.Close())
			for _, want := range []string{"\x00\x00\x00\x00hi", "\x00\x00\x00\x01", "\x00\x00\x00\x02"} {
				server.expectMessage(t, 1, want)
			}
			require.EqualValues(t, 3, client.peer.Stats().MessagesQueued)
		})
	}
}

func TestMissingSegmentOfAClosedChannelIsAViolation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connectPeers(t, link{})
		server = server.open(t, onChannel(0))
		for _, s := range []string{segment(5, "a"), segment(1, ""), segment(2, "")} {
			client.sendRaw(t, s)
		}
		require.ErrorIs(t, server.readErr(), porous.ErrProtocol)
	})
}

func TestSegmentsMayArriveAfterTheCloseOfTheirChannel(t *testing.T) {
	for name, empties := range map[string][2]uint32{"end first": {3, 4}, "end second": {4, 3}} {
		bubble(t, name, func(t *testing.T) {
			client, server := connectPeers(t, link{})
			server = server.open(t, onChannel(0))
			for _, s := range []string{segment(1, "b"), segment(empties[0], ""), segment(empties[1], ""), segment(2, "c"), segment(0, "a")} {
				client.sendRaw(t, s)
			}
			got, err := io.ReadAll(server)
			require.NoError(t, err)
			require.Equal(t, "abc", string(got))
		})
	}
}

func TestReadingAheadOverwritesNothingUnread(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connectWith(t, onChannel(0))
		for _, word := range []string{"one", "two", "six", "ten", "end"} {
			client.write(t, word)
		}
		for _, letter := range "onetwosixtenend" {
			time.Sleep(time.Second)
			server.expect(t, string(letter))
		}
	})
}

func TestCloseOfChannelZeroIsNotTheEndOfAnotherChannel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connectWith(t, stream.Dialed, porous.Channels(2))
		second := server.open(t, onChannel(1))
		require.NoError(t, client.Close())
		require.Equal(t, io.EOF, server.readErr())
		require.ErrorContains(t, second.readErr(), "cut short")
	})
}

func TestViolationOnAChannelIsReportedToBothSides(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connectWith(t, onChannel(1), porous.Channels(2))
		require.NoError(t, client.peer.Send(t.Context(), 1, porous.Unreliable, []byte(segment(0, "a"))))
		require.ErrorIs(t, server.readErr(), porous.ErrProtocol)
		require.ErrorContains(t, client.readErr(), "only reliable messages on channel 1")
	})
}

func TestOnChannelNeedsAFreeChannel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, _ := connectWith(t, stream.Dialed)
		for _, channel := range []int{-1, 0, 1} {
			_, err := stream.OnChannel(client.peer, channel)
			require.ErrorIs(t, err, porous.ErrInvalid)
		}
	})
}

func TestChannelEndsCleanlyWhenItsPeerIsClosedNext(t *testing.T) {
	for _, sendBuffer := range []int{16 << 10, 1 << 20} {
		bubble(t, fmt.Sprint(sendBuffer), func(t *testing.T) {
			client, server := connectPeers(t, link{mbits: 50, delay: 10 * time.Millisecond, queue: 50 * time.Millisecond}, porous.Channels(2), porous.SendBuffer(sendBuffer))
			client, server = client.open(t, onChannel(1)), server.open(t, onChannel(1))
			read := start(func() error {
				_, err := io.ReadAll(server)
				return err
			})
			client.write(t, string(make([]byte, 1<<20)))
			require.NoError(t, client.Close())
			require.NoError(t, client.Peer().Close(t.Context(), ""))
			require.NoError(t, <-read)
		})
	}
}

func TestMissingSegmentAbortsThePeer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connectPeers(t, link{})
		server = server.open(t, onChannel(0))
		for _, s := range []string{segment(5, "a"), segment(1, ""), segment(2, "")} {
			client.sendRaw(t, s)
		}
		require.ErrorIs(t, server.readErr(), porous.ErrProtocol)
		require.Error(t, server.peer.Err())
	})
}
