package noise_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/plugins/noise"
)

func parse(settings string) (handshake.Factory, error) {
	plugins, err := plugin.Catalog{Plugins: []plugin.Plugin{noise.New(noise.Config{})}}.Parse("noise:" + settings)
	if err != nil {
		return handshake.Factory{}, err
	}
	return plugins[0].(handshake.Factory), nil
}

func digits(key string) string { return key[len(key)-64:] }

func TestKeysSurviveAStacksText(t *testing.T) {
	client, err := parse(fmt.Sprintf("server=%v,key=%s,psk=%s", serverKey.Public(), clientKey.Reveal(), psk.Reveal()))
	require.NoError(t, err)
	server, err := parse(fmt.Sprintf("key=%s,psk=%s,clients=%v/%v", serverKey.Reveal(), psk.Reveal(), serverKey.Public(), clientKey.Public()))
	require.NoError(t, err)
	require.Equal(t, "noise", server.Terms(), "no key goes into the hello")

	p := simtest.Connect(t, withFactories(client, server))
	_, identity := p.Server.Peer.Credentials()
	require.Equal(t, clientKey.Public(), noise.PublicKey(identity))
}

func TestDefaultsCanBeSpelledOut(t *testing.T) {
	for _, s := range noise.New(noise.Config{}).Settings {
		require.Equal(t, s.Default, s.Value)
		_, err := parse(s.Name + "=" + s.Default)
		require.NoError(t, err)
	}
}

func TestSecretsNeverShow(t *testing.T) {
	cfg := noise.Config{Key: serverKey, ExtraKeys: []noise.PrivateKey{extraKey}, PSK: psk}
	var shown bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d", "%q"} {
		fmt.Fprintf(&shown, strings.Repeat(verb, 3), cfg, struct{ cfg noise.Config }{cfg}, noise.New(cfg))
	}
	slog.New(slog.NewJSONHandler(&shown, nil)).Info("", "config", cfg, "key", serverKey)
	catalog := plugin.Catalog{Plugins: []plugin.Plugin{noise.New(noise.Config{})}}
	shown.WriteString(catalog.Redact("noise:key=" + serverKey.Reveal() + ",psk=" + psk.Reveal()))
	withExtras := "noise:key=" + serverKey.Reveal() + ",extrakeys=" + extraKey.Reveal() + "/" + extraKey.Reveal()
	require.Equal(t, "noise:key=(hidden),extrakeys=(hidden)", catalog.Redact(withExtras))
	for _, mistake := range []string{
		"extrakeys=" + extraKey.Reveal(), "extrakeys=" + extraKey.Reveal() + "/" + psk.Reveal(),
		"extrakeys=" + extraKey.Reveal() + "," + extraKey.Reveal(), "extrakeys=" + extraKey.Reveal() + extraKey.Reveal(),
		"key=" + serverKey.Reveal() + "0", "server=" + serverKey.Reveal(), "clients=" + psk.Reveal(), "psk=" + digits(psk.Reveal()),
		serverKey.Reveal(), serverKey.Reveal() + "=", "interval=" + psk.Reveal(), "anyserver+" + psk.Reveal(),
	} {
		_, err := parse(mistake)
		require.ErrorIs(t, err, porous.ErrInvalid)
		shown.WriteString(err.Error() + catalog.Redact("noise:"+mistake))
	}
	for _, secret := range []string{digits(serverKey.Reveal()), digits(extraKey.Reveal()), digits(psk.Reveal())} {
		var raw []byte
		_, err := fmt.Sscanf(secret[:16], "%x", &raw)
		require.NoError(t, err)
		for _, form := range []string{secret[:16], string(raw), strings.Trim(fmt.Sprintf("%d", raw), "[]")} {
			require.NotContains(t, shown.String(), form)
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	withExtras := "key=" + serverKey.Reveal() + ",extrakeys=" + extraKey.Reveal()
	for settings, want := range map[string]string{
		"key=" + serverKey.Public().String():    `key: the key must start with "private-"`,
		"server=public-12":                      "server: the key must have 64 hexadecimal digits",
		"psk=shared-" + strings.Repeat("0", 64): "psk: the key must not be all zeros",
		"psk=":                                  "psk: the key must start",
		"clients=":                              "clients: the key must start",
		"clients=none":                          "clients holds a key that is not set",
		"anyserver,server=" + serverKey.Public().String(): "keep one",

		"extrakeys=" + extraKey.Reveal():                      "extrakeys is set, and key is not",
		withExtras + "/":                                      `extrakeys: the key must start with "private-"`,
		withExtras + "/none":                                  "extrakeys holds a key that is not set",
		withExtras + strings.Repeat("/"+extraKey.Reveal(), 7): "extrakeys holds 8 keys, and the limit is 7",
	} {
		_, err := parse(settings)
		require.ErrorContains(t, err, want)
	}
	require.ErrorContains(t, noise.New(noise.Config{Clients: []noise.PublicKey{}}).Err, "nobody could connect")
}

func TestCheckSaysWhatIsMissing(t *testing.T) {
	bare := noise.New(noise.Config{})
	require.NoError(t, bare.Err)
	require.ErrorContains(t, bare.Check(true), "to dial, set server")
	require.ErrorContains(t, bare.Check(false), "to accept, set key")
	require.Error(t, noise.New(noise.Config{Key: clientKey, PSK: psk}).Check(true), "only anyserver skips the check")
}

func TestPublicKeyIsTextInJSON(t *testing.T) {
	text, err := json.Marshal(serverKey.Public())
	require.NoError(t, err)
	require.Equal(t, `"`+serverKey.Public().String()+`"`, string(text))
}

func FuzzKeyText(f *testing.F) {
	for _, prefix := range []string{"public-", "private-", "shared-", ""} {
		f.Add(prefix + strings.Repeat("aB", 32) + "\n")
	}
	f.Add("none")
	f.Fuzz(func(t *testing.T, text string) {
		canonical := strings.ToLower(strings.TrimSpace(text))
		if key, err := noise.ParsePublicKey(text); err == nil {
			require.Equal(t, canonical, key.String())
		}
		if key, err := noise.ParsePrivateKey(text); err == nil {
			require.Equal(t, canonical, key.Reveal())
		}
		if key, err := noise.ParsePSK(text); err == nil {
			require.Equal(t, canonical, key.Reveal())
		}
	})
}
