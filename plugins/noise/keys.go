package noise

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"

	flynn "github.com/flynn/noise"
	"github.com/pkg/errors"
)

const keySize, tagSize = 32, 16

// A key's text names its kind, so that a secret is not pasted where a public key belongs.
const (
	publicPrefix  = "public-"
	privatePrefix = "private-"
	sharedPrefix  = "shared-"

	noKey  = "none"
	hidden = "(hidden)"
)

// PublicKey is what a host is known by. The zero PublicKey is no key. The identity
// that an admission hook sees converts to it: PublicKey(request.Identity).
type PublicKey [keySize]byte

// ParsePublicKey reads what [PublicKey.String] wrote.
func ParsePublicKey(text string) (PublicKey, error) { return parseKey(publicPrefix, []byte(text)) }

// String returns "public-" and 64 hexadecimal digits, or "none".
func (k PublicKey) String() string { return formatKey(publicPrefix, k) }

// MarshalText returns [PublicKey.String].
func (k PublicKey) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText is [ParsePublicKey].
func (k *PublicKey) UnmarshalText(text []byte) error {
	key, err := parseKey(publicPrefix, text)
	if err == nil {
		*k = key
	}
	return err
}

// PrivateKey is a host's own key. The zero PrivateKey is no key. Printing or
// logging it shows nothing of it: that takes [PrivateKey.Reveal].
type PrivateKey struct {
	secret secret
	public PublicKey
}

// GenerateKey returns a new key from crypto/rand.
func GenerateKey() PrivateKey { return newPrivateKey(randomKey()) }

// ParsePrivateKey reads what [PrivateKey.Reveal] wrote.
func ParsePrivateKey(text string) (PrivateKey, error) {
	var key PrivateKey
	err := key.UnmarshalText([]byte(text))
	return key, err
}

func newPrivateKey(key [keySize]byte) PrivateKey {
	if key == [keySize]byte{} {
		return PrivateKey{}
	}
	pair, err := flynn.DH25519.GenerateKeypair(bytes.NewReader(key[:]))
	if err != nil {
		panic("noise: X25519 is not available: " + err.Error()) // any 32 bytes are a key
	}
	return PrivateKey{secret: conceal(key), public: PublicKey(pair.Public)}
}

// Public returns the half that peers are given.
func (k PrivateKey) Public() PublicKey { return k.public }

// derivedSecret is a hash of the key, or nil if there is none.
func (k PrivateKey) derivedSecret() []byte {
	if k.secret == nil {
		return nil
	}
	sum := sha256.Sum256(append([]byte("porous static secret"), k.secret()...))
	return sum[:]
}

// Reveal returns "private-" and 64 hexadecimal digits, or "none".
func (k PrivateKey) Reveal() string { return k.secret.reveal(privatePrefix) }

// String says only whether there is a key.
func (k PrivateKey) String() string { return k.secret.describe() }

// UnmarshalText is [ParsePrivateKey].
func (k *PrivateKey) UnmarshalText(text []byte) error {
	key, err := parseKey(privatePrefix, text)
	if err == nil {
		*k = newPrivateKey(key)
	}
	return err
}

// PSK is a pre-shared key: a secret that both sides hold. The zero PSK is no key.
// Printing or logging it shows nothing of it: that takes [PSK.Reveal].
type PSK struct{ secret secret }

// GeneratePSK returns a new pre-shared key from crypto/rand.
func GeneratePSK() PSK { return PSK{conceal(randomKey())} }

// ParsePSK reads what [PSK.Reveal] wrote.
func ParsePSK(text string) (PSK, error) {
	var key PSK
	err := key.UnmarshalText([]byte(text))
	return key, err
}

// Reveal returns "shared-" and 64 hexadecimal digits, or "none".
func (k PSK) Reveal() string { return k.secret.reveal(sharedPrefix) }

// String says only whether there is a key.
func (k PSK) String() string { return k.secret.describe() }

// UnmarshalText is [ParsePSK].
func (k *PSK) UnmarshalText(text []byte) error {
	key, err := parseKey(sharedPrefix, text)
	if err == nil {
		k.secret = conceal(key)
	}
	return err
}

// secret is a function because no printer can look inside one. Nil is no key.
type secret func() []byte

func conceal(key [keySize]byte) secret {
	if key == [keySize]byte{} {
		return nil
	}
	return func() []byte { return key[:] }
}

func (s secret) reveal(prefix string) string {
	if s == nil {
		return noKey
	}
	return formatKey(prefix, [keySize]byte(s()))
}

func (s secret) describe() string {
	if s == nil {
		return noKey
	}
	return hidden
}

func randomKey() (key [keySize]byte) {
	_, _ = rand.Read(key[:]) // it never fails
	return key
}

func formatKey(prefix string, key [keySize]byte) string {
	if key == [keySize]byte{} {
		return noKey
	}
	return prefix + hex.EncodeToString(key[:])
}

// parseKey never quotes the text, which may be a secret with one wrong digit.
func parseKey(prefix string, text []byte) (key [keySize]byte, err error) {
	trimmed := strings.TrimSpace(string(text))
	if trimmed == noKey {
		return key, nil
	}
	digits, ok := strings.CutPrefix(trimmed, prefix)
	decoded, err := hex.DecodeString(digits)
	switch {
	case !ok:
		return key, errors.Errorf("the key must start with %q", prefix)
	case err != nil || len(decoded) != keySize:
		return key, errors.Errorf("the key must have %d hexadecimal digits after %q", 2*keySize, prefix)
	case [keySize]byte(decoded) == key:
		return key, errors.New("the key must not be all zeros")
	}
	return [keySize]byte(decoded), nil
}
