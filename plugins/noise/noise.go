package noise

import (
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/plugin"
)

// ErrServerKey is in the error of a dial that reached a server which does not have the key
// [Config.Server].
var ErrServerKey = errors.New("the server's key is not the one that the client expects")

// Config holds the settings. Dialing requires Server or AnyServer, and accepting requires Key or
// AnyServer.
type Config struct {
	// Key is the host's own. Without one, each connection has a fresh key.
	Key PrivateKey
	// ExtraKeys are up to seven more keys that the host can prove when it accepts, so that its key
	// can be changed gradually. A client that expects one of them takes one more round trip. A
	// client that does not support extra keys must expect Key.
	ExtraKeys []PrivateKey
	// Server is the key that a host which is dialed must prove.
	Server PublicKey
	// AnyServer skips that check, and lets a host accept without a Key. Unless
	// there is a PSK, someone on the path can then pose as the server.
	AnyServer bool
	// Clients, unless nil, are the only keys that may connect to this host.
	Clients []PublicKey
	// PSK, if set, must be the same on both sides.
	PSK PSK
	// Interval is how long a dialer waits before it retransmits. Default 200 ms.
	Interval time.Duration

	// unreadable is the error from parsing a key that was given in text.
	unreadable error
}

var spec = plugin.Spec[Config]{
	Name:    "noise",
	Summary: "Noise XX: proves the server's key, then encrypts and authenticates every frame",
	Settings: func(c *Config) []plugin.Setting {
		const digits = " and 64 hexadecimal digits"
		return []plugin.Setting{
			keySetting(c, "key", &c.Key, noKey, privatePrefix+digits, "this host's own key"),
			keySetting(c, "extrakeys", (*privateKeyList)(&c.ExtraKeys), noKey, "private keys joined by "+listSeparator, "more keys that a client may expect of this host"),
			keySetting(c, "server", &c.Server, noKey, publicPrefix+digits, "the key that a dialed host must prove"),
			plugin.Bool("anyserver", &c.AnyServer, "skip the check of the server's key, and accept without a key"),
			keySetting(c, "clients", (*publicKeyList)(&c.Clients), anyKey, "public keys joined by "+listSeparator, "the only keys that may connect"),
			keySetting(c, "psk", &c.PSK, noKey, sharedPrefix+digits, "a pre-shared key that both sides must hold"),
			plugin.Duration("interval", &c.Interval, 200*time.Millisecond, 10*time.Millisecond, 5*time.Second, "time before a dialer retransmits"),
		}
	},
	Check: func(c Config) error {
		switch {
		case c.unreadable != nil:
			return c.unreadable
		case c.AnyServer && c.Server != PublicKey{}:
			return errors.New("server names a key to check, and anyserver skips the check; keep one")
		case c.Clients != nil && len(c.Clients) == 0:
			return errors.New("clients is empty, so nobody could connect; leave it out to allow any key")
		case slices.Contains(c.Clients, PublicKey{}):
			return errors.New("clients holds a key that is not set")
		case len(c.ExtraKeys) > 0 && c.Key.secret == nil:
			return errors.New("extrakeys is set, and key is not; set key to the one that the host shows first")
		case len(c.ExtraKeys) > maxExtraKeys:
			return errors.Errorf("extrakeys holds %d keys, and the limit is %d", len(c.ExtraKeys), maxExtraKeys)
		case slices.ContainsFunc(c.ExtraKeys, func(k PrivateKey) bool { return k.secret == nil }):
			return errors.New("extrakeys holds a key that is not set")
		}
		return nil
	},
}

// New returns the plugin.
func New(cfg Config) handshake.Factory {
	cfg.Clients = slices.Clone(cfg.Clients)
	cfg.ExtraKeys = slices.Clone(cfg.ExtraKeys)
	keys := newServerKeys(&cfg)
	return handshake.Factory{
		Info:         plugin.Describe(spec, &cfg, New),
		Check:        cfg.checkRole,
		StaticSecret: cfg.Key.derivedSecret,
		New: func(p handshake.Params) handshake.Handshake {
			if p.Initiator {
				return &initiator{cfg: &cfg, params: p}
			}
			return &responder{cfg: &cfg, keys: keys, params: p}
		},
	}
}

func (c *Config) checkRole(initiator bool) error {
	switch {
	case c.AnyServer:
	case initiator && c.Server == PublicKey{}:
		return errors.New("to dial, set server to the server's public key, or set anyserver to skip the check")
	case !initiator && c.Key.secret == nil:
		return errors.New("to accept, set key to this host's private key, or set anyserver to use fresh keys that no client can check")
	}
	return nil
}

// Module puts the plugin in an fx application's stack.
var Module = plugin.Module(New)
