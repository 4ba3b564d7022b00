package opening_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
)

func TestNeitherSideUsesAnExtensionThatADialsTokenLeftNoRoomFor(t *testing.T) {
	a, b := newOffer(1), newOffer(2)
	a.Hello.Extensions = format.Union(format.ExtensionCancel, format.ExtensionLatest)
	full := a.Hello
	full.Token = make([]byte, format.MaxToken)
	for len(full.Encode()) <= handshake.MaxHello {
		full.Codec += "c"
	}
	a.Hello.Codec = full.Codec
	b.Hello = a.Hello

	dialer, listener := newSide(t, a, dialerID), newSide(t, b, listenerID)
	var err error
	dialer.Dial, err = a.DialWith(full.Token)
	require.NoError(t, err)
	dialer.Handle(handshake.Event{Kind: handshake.Start, Now: mono.Start})
	converse(dialer, listener)
	require.Equal(t, plugin.Extensions(format.ExtensionCancel), listener.outcome.Terms.Extensions)
	require.Equal(t, plugin.Extensions(format.ExtensionCancel), dialer.outcome.Terms.Extensions)
}
