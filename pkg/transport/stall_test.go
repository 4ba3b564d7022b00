package transport_test

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/transport"
)

// awaitingAck returns a peer of host that has sent a frame to a remote whose writes are blocked,
// and the far end of another connection.
func awaitingAck(t *testing.T, hub *udptest.Hub, host *porous.Host) (peer *porous.Peer, remote wired, other *porous.Peer) {
	remote = listenWired(t, hub, "192.0.2.2:1")
	peer, _ = join(t, host, remote.Host)
	_, other = join(t, host, listenWired(t, hub, "192.0.2.3:1").Host)
	time.Sleep(100 * time.Millisecond) // virtual
	remote.conn.BlockWrites(true)
	require.NoError(t, peer.Send(t.Context(), 0, porous.Reliable, []byte("lone")))
	return peer, remote, other
}

// stallingSocket is that of a host that is held up once after a read, as by a slow hook.
type stallingSocket struct {
	udp.Socket
	stall atomic.Int64
}

func (s *stallingSocket) Read(handle func([]udp.Packet)) (bool, error) {
	return s.Socket.Read(func(packets []udp.Packet) {
		handle(packets)
		time.Sleep(time.Duration(s.stall.Swap(0))) // virtual
	})
}

func TestStallAfterAReadCausesNoRetransmission(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		socket := &stallingSocket{Socket: socketAt(&hub, "192.0.2.1:1")}
		host := listenOnSocket(t, socket, transport.Config{})
		peer, remote, other := awaitingAck(t, &hub, host)

		socket.stall.Store(int64(100 * time.Millisecond))
		require.NoError(t, other.Send(t.Context(), 0, porous.Unreliable, nil))
		time.Sleep(time.Millisecond) // virtual
		remote.conn.BlockWrites(false)
		time.Sleep(300 * time.Millisecond) // virtual
		require.Zero(t, socket.stall.Load())
		require.Zero(t, peer.Stats().BytesResent)
	})
}

// smallReadSocket hands over one datagram a read, and says like recvmmsg that a full read may
// have left more.
type smallReadSocket struct {
	starvedSocket
	unread []udp.Packet
}

func (s *smallReadSocket) Wait() {
	if len(s.unread) == 0 {
		s.starvedSocket.Wait()
	}
}

func (s *smallReadSocket) Read(handle func([]udp.Packet)) (more bool, err error) {
	if len(s.unread) == 0 {
		_, err = s.Socket.Read(func(packets []udp.Packet) { s.unread = packets })
	}
	more = len(s.unread) > 0
	if more {
		handle(s.unread[:1])
		s.unread = s.unread[1:]
	}
	return more, err
}

func TestFullReadLongAgoDoesNotLetTimersPassABacklog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hub udptest.Hub
		socket := &smallReadSocket{starvedSocket: starvedSocket{Socket: socketAt(&hub, "192.0.2.1:1")}}
		host := listenOnSocket(t, socket, transport.Config{})
		peer, remote, other := awaitingAck(t, &hub, host)

		// The first is a full read that empties the socket. The second lies ahead of the ACK.
		for _, lag := range []time.Duration{0, 100 * time.Millisecond} {
			socket.lag.Store(int64(lag))
			require.NoError(t, other.Send(t.Context(), 0, porous.Unreliable, nil))
			time.Sleep(time.Millisecond) // virtual
		}
		socket.lag.Store(0)
		remote.conn.BlockWrites(false)
		time.Sleep(300 * time.Millisecond) // virtual
		require.Zero(t, peer.Stats().BytesResent)
	})
}
