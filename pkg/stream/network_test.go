package stream_test

import (
	"bytes"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/stream"
)

// constructor makes a stream of a peer.
type constructor func(*porous.Peer) (*stream.Conn, error)

func newConn(peer *porous.Peer) (*stream.Conn, error) { return stream.NewConn(peer), nil }

func onChannel(channel int) constructor {
	return func(peer *porous.Peer) (*stream.Conn, error) { return stream.OnChannel(peer, channel) }
}

// backgroundClosers are the constructors whose streams do not wait in Close.
var backgroundClosers = map[string]constructor{"Dialer": stream.Dialed, "OnChannel": onChannel(0)}

// connectPeers returns two ends that have no streams yet.
func connectPeers(t testing.TB, path link, options ...porous.Option) (client, server end) {
	var hub udptest.Hub
	client.socket = hub.Listen("192.0.2.1:5000")
	server.socket = hub.Listen(serverAddr)
	if path != (link{}) {
		path.join(client.socket, server.socket)
		path.join(server.socket, client.socket)
	}
	host := listen(t, server.socket, options...)
	var err error
	client.peer, err = listen(t, client.socket, options...).Dial(t.Context(), serverAddr)
	require.NoError(t, err)
	server.peer, err = host.Accept(t.Context())
	require.NoError(t, err)
	return client, server
}

func connectWith(t testing.TB, construct constructor, options ...porous.Option) (client, server end) {
	client, server = connectPeers(t, link{}, options...)
	return client.open(t, construct), server.open(t, construct)
}

// open returns e with a stream.
func (e end) open(t testing.TB, construct constructor) end {
	var err error
	e.Conn, err = construct(e.peer)
	require.NoError(t, err)
	t.Cleanup(func() {
		e.peer.Abort("")
		_ = e.Close() // the test may have closed it
	})
	return e
}

func accept(t testing.TB, l net.Listener) end {
	conn, err := l.Accept()
	require.NoError(t, err)
	c := conn.(*stream.Conn)
	return end{Conn: c, peer: c.Peer()}
}

// link is a bottleneck with a drop-tail queue, in virtual time. The zero link is perfect.
type link struct {
	mbits int
	// delay is one way, and queue is the longest wait for the bottleneck.
	delay, queue time.Duration
}

// join has the link carry what one socket sends to another.
func (l link) join(from, to *udptest.Conn) {
	var idleAt time.Time
	from.Filter(func(data []byte, _ netip.AddrPort) bool {
		if wait := max(0, time.Until(idleAt)); wait <= l.queue {
			wait += time.Duration(8*len(data)) * time.Microsecond / time.Duration(l.mbits)
			idleAt = time.Now().Add(wait)
			data := bytes.Clone(data)
			time.AfterFunc(wait+l.delay, func() { to.Inject(data, from.Addr()) })
		}
		return false
	})
}
