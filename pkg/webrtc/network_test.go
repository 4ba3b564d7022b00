//go:build !js

package webrtc

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/dtls/v3/pkg/crypto/selfsign"
	"github.com/pion/sctp"
	"github.com/pion/stun/v4"
	"github.com/stretchr/testify/require"
)

const oneWay = 25 * time.Millisecond

var serverAddress = netip.MustParseAddrPort("192.0.2.1:7778")

type datagram struct {
	data     []byte
	from, to netip.AddrPort
}

// world is a server, a stand-in for its host, and a network in memory and in virtual time.
type world struct {
	*testing.T
	server *Server
	// send is how the host sends.
	send func([]byte, netip.AddrPort)

	mu      sync.Mutex
	sockets map[netip.AddrPort]*memorySocket
	// sent has all that the server has written, and received what it has passed to the host.
	sent, received []datagram
	// lose, unless nil, says which of the server's datagrams are lost.
	lose func(datagram) bool
}

// simulate also fails if the server leaves a goroutine behind.
func simulate(t *testing.T, config Config, test func(*world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{T: t, sockets: map[netip.AddrPort]*memorySocket{}}
		server, err := serve(w.bind(serverAddress), w.attach, config)
		require.NoError(t, err)
		w.server = server
		t.Cleanup(func() { require.NoError(t, server.Close()) })
		test(w)
	})
}

func (w *world) attach(send func([]byte, netip.AddrPort)) func([]byte, netip.AddrPort) {
	w.send = send
	return func(frame []byte, from netip.AddrPort) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.received = append(w.received, datagram{data: slices.Clone(frame), from: from})
	}
}

func (w *world) advance(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// take empties sent or received.
func (w *world) take(log *[]datagram) []datagram {
	w.mu.Lock()
	defer w.mu.Unlock()
	taken := *log
	*log = nil
	return taken
}

func (w *world) setLoss(lose func(datagram) bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.lose = lose
}

func (w *world) sessions() int {
	w.server.mu.RLock()
	defer w.server.mu.RUnlock()
	require.LessOrEqual(w, len(w.server.byAddress), len(w.server.byUsername))
	return len(w.server.byUsername)
}

func (w *world) request(r *http.Request) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	w.server.ServeHTTP(response, r)
	return response
}

func offerRequest(text string) *http.Request {
	r := httptest.NewRequest(http.MethodPost, "https://game.example/connect", strings.NewReader(text))
	r.Header.Set("Content-Type", sdpType)
	return r
}

// offerOf names a candidate at an address where nobody asks for traffic.
func offerOf(certificate []byte) string {
	return strings.ReplaceAll(`v=0
o=- 1 2 IN IP4 198.51.100.9
s=-
t=0 0
a=group:BUNDLE 0
m=application 9999 UDP/DTLS/SCTP webrtc-datachannel
c=IN IP4 198.51.100.9
a=candidate:1 1 udp 2130706431 198.51.100.9 9999 typ host
a=ice-ufrag:page
a=ice-pwd:thePasswordOfTheBrowser0
a=fingerprint:sha-256 `+fingerprintOf(certificate)+`
a=setup:actpass
a=mid:0
a=sctp-port:5000
`, "\n", "\r\n")
}

// memorySocket delivers in order, after oneWay.
type memorySocket struct {
	world    *world
	address  netip.AddrPort
	arriving chan arrival
	closed   chan struct{}
	closing  sync.Once
}

type arrival struct {
	datagram
	at time.Time
}

func (w *world) bind(address netip.AddrPort) *memorySocket {
	s := &memorySocket{world: w, address: address, arriving: make(chan arrival, 4096), closed: make(chan struct{})}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sockets[address] = s
	return s
}

func (s *memorySocket) ReadFromUDPAddrPort(buffer []byte) (int, netip.AddrPort, error) {
	select {
	case a := <-s.arriving:
		time.Sleep(time.Until(a.at))
		return copy(buffer, a.data), a.from, nil
	case <-s.closed:
		return 0, netip.AddrPort{}, net.ErrClosed
	}
}

func (s *memorySocket) WriteToUDPAddrPort(data []byte, to netip.AddrPort) (int, error) {
	w, d := s.world, datagram{slices.Clone(data), s.address, to}
	w.mu.Lock()
	defer w.mu.Unlock()
	if d.from == serverAddress {
		w.sent = append(w.sent, d)
		if w.lose != nil && w.lose(d) {
			return len(data), nil
		}
	}
	if receiver := w.sockets[to]; receiver != nil {
		select {
		case receiver.arriving <- arrival{d, time.Now().Add(oneWay)}:
		default:
		}
	}
	return len(data), nil
}

func (s *memorySocket) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(s.address) }

func (s *memorySocket) Close() error {
	s.closing.Do(func() { close(s.closed) })
	return nil
}

// client takes a browser's steps one at a time.
type client struct {
	*world
	socket             *memorySocket
	certificate        tls.Certificate
	username, password string
	conn               *dtls.Conn
	association        *sctp.Association
	stream             *sctp.Stream
}

// offer returns a client that has its answer.
func (w *world) offer(port uint16) *client {
	certificate, err := selfsign.GenerateSelfSigned()
	require.NoError(w, err)
	response := w.request(offerRequest(offerOf(certificate.Certificate[0])))
	require.Equal(w, http.StatusOK, response.Code, response.Body)
	attribute := func(name string) string {
		return regexp.MustCompile(fmt.Sprintf(`a=%s:(\S+)`, name)).FindStringSubmatch(response.Body.String())[1]
	}
	return &client{
		world: w, socket: w.bind(clientAddress(port)), certificate: certificate,
		username: attribute("ice-ufrag") + ":page", password: attribute("ice-pwd"),
	}
}

func clientAddress(port uint16) netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr("203.0.113.5"), port)
}

// check returns the response to a connectivity check from a socket, or nil.
func (c *client) check(from *memorySocket) *stun.Message {
	request := stun.MustBuild(stun.TransactionID, stun.BindingRequest, stun.NewUsername(c.username),
		stun.NewShortTermIntegrity(c.password), stun.Fingerprint)
	_, _ = from.WriteToUDPAddrPort(request.Raw, serverAddress)
	c.advance(2 * oneWay)
	if len(from.arriving) == 0 {
		return nil
	}
	response := &stun.Message{Raw: (<-from.arriving).data}
	require.NoError(c, response.Decode())
	require.Equal(c, request.TransactionID, response.TransactionID)
	return response
}

// open runs the handshakes of DTLS and SCTP.
func (c *client) open(options ...sctp.ClientOption) error {
	incoming := make(chan []byte, 4096)
	go func() {
		buffer := make([]byte, maxDatagram)
		for {
			n, _, err := c.socket.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			offerTo(incoming, buffer[:n])
		}
	}()
	conn, err := dtls.ClientWithOptions(newSessionConn(c.socket, serverAddress, incoming), net.UDPAddrFromAddrPort(serverAddress),
		dtls.WithCertificates(c.certificate), dtls.WithInsecureSkipVerify(true), dtls.WithLoggerFactory(silent()))
	require.NoError(c, err)
	c.conn = conn
	c.Cleanup(func() {
		_ = conn.Close()
		_ = c.socket.Close()
		c.advance(time.Second)
	})
	if err := conn.Handshake(); err != nil {
		return err
	}
	c.association, err = sctp.ClientWithOptions(append(options, sctp.WithNetConn(conn), sctp.WithLoggerFactory(silent()))...)
	require.NoError(c, err)
	c.Cleanup(func() { _ = c.association.Close() })
	c.stream, err = c.association.OpenStream(streamID, sctp.PayloadTypeWebRTCBinary)
	c.advance(time.Second)
	return err
}

// connect returns a client with an open data channel.
func (w *world) connect(port uint16) *client {
	c := w.offer(port)
	require.NotNil(w, c.check(c.socket))
	require.NoError(w, c.open())
	w.take(&w.sent)
	return c
}

func (c *client) write(message []byte) {
	_, err := c.stream.WriteSCTP(message, sctp.PayloadTypeWebRTCBinary)
	require.NoError(c, err)
}

// read returns the messages that come within a time.
func (c *client) read(within time.Duration) (messages []string) {
	require.NoError(c, c.stream.SetReadDeadline(time.Now().Add(within)))
	buffer := make([]byte, maxFrame)
	for {
		n, payloadType, err := c.stream.ReadSCTP(buffer)
		if err != nil {
			return messages
		}
		require.Equal(c, sctp.PayloadTypeWebRTCBinary, payloadType, "a browser ignores any other")
		messages = append(messages, string(buffer[:n]))
	}
}
