package format_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
)

func TestRefusalCarriesItsCodeAndThePeersText(t *testing.T) {
	refusal := format.Refusal{Code: format.RefusedFull, Text: "ours", ForPeer: "no"}
	frame := refusal.AppendFrame(nil, 7, format.BaseMTU)
	require.Equal(t, unhex(t, "a3 00000007 02 6e6f"), frame)

	parsed := format.ParseRefusal(frame[format.EnvelopeSize:])
	require.Equal(t, &format.Refusal{Code: format.RefusedFull, Text: "no"}, parsed)
	require.EqualError(t, parsed, "connection refused: no")
}

func TestRefusalIsCutToFit(t *testing.T) {
	const header = format.EnvelopeSize + 1
	refusal := format.Refusal{ForPeer: strings.Repeat("x", 2000)}
	for limit, want := range map[int]int{header: header, 100: 100, format.BaseMTU: header + format.MaxReason} {
		require.Len(t, refusal.AppendFrame(nil, 7, limit), want)
	}
}

func TestRefusalIsTheErrorOfItsCodeAndOfItsCause(t *testing.T) {
	cause := errors.New("banned")
	for code := range format.RefusalCode(4) {
		refusal := &format.Refusal{Code: code, Cause: cause}
		require.ErrorIs(t, refusal, fault.ErrRefused)
		require.ErrorIs(t, refusal, cause)
		require.Equal(t, code == 1, errors.Is(refusal, fault.ErrIncompatible))
		require.Equal(t, code == 2, errors.Is(refusal, fault.ErrHostFull))
	}
}

func TestUntrustedTextCannotControlATerminal(t *testing.T) {
	require.Equal(t, "?[2Jné ??", format.Printable([]byte("\x1b[2Jné \n\u202e")))
}

func FuzzRefusal(f *testing.F) {
	f.Add(byte(1), []byte("no\x1b\xff"))
	f.Fuzz(func(t *testing.T, code byte, text []byte) {
		refusal := format.ParseRefusal(append([]byte{code}, text...))
		require.Equal(t, format.RefusalCode(code), refusal.Code)
		require.Equal(t, format.Printable([]byte(refusal.Text)), refusal.Text)
	})
}
