package tls

import (
	"cmp"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"slices"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/handshake"
)

// loadedConfig is a Config with the contents of its files. It makes each connection's tls.Config.
type loadedConfig struct {
	Config
	certificates       []tls.Certificate
	rootCAs, clientCAs []*x509.Certificate
	// base is the user's tls.Config with the settings applied.
	base      *tls.Config
	throwaway func() (tls.Certificate, error)
}

func (c *loadedConfig) load(cfg Config) error {
	c.Config = cfg
	err := cfg.check()
	if err != nil {
		return err
	}
	c.certificates, err = readKeyPair(cfg.certFile, cfg.keyFile)
	if err != nil {
		return err
	}
	c.rootCAs, err = readCAs("ca", cfg.caFile)
	if err != nil {
		return err
	}
	c.clientCAs, err = readCAs("clientca", cfg.clientCAFile)
	if err != nil {
		return err
	}
	c.base = c.withSettings(cmp.Or(cfg.TLS, new(tls.Config)))
	c.throwaway = sync.OnceValues(newThrowawayCertificate)
	return nil
}

// derivedSecret is a hash of the first certificate's private key. It is nil if there is none, or if
// the key cannot be read, as in a hardware module.
func (c *loadedConfig) derivedSecret() []byte {
	if c.base == nil || len(c.base.Certificates) == 0 {
		return nil
	}
	key, err := x509.MarshalPKCS8PrivateKey(c.base.Certificates[0].PrivateKey)
	if err != nil {
		return nil
	}
	sum := sha256.Sum256(append([]byte("porous static secret"), key...))
	return sum[:]
}

// withSettings returns a clone of the user's config, to which the settings have been added.
func (c *loadedConfig) withSettings(users *tls.Config) *tls.Config {
	config := users.Clone()
	config.MinVersion = tls.VersionTLS13
	config.SessionTicketsDisabled = true
	config.Certificates = slices.Concat(c.certificates, config.Certificates)
	config.NextProtos = slices.Concat([]string(c.protocols), config.NextProtos)
	config.ServerName = cmp.Or(string(c.serverName), config.ServerName)
	config.InsecureSkipVerify = config.InsecureSkipVerify || c.AnyServer
	config.RootCAs = withCAs(config.RootCAs, c.rootCAs)
	config.ClientCAs = withCAs(config.ClientCAs, c.clientCAs)
	if len(c.clientCAs) > 0 {
		config.ClientAuth = tls.RequireAndVerifyClientCert
	}
	return config
}

// withCAs does not modify pool, which may be nil.
func withCAs(pool *x509.CertPool, authorities []*x509.Certificate) *x509.CertPool {
	if len(authorities) == 0 {
		return pool
	}
	pool = cmp.Or(pool, x509.NewCertPool()).Clone()
	for _, authority := range authorities {
		pool.AddCert(authority)
	}
	return pool
}

// checkRole lets any valid config dial, since it has the dialed name and the system's CAs to go by.
func (c *loadedConfig) checkRole(initiator bool) error {
	if initiator || c.AnyServer || c.hasCertificate() {
		return nil
	}
	return errors.New("to accept, set cert and key, give a tls.Config with a certificate, or set anyserver to use a throwaway one that no client can check")
}

func (c *loadedConfig) hasCertificate() bool {
	return len(c.base.Certificates) > 0 || c.base.GetCertificate != nil || c.base.GetConfigForClient != nil
}

func (c *loadedConfig) forClient(p handshake.Params) *tls.Config {
	config := c.base.Clone()
	config.ServerName = cmp.Or(config.ServerName, p.ServerName)
	setClock(config, p.Time)
	return config
}

func (c *loadedConfig) forServer(p handshake.Params) (*tls.Config, error) {
	config := c.base.Clone()
	if c.AnyServer && len(config.Certificates) == 0 && config.GetCertificate == nil {
		certificate, err := c.throwaway()
		if err != nil {
			return nil, err
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	setClock(config, p.Time)
	showPeerAddr(config, p.Addr)
	choose := config.GetConfigForClient
	if choose == nil {
		return config, nil
	}
	config.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		hello.Conn = addrConn{p.Addr}
		chosen, err := choose(hello)
		if chosen == nil || err != nil {
			return nil, err
		}
		chosen = c.withSettings(chosen) // or the callback would undo clientca
		setClock(chosen, p.Time)
		showPeerAddr(chosen, p.Addr)
		return chosen, nil
	}
	return config, nil
}

// setClock stops the clock at the first event, since a handshake lasts only seconds.
func setClock(config *tls.Config, now time.Time) {
	if config.Time == nil {
		config.Time = func() time.Time { return now }
	}
}
