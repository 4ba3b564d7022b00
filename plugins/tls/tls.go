package tls

import (
	"crypto/tls"
	"fmt"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/plugin"
)

// Config holds the settings. The zero Config dials servers that the system's CAs vouch for.
// Accepting requires a certificate or AnyServer.
type Config struct {
	// TLS has the certificates, CAs, protocols and callbacks. It may be nil. New takes a
	// clone, and never modifies it. The version is always TLS 1.3, without resumption.
	TLS *tls.Config
	// AnyServer skips the check of the server's certificate, and lets a host that has none
	// accept with a throwaway one. Someone on the path can then pose as the server.
	AnyServer bool
	// Interval is how long a dialer waits before it retransmits. It should be longer than
	// the round trip. Default 200 ms.
	Interval time.Duration

	// These are set only in text, since a program can set the same in TLS.
	certFile, caFile, clientCAFile, serverName word
	keyFile                                    hiddenWord
	protocols                                  protocolList
}

// Format prints the Config without the contents of TLS, whatever the verb, since those
// include private keys.
func (c Config) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "{TLS:%p AnyServer:%t Interval:%v}", c.TLS, c.AnyServer, c.Interval)
}

var spec = plugin.Spec[Config]{
	Name:    "tls",
	Summary: "TLS 1.3: checks X.509 certificates, then encrypts and authenticates every frame",
	Settings: func(c *Config) []plugin.Setting {
		const pemFile = "the path of a PEM file"
		return []plugin.Setting{
			plugin.Text("cert", &c.certFile, unset, pemFile, "this host's certificate chain, leaf first"),
			plugin.Text("key", &c.keyFile, unset, pemFile, "the private key of cert"),
			plugin.Text("ca", &c.caFile, unset, pemFile, "the CAs that vouch for a dialed host, in place of the system's"),
			plugin.Text("clientca", &c.clientCAFile, unset, pemFile, "require a client certificate from one of these CAs"),
			plugin.Text("servername", &c.serverName, unset, "a host name or an IP address", "the name that a dialed host must prove, in place of the dialed one"),
			plugin.Text("alpn", &c.protocols, unset, "names of 1 to 255 bytes, joined by "+protocolSeparator, "application protocols, of which both sides must share one"),
			plugin.Bool("anyserver", &c.AnyServer, "skip the check of the server's certificate, and accept with a throwaway one"),
			plugin.Duration("interval", &c.Interval, 200*time.Millisecond, 10*time.Millisecond, 5*time.Second, "time before a dialer retransmits"),
		}
	},
}

// New returns the plugin. It reads the files that the settings name, once.
func New(cfg Config) handshake.Factory {
	loaded := new(loadedConfig)
	loading := spec
	loading.Check = loaded.load // so that a bad file is reported like any bad setting
	info := plugin.Describe(loading, &cfg, New)
	info.Nondeterministic = true
	return handshake.Factory{
		Info:         info,
		StaticSecret: loaded.derivedSecret,
		Check: func(initiator bool) error {
			if info.Err != nil {
				return info.Err
			}
			return loaded.checkRole(initiator)
		},
		New: func(p handshake.Params) handshake.Handshake {
			if p.Initiator {
				return &initiator{session: session{params: p}, cfg: loaded}
			}
			return &responder{session: session{params: p}, cfg: loaded}
		},
	}
}

func (c *Config) check() error {
	switch {
	case (c.certFile == "") != (c.keyFile == ""):
		return errors.New("cert and key go together; set both, to the same file if it holds both")
	case c.AnyServer && c.caFile != "":
		return errors.New("ca names CAs to check against, and anyserver skips the check; keep one")
	case c.TLS != nil && c.TLS.MaxVersion != 0 && c.TLS.MaxVersion < tls.VersionTLS13:
		return errors.New("the tls.Config's MaxVersion rules out TLS 1.3, which is the only version here")
	}
	return nil
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
