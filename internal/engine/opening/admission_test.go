package opening_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/opening"
)

func TestUnvalidatedConnectionsTakeAtMostHalfOfTheFreePlaces(t *testing.T) {
	for free, want := range map[int]int{1: 0, 2: 1, 9: 4, 10: 5, 1000: 64} {
		a := opening.Admission{MaxPeers: free + 1}
		a.Add(opening.Validated)
		for range free {
			if !a.NeedsCookie() {
				a.Add(opening.Unvalidated)
			}
		}
		require.Equal(t, want, a.Count(opening.Unvalidated), "of %d places", free)
	}
}

func TestConnectionKeepsItsPlaceFromItsRequestToItsEnd(t *testing.T) {
	a, state := opening.Admission{MaxPeers: 1}, opening.Unvalidated
	require.False(t, a.Full())
	a.Add(state)
	require.True(t, a.Full())
	a.Move(&state, opening.Validated)
	require.True(t, a.Full())
	require.True(t, a.MayLinger())

	a.Move(&state, opening.Lingering)
	require.False(t, a.Full())
	require.False(t, a.MayLinger())
	a.Remove(state)
	require.True(t, a.MayLinger())
}

func TestHostFullIsThatErrorAtThePeerToo(t *testing.T) {
	atPeer := format.ParseRefusal(opening.HostFull.AppendFrame(nil, 1, format.BaseMTU)[format.EnvelopeSize:])
	require.ErrorIs(t, atPeer, fault.ErrHostFull)
	require.EqualError(t, atPeer, "connection refused: the host is full (the peer's MaxPeers)")
	require.EqualError(t, opening.HostFull, "connection refused: the host is full (this host's MaxPeers)")
}
