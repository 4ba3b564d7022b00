//go:build !js

package webrtc

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/pion/dtls/v3/pkg/crypto/selfsign"

	"github.com/porous-go/porous"
)

// socketBuffer is asked of the system, since all browsers share one socket.
const socketBuffer = 4 << 20

var (
	errFull       = errors.New("the server has all the sessions that it allows")
	errHalfOpen   = errors.New("the server has too many half-open sessions")
	errSourceFull = errors.New("this address has all the sessions that one may have")
	errClosed     = errors.New("the server is closed")
)

// Server joins browsers to a host. It is the [net/http.Handler] for their signalling, and
// owns the UDP port of their data channels.
type Server struct {
	config      Config
	socket      socket
	certificate tls.Certificate
	offers      *sourceLimiter
	// receive passes a frame to the host.
	receive func(frame []byte, from netip.AddrPort)

	ctx              context.Context
	cancel           context.CancelFunc
	sessions, reader sync.WaitGroup

	// The host takes mu as it sends, so no holder of mu may block or call the host.
	mu         sync.RWMutex
	byUsername map[string]*session
	byAddress  map[netip.AddrPort]*session
	perSource  map[netip.Prefix]int
	halfOpen   int
}

// socket is a [*net.UDPConn], or a test's network in virtual time.
type socket interface {
	ReadFromUDPAddrPort([]byte) (int, netip.AddrPort, error)
	WriteToUDPAddrPort([]byte, netip.AddrPort) (int, error)
	LocalAddr() net.Addr
	Close() error
}

// attachFunc is [porous.Host.Attach].
type attachFunc func(send func([]byte, netip.AddrPort)) (receive func([]byte, netip.AddrPort))

// Listen opens a UDP address, such as "127.0.0.1:7778", for browsers to connect to host
// through. They are peers like any other, with their real addresses.
func Listen(host *porous.Host, address string, config Config) (*Server, error) {
	if host == nil {
		return nil, invalid("the host is nil")
	}
	conn, err := net.ListenPacket("udp", address)
	if err != nil {
		return nil, fmt.Errorf("listen for browsers: %w", err)
	}
	udp := conn.(*net.UDPConn)
	_ = udp.SetReadBuffer(socketBuffer) // a smaller one only makes bursts likelier to be lost
	server, err := serve(udp, host.Attach, config)
	if err != nil {
		return nil, errors.Join(err, udp.Close())
	}
	return server, nil
}

func serve(socket socket, attach attachFunc, config Config) (*Server, error) {
	s := &Server{
		config:     config.withDefaults(),
		socket:     socket,
		perSource:  map[netip.Prefix]int{},
		byUsername: map[string]*session{},
		byAddress:  map[netip.AddrPort]*session{},
	}
	s.config.Origins = slices.Clone(config.Origins)
	s.config.Public = slices.Clone(config.Public)
	if len(config.Public) == 0 {
		s.config.Public = []netip.AddrPort{s.Addr()}
	}
	err := s.config.check()
	if err != nil {
		return nil, err
	}
	s.certificate, err = selfsign.GenerateSelfSigned()
	if err != nil {
		return nil, fmt.Errorf("make a DTLS certificate: %w", err)
	}
	s.offers = newSourceLimiter(s.config.OfferRate)
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.receive = attach(s.send)
	s.reader.Go(s.readSocket)
	return s, nil
}

// Addr returns the UDP address that the server listens on.
func (s *Server) Addr() netip.AddrPort {
	return unmap(s.socket.LocalAddr().(*net.UDPAddr).AddrPort())
}

// Close ends every data channel, and closes the UDP port. It leaves the host open. Close
// the host first, so that its browsers get their last messages and its reason.
func (s *Server) Close() error {
	s.mu.Lock()
	s.cancel() // under the lock, so that no session starts after it
	s.mu.Unlock()
	s.sessions.Wait()
	err := s.socket.Close()
	s.reader.Wait()
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}

// start gives an offer a half-open session, if the limits allow one.
func (s *Server) start(o offer, source netip.Prefix) (*session, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.ctx.Err() != nil:
		return nil, errClosed
	case len(s.byUsername) >= s.config.MaxSessions:
		return nil, errFull
	case s.halfOpen >= s.config.MaxHalfOpen:
		return nil, errHalfOpen
	case s.perSource[source] >= s.config.MaxPerSource:
		return nil, errSourceFull
	}
	session := newSession(o)
	s.byUsername[session.username()] = session
	s.halfOpen++
	session.source = source
	s.perSource[source]++
	s.sessions.Go(func() { s.run(session) })
	return session, nil
}

// run is a session's whole life.
func (s *Server) run(session *session) {
	defer s.remove(session)
	channel, err := session.open(s.ctx, s.socket, s.certificate)
	s.mu.Lock()
	s.halfOpen--
	s.mu.Unlock()
	if err != nil {
		return // the browser's Dial reports it
	}
	session.opened.Store(true)
	channel.carry(s.ctx, session.outgoing, func(frame []byte) { s.receive(frame, session.remote) })
}

func (s *Server) remove(session *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.byUsername, session.username())
	delete(s.byAddress, session.remote)
	s.perSource[session.source]--
	if s.perSource[session.source] == 0 {
		delete(s.perSource, session.source)
	}
}

func (s *Server) sessionAt(address netip.AddrPort) *session {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.byAddress[address]
}

// send takes a frame from the host, and must not block.
func (s *Server) send(frame []byte, to netip.AddrPort) {
	if session := s.sessionAt(to); session != nil {
		offerTo(session.outgoing, frame)
	}
}

// offerTo queues a copy of a datagram, or drops it if the queue is full.
func offerTo(queue chan<- []byte, datagram []byte) {
	select {
	case queue <- slices.Clone(datagram):
	default:
	}
}

func unmap(address netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}
