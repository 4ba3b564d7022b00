package stream_test

import (
	"cmp"
	"context"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"golang.org/x/net/nettest"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/stream"
)

const (
	serverAddr = "192.0.2.2:7777"
	timeout    = 20 * time.Second // a host's default
)

// smallBuffers fill after a few segments.
var smallBuffers = []porous.Option{
	porous.MaxMessage(32 << 10), porous.ReceiveBuffer(64 << 10), porous.SendBuffer(32 << 10),
}

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// bubble runs a test in virtual time. It fails if a goroutine is left blocked.
func bubble(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// end is one side of a connection in memory, at each of its layers.
type end struct {
	*stream.Conn
	peer   *porous.Peer
	socket *udptest.Conn
}

func listen(t testing.TB, socket net.PacketConn, options ...porous.Option) *porous.Host {
	host, err := porous.ListenOn(socket, options...)
	require.NoError(t, err)
	t.Cleanup(func() {
		ended, cancel := context.WithCancel(context.Background())
		cancel()
		_ = host.Close(ended) // many tests leave something unflushed
	})
	return host
}

func dial(t testing.TB, socket *udptest.Conn, options ...porous.Option) end {
	peer, err := listen(t, socket, options...).Dial(t.Context(), serverAddr)
	require.NoError(t, err)
	return end{stream.NewConn(peer), peer, socket}
}

func connect(t testing.TB, options ...porous.Option) (client, server end) {
	return connectWith(t, newConn, options...)
}

// onLoopback connects two streams with real sockets and the real clock, by each kind of constructor.
var onLoopback = map[string]nettest.MakePipe{
	"NewListener": pipe(stream.NewListener, func(ctx context.Context, address string) (net.Conn, error) {
		peer, err := porous.Dial(ctx, address)
		if err != nil {
			return nil, err
		}
		return stream.NewConn(peer), nil
	}),
	"Listen":    pipe(stream.Listen, stream.Dialer{}.Dial),
	"OnChannel": channelPipe,
}

func pipe(listen func(*porous.Host) net.Listener, dial func(context.Context, string) (net.Conn, error)) nettest.MakePipe {
	return func() (client, server net.Conn, stop func(), err error) {
		host, err := porous.Listen("127.0.0.1:0")
		if err != nil {
			return nil, nil, nil, err
		}
		listener := listen(host)
		defer func() { _ = listener.Close() }()
		client, err = dial(context.Background(), listener.Addr().String())
		if err != nil {
			return nil, nil, nil, err
		}
		server, err = listener.Accept()
		return client, server, func() { closeAll(client, server) }, err
	}
}

func channelPipe() (client, server net.Conn, stop func(), err error) {
	host, err := porous.Listen("127.0.0.1:0", porous.Channels(2))
	if err != nil {
		return nil, nil, nil, err
	}
	dialed, err := porous.Dial(context.Background(), host.Addr().String(), porous.Channels(2))
	if err != nil {
		return nil, nil, nil, err
	}
	accepted, err := host.Accept(context.Background())
	if err != nil {
		return nil, nil, nil, err
	}
	client, clientErr := stream.OnChannel(dialed, 1)
	server, serverErr := stream.OnChannel(accepted, 1)
	return client, server, func() {
		closeAll(client, server)
		_ = host.Close(context.Background()) // it may be unflushed
	}, cmp.Or(clientErr, serverErr)
}

// closeAll closes streams, and then waits for their peers to end.
func closeAll(conns ...net.Conn) {
	var closing sync.WaitGroup
	for _, conn := range conns {
		closing.Go(func() { _ = conn.Close() }) // it may be closed already, or unflushed
	}
	closing.Wait()
	for _, conn := range conns {
		_ = conn.(*stream.Conn).Peer().Close(context.Background(), "")
	}
}

func (e end) write(t testing.TB, text string) {
	_, err := io.WriteString(e, text)
	require.NoError(t, err)
}

func (e end) expect(t testing.TB, text string) {
	got := make([]byte, len(text))
	_, err := io.ReadFull(e, got)
	require.NoError(t, err)
	require.Equal(t, text, string(got))
}

// fill writes until the other side, which is not reading, has no more room.
func (e end) fill(t testing.TB) []byte {
	data := randomBytes(1 << 20)
	require.NoError(t, e.SetWriteDeadline(time.Now().Add(time.Second)))
	n, err := e.Write(data)
	requireTimeout(t, err)
	require.NoError(t, e.SetWriteDeadline(time.Time{}))
	return data[:n]
}

// sendRaw sends a message past the stream.
func (e end) sendRaw(t testing.TB, data string) {
	require.NoError(t, e.peer.Send(t.Context(), 0, porous.Reliable, []byte(data)))
}

func (e end) unplug() { e.socket.Filter(func([]byte, netip.AddrPort) bool { return false }) }

func (e end) readErr() error {
	_, err := e.Read(make([]byte, 1))
	return err
}

func (e end) writeErr() error {
	_, err := e.Write([]byte{0})
	return err
}

func start(call func() error) <-chan error {
	result := make(chan error, 1)
	go func() { result <- call() }()
	return result
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it never fails
	return data
}
