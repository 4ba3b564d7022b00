//go:build !js

package webrtc

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/logging"
)

const (
	// openTimeout is how long a session may be half-open. A host gives its own handshake as long.
	openTimeout = 10 * time.Second
	// flightInterval is DTLS's first retransmission timeout. Its default of 1 s would be most
	// of the time that a lossy link takes to connect.
	flightInterval = 250 * time.Millisecond
	// queueLength holds a host's burst of frames to one peer, or a browser's to the server.
	queueLength = 128
)

// session is one browser's way from its offer to a data channel.
type session struct {
	offer offer
	// source is where the offer came from.
	source netip.Prefix
	// The server's ICE credentials.
	ufrag, password string
	// remote is the browser's address. It is set once, under the server's lock, before bound is closed.
	remote netip.AddrPort
	bound  chan struct{}
	// incoming holds the browser's DTLS datagrams, and outgoing the host's frames.
	incoming, outgoing chan []byte
	// opened says that the data channel has opened.
	opened atomic.Bool
	// handshakeDatagrams is the socket reader's count.
	handshakeDatagrams int
}

func newSession(o offer) *session {
	return &session{
		offer:    o,
		ufrag:    rand.Text()[:16],
		password: rand.Text(),
		bound:    make(chan struct{}),
		incoming: make(chan []byte, queueLength),
		outgoing: make(chan []byte, queueLength),
	}
}

// username is what the browser's checks bear (RFC 8445, section 7.2.2).
func (s *session) username() string { return s.ufrag + ":" + s.offer.ufrag }

// open waits for the first check, and then runs the handshakes of DTLS and SCTP.
func (s *session) open(ctx context.Context, socket socket, certificate tls.Certificate) (*dataChannel, error) {
	ctx, cancel := context.WithTimeout(ctx, openTimeout)
	defer cancel()
	select {
	case <-s.bound:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	// As DTLS's server, we send no more than a cookie until the address is validated.
	conn, err := dtls.ServerWithOptions(newSessionConn(socket, s.remote, s.incoming), net.UDPAddrFromAddrPort(s.remote),
		dtls.WithCertificates(certificate),
		dtls.WithCipherSuites(dtls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256),
		dtls.WithClientAuth(dtls.RequireAnyClientCert),
		dtls.WithVerifyPeerCertificate(s.verifyFingerprint),
		// No media is sent, but browsers offer SRTP and the handshake must agree on a profile.
		dtls.WithSRTPProtectionProfiles(dtls.SRTP_AEAD_AES_128_GCM, dtls.SRTP_AES128_CM_HMAC_SHA1_80),
		dtls.WithFlightInterval(flightInterval),
		dtls.WithLoggerFactory(silent()))
	if err != nil {
		return nil, err
	}
	err = conn.HandshakeContext(ctx)
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return openDataChannel(ctx, conn)
}

func (s *session) verifyFingerprint(certificates [][]byte, _ [][]*x509.Certificate) error {
	if len(certificates) == 0 || sha256.Sum256(certificates[0]) != s.offer.fingerprint {
		return errors.New("the certificate is not the one that the offer names")
	}
	return nil
}

// silent keeps pion from writing to the standard error about what strangers send.
func silent() logging.LoggerFactory {
	return &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled}
}
