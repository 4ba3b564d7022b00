//go:build !js

package webrtc

import (
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/pion/stun/v4"
)

const (
	// maxDatagram is Ethernet's MTU, which no browser exceeds.
	maxDatagram = 1500
	// After this many failed reads in a row, the reader pauses so as not to spin.
	eagerRetries = 32
	retryPause   = time.Millisecond
)

// readSocket tells STUN from DTLS (RFC 7983), until the socket is closed.
func (s *Server) readSocket() {
	buffer := make([]byte, maxDatagram)
	failures := 0
	for {
		n, from, err := s.socket.ReadFromUDPAddrPort(buffer)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // on Windows, a datagram that is too long is enough for that
			failures++
			if failures > eagerRetries {
				time.Sleep(retryPause)
			}
			continue
		}
		failures = 0
		from = unmap(from)
		if n > 0 && buffer[0] <= 3 {
			s.answerCheck(buffer[:n], from)
		} else if session := s.sessionAt(from); session != nil && session.takes(buffer[:n]) {
			offerTo(session.incoming, buffer[:n])
		}
	}
}

// answerCheck answers a connectivity check, which is all that a lite agent does (RFC 8445,
// section 7.3). It sends no check of its own, and nothing to a sender without the password.
func (s *Server) answerCheck(datagram []byte, from netip.AddrPort) {
	request := &stun.Message{Raw: datagram}
	var username stun.Username
	if request.Decode() != nil || request.Type != stun.BindingRequest || username.GetFrom(request) != nil {
		return
	}
	s.mu.RLock()
	session := s.byUsername[username.String()]
	s.mu.RUnlock()
	if session == nil {
		return
	}
	integrity := stun.NewShortTermIntegrity(session.password)
	if integrity.Check(request) != nil || !s.bind(session, from) {
		return
	}
	mapped := &stun.XORMappedAddress{IP: from.Addr().AsSlice(), Port: int(from.Port())}
	response, err := stun.Build(stun.NewTransactionIDSetter(request.TransactionID), stun.BindingSuccess, mapped, integrity, stun.Fingerprint)
	if err == nil {
		_, _ = s.socket.WriteToUDPAddrPort(response.Raw, from) // the browser repeats its check
	}
}

// bind ties a session to the source of its first check, and reports whether that is from.
//
// A session never moves, and never takes another's address. A check's source may be forged,
// and only the DTLS handshake proves it.
func (s *Server) bind(session *session, from netip.AddrPort) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	live := s.byUsername[session.username()] == session
	if live && !session.remote.IsValid() && s.byAddress[from] == nil {
		session.remote = from
		s.byAddress[from] = session
		close(session.bound)
	}
	return s.byAddress[from] == session
}
