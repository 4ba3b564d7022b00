package plugin_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/plugins"
)

// password hides itself in String, but not in its errors.
type password string

func (p *password) String() string { return strings.Repeat("*", min(len(*p), 3)) }

func (p *password) UnmarshalText(text []byte) error {
	*p = password(text)
	if strings.Contains(string(text), "!") {
		return errors.New("bad password " + string(text))
	}
	return nil
}

type vaultConfig struct {
	Password password
	Rounds   int
}

type vault struct {
	plugin.Info
	cfg vaultConfig
}

func (vault) Slot() plugin.Slot { return plugin.Handshake }

func newVault(cfg vaultConfig) vault {
	spec := plugin.Spec[vaultConfig]{Name: "vault", Settings: func(c *vaultConfig) []plugin.Setting {
		return []plugin.Setting{plugin.Text("password", &c.Password, "", "a word", ""), plugin.Int("rounds", &c.Rounds, 3, 1, 10, "")}
	}}
	info := plugin.Describe(spec, &cfg, newVault)
	return vault{info, cfg}
}

var withVault = plugins.Catalog().With(newVault(vaultConfig{}))

const hexKey = "0a1b2c3d4e5f60718293a4b5c6d7e8f90a1b2c3d4e5f60718293a4b5c6d7e8f9"

func TestSecretReachesOnlyItsPlugin(t *testing.T) {
	const text = "default + Vault: PASSWORD = open \"sesame\",rounds=5+constant:rate=1500 kbps"
	redacted := withVault.Redact(text)
	require.Equal(t, "default + Vault: PASSWORD =(hidden),rounds=5+constant:rate=1500 kbps", redacted)
	require.Equal(t, redacted, withVault.Redact(redacted))

	stack, err := withVault.Parse(text)
	require.NoError(t, err)
	got := stack[len(stack)-2].(vault)
	require.Equal(t, vaultConfig{`open "sesame"`, 5}, got.cfg)
	require.NotContains(t, fmt.Sprintf("%+v", got.Info), "sesame")

	_, err = withVault.Parse(redacted)
	require.EqualError(t, err, "vault: password is (hidden); put its value back")
}

func TestErrorNeverShowsWhatMayBeASecret(t *testing.T) {
	for text, want := range map[string]string{
		"vault:sesame":                          "vault: unknown setting at position 1; it has password, rounds",
		"vault:sesame==":                        "unknown setting at position 1",
		"vault:pasword=sesame":                  `unknown setting "pasword"`,
		"vault:password:sesame":                 "unknown setting at position 1",
		"vault:password=sesame!":                "vault: password must be a word",
		"vault:rounds=sesame":                   "rounds must be a whole number",
		"vault:password=open,sesame":            "unknown setting at position 2",
		"vault:password=open,sesame=1":          "unknown setting at position 2",
		"vault:password=open+sesame":            "unknown plugin at position 2; the plugins are fixedwidth,",
		"vault:password=sesame,password=sesame": "password is set twice",
		"valut:password=sesame":                 `unknown plugin "valut"`,
		"vault password=sesame":                 "unknown plugin at position 1",
		"default+sesame-sesame-sesame":          "unknown plugin at position 2",
		"default:password=sesame":               "the preset default has no settings",
		"aimd:password=sesame":                  `unknown setting "password"`,
		"aimd:sesame-sesame-sesame":             "unknown setting at position 1",
		"aimd:initial=1;x=sesame":               "initial must be a whole number",
		"aimd:initial=sesame-sesame-sesame":     "initial must be a whole number",
	} {
		_, err := withVault.Parse(text)
		require.ErrorIs(t, err, plugin.ErrInvalid, text)
		require.ErrorContains(t, err, want, text)
		require.NotContains(t, err.Error(), "sesame", text)
	}
}

func TestErrorNamesAnOrdinaryTypingMistake(t *testing.T) {
	for text, want := range map[string]string{
		"aimd:gian=2":           `aimd: unknown setting "gian"`,
		"aimd:gian":             `aimd: unknown setting "gian"`,
		"aimd:initial=many":     `not "many"`,
		"constant:rat=1mbit":    `constant: unknown setting "rat"`,
		"varint:size=2":         `varint: unknown setting "size"; it has no settings`,
		"aimd:initial=2+nosie":  `unknown plugin "nosie"`,
		"noise:anyserver+aimdd": `unknown plugin "aimdd"`,
	} {
		_, err := withVault.Parse(text)
		require.ErrorContains(t, err, want, text)
	}
}

func TestRedactFindsSecretsInOtherText(t *testing.T) {
	for text, want := range map[string]string{
		`# - {stack: vault:password=sesame}`:              `# - {stack: vault:password=(hidden)}`,
		`cannot read vault:password=sesame: no such file`: `cannot read vault:password=(hidden): no such file`,
		`"vault:password=sesame-sesame-sesame!"`:          `"vault:password=(hidden)"`,
		`cannot read Vault:Password=sesame`:               `cannot read Vault:Password=(hidden)`,
		`# was vault: PASSWORD = sesame`:                  `# was vault: PASSWORD =(hidden)`,
		`bad flag -stack=vault:password=sesame`:           `bad flag -stack=vault:password=(hidden)`,
		`unknown key "psk=shared-0011"`:                   `unknown key "psk=(hidden)"`,
		"unknown command private-" + hexKey[:20]:          "unknown command private-(hidden)",
		"KEY=" + strings.ToUpper(hexKey) + "x1":           "KEY=(hidden)",
	} {
		require.Equal(t, want, withVault.Redact(text))
	}
	for _, text := range []string{
		"write KEY=A,B,C", "at rate=fast: no", "constant:rate=100.5mbit+redundant: broke", "seed 18446744073709551615",
		"rate=500kbit..100mbit", "noise:key=(hidden),server=public-" + hexKey + "+aimd",
	} {
		require.Equal(t, text, withVault.Redact(text))
	}
}
