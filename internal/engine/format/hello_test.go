package format_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/wire"
)

func sampleHello() format.Hello {
	return format.Hello{
		Secret: format.Secret{1, 2, 3, 4, 5, 6, 7, 8},
		Codec:  "c", Handshake: "h", Window: "w:x=1", Sequencers: []string{"a", "a", "b", "a"},
		MaxMessage: 1000, LinkMTU: 1500, Bandwidth: 5000, ReceiveBuffer: 1 << 20, Token: []byte("tk"),
	}
}

const (
	// The secret, the four numbers, the four strings, and three runs of sequencers.
	sampleHelloBytes = "0102030405060708 e807 dc0b 8827 808040 0163 0168 05773a783d31 02746b 02000161 01010162 0100 00"
	extensionsBytes  = "03 782079" // "x y"
)

func TestHelloHasItsBytes(t *testing.T) {
	for extensions, digits := range map[plugin.Extensions]string{"": sampleHelloBytes, "x y": sampleHelloBytes + extensionsBytes} {
		hello := sampleHello()
		hello.Extensions = extensions
		require.Equal(t, unhex(t, digits), hello.Encode())

		parsed, err := format.ParseHello(unhex(t, digits))
		require.NoError(t, err)
		require.Equal(t, hello, parsed)
	}
}

func TestHelloIgnoresFieldsAddedLater(t *testing.T) {
	for trailer, extensions := range map[string]plugin.Extensions{
		extensionsBytes + "010203": "x y",
		"00 010203":                "",
		"ff":                       "", // no list at all, which a peer without extensions ignores too
		"09 78":                    "",
	} {
		want := sampleHello()
		want.Extensions = extensions
		parsed, err := format.ParseHello(unhex(t, sampleHelloBytes+trailer))
		require.NoError(t, err, trailer)
		require.Equal(t, want, parsed, trailer)
	}
}

func TestHelloThatIsCutShortIsMalformed(t *testing.T) {
	encoded := unhex(t, sampleHelloBytes)
	for size := range encoded {
		_, err := format.ParseHello(encoded[:size])
		require.ErrorIs(t, err, wire.ErrMalformed, "cut to %d bytes", size)
	}
}

func TestHelloFieldsAreHeldToTheirRanges(t *testing.T) {
	for name, set := range map[string]func(h *format.Hello, beyond int){
		"token":           func(h *format.Hello, n int) { h.Token = make([]byte, format.MaxToken+n) },
		"least buffer":    func(h *format.Hello, n int) { h.ReceiveBuffer = format.MinReceiveBuffer - int64(n) },
		"largest buffer":  func(h *format.Hello, n int) { h.ReceiveBuffer = format.MaxReceiveBuffer + int64(n) },
		"half the buffer": func(h *format.Hello, n int) { h.MaxMessage = int(h.ReceiveBuffer/2) + n },
		"bandwidth":       func(h *format.Hello, n int) { h.Bandwidth = format.MaxBandwidth + int64(n) },
		"link MTU":        func(h *format.Hello, n int) { h.LinkMTU = 1<<16 + n },
		"channels": func(h *format.Hello, n int) {
			h.Sequencers = append(slices.Repeat([]string{"a"}, wire.MaxChannels-1+n), "b")
		},
	} {
		for beyond, want := range []error{nil, wire.ErrMalformed} {
			hello := sampleHello()
			set(&hello, beyond)
			_, err := format.ParseHello(hello.Encode())
			require.Equal(t, want, err, "%s, %d beyond the limit", name, beyond)
		}
	}
}

func TestHelloCannotReferToASequencerThatItHasNotSpelledOut(t *testing.T) {
	_, err := format.ParseHello(unhex(t, strings.Replace(sampleHelloBytes, "0100 00", "0103 00", 1)))
	require.ErrorIs(t, err, wire.ErrMalformed)
}

func TestParsedHelloOutlivesItsDatagram(t *testing.T) {
	datagram := unhex(t, sampleHelloBytes)
	parsed, err := format.ParseHello(datagram)
	require.NoError(t, err)
	clear(datagram)
	require.Equal(t, sampleHello(), parsed)
}

func FuzzHello(f *testing.F) {
	f.Add(unhex(f, sampleHelloBytes))
	f.Add(unhex(f, sampleHelloBytes+extensionsBytes))
	unprintable := sampleHello()
	unprintable.Codec, unprintable.Handshake, unprintable.Window, unprintable.Sequencers = "\x1b", "\n", "\x00", []string{"\r"}
	f.Add(unprintable.Encode())
	f.Fuzz(func(t *testing.T, src []byte) {
		hello, err := format.ParseHello(src)
		if err != nil {
			return
		}
		require.LessOrEqual(t, len(hello.Sequencers), wire.MaxChannels)
		for _, name := range append([]string{hello.Codec, hello.Handshake, hello.Window}, hello.Sequencers...) {
			require.Equal(t, format.Printable([]byte(name)), name)
		}
		again, err := format.ParseHello(hello.Encode())
		require.NoError(t, err)
		require.Equal(t, hello, again)
	})
}
