package main

import (
	"errors"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/plugins/noise"
)

func reported(call func() error) (code, string) {
	var out errorBuffer
	result := report(&out, call)
	return result, goString(&out[0])
}

func TestPanicBecomesAnErrorThatShowsOnlyARuntimeFault(t *testing.T) {
	result, text := reported(func() error { panic("the password") })
	require.Equal(t, codeOther, result)
	require.Equal(t, "internal error: the library panicked with a string", text)

	var none []error
	_, text = reported(func() error { return none[0] })
	require.Contains(t, text, "index out of range")
}

func TestErrorNeedsNoBuffer(t *testing.T) {
	require.Equal(t, codeInvalid, report(nil, func() error { return invalid("wrong") }))
}

func TestLongMessageIsCutBetweenCharacters(t *testing.T) {
	_, text := reported(func() error { return errors.New(strings.Repeat("é", 300)) })
	require.Equal(t, strings.Repeat("é", 255), text)
}

func TestBadConfigNamesItsCause(t *testing.T) {
	for want, cfg := range map[string]config{
		"IP address and a port":        {address: cString("localhost:7777")},
		`"nosuch"`:                     {stack: cString("realtime+nosuch")},
		`unknown plugin ""`:            {stack: cString("")},
		"at most 1024":                 {channels: ^uint32(0), sequencers: new(*byte)},
		"sequencers[0]: it must name":  {sequencers: new(cString("bbr"))},
		"one sequencer, and no other":  {sequencers: new(cString("unordered+bbr"))},
		"sequencers[1]":                {channels: 2, sequencers: &[]*byte{nil, cString("nosuch")}[0]},
		"the token is NULL":            {tokenLength: 1},
		"the token of 134217729 bytes": {token: unsafe.Pointer(new(byte)), tokenLength: maxDataSize + 1},
		"the token of 134217728 bytes": {token: unsafe.Pointer(new(byte)), tokenLength: maxDataSize},
		"768":                          config{}.withToken(strings.Repeat("x", 769)),
		"Timeout":                      {timeoutMs: 1},
		"MaxMessage":                   {maxMessage: ^uint32(0)},
	} {
		host, err := openLoopback(t, cfg)
		requireCode(t, codeInvalid, err)
		require.ErrorContains(t, err, want)
		require.Zero(t, host)
	}
}

func TestHostAcceptsOnlyAtAnAddressThatItWasGiven(t *testing.T) {
	err := open(unsafe.Pointer(&config{accept: 1}), configSize, new(handle))
	requireCode(t, codeInvalid, err)
	require.ErrorContains(t, err, "needs an address")
}

func TestNoErrorShowsASecretThatIsMistypedOrMisplaced(t *testing.T) {
	key := noise.GenerateKey().Reveal()
	secret := key[len(key)-32 : len(key)-16]
	host, err := openLoopback(t, config{})
	require.NoError(t, err)

	for _, text := range []string{key, "noise:key=" + key + "0", "noise:server=" + key, "noise:kye=" + key, "nois:key=" + key, key + ":7777"} {
		errs := []error{connect(host, cString(text), new(handle))}
		for _, cfg := range []config{
			{stack: cString(text)},
			{address: cString(text)},
			{sequencers: new(cString(text))},
			config{}.withToken(strings.Repeat(text, 20)),
		} {
			_, err := openLoopback(t, cfg)
			errs = append(errs, err)
		}
		for _, err := range errs {
			requireCode(t, codeInvalid, err)
			require.NotContains(t, err.Error(), secret)
		}
	}
}
