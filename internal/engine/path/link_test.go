package path_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/testing/parttest"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/plugin"
)

var sealMaker = &handshake.Factory{Info: plugin.Info{Name: "mine"}}

func newLink(seal handshake.Seal) (*path.Link, *parttest.Output) {
	out := new(parttest.Output)
	link := path.NewLink(out, parttest.Peer)
	link.PeerID = 7
	link.SetSeal(seal, sealMaker)
	return &link, out
}

func TestFrameHasThePeersIDAndIsSealed(t *testing.T) {
	for suffix, seal := range map[string]handshake.Seal{"": nil, "tag": parttest.Seal("tag")} {
		link, out := newLink(seal)
		want := []byte("\xa4\x00\x00\x00\x07body" + suffix)
		link.SendAck(append(link.Begin(format.KindData), "body"...))
		require.Equal(t, []parttest.Datagram{{Bytes: want, To: parttest.Peer}}, out.Take())
		require.Equal(t, uint64(len(want)), link.BytesSent)
		require.Equal(t, len(want)-len("body"), link.Overhead())
		require.Equal(t, seal != nil, link.Sealed())

		body, ok := link.Unseal(want)
		require.True(t, ok)
		require.Equal(t, "body", string(body))
	}
}

func TestControlFramesAreSealedOnAnyRouteAndTheHandshakesAreNot(t *testing.T) {
	link, out := newLink(parttest.Seal("tag"))
	link.SendControlTo(format.Control{Type: format.CloseAck}, parttest.Elsewhere)
	link.SendControl(format.Control{Type: format.CloseAck})
	link.SendUnsealed(append(link.BeginEmpty(), "open"...))
	require.Equal(t, []parttest.Datagram{
		{Bytes: []byte("\xa5\x00\x00\x00\x07\x04tag"), To: parttest.Elsewhere},
		{Bytes: []byte("\xa5\x00\x00\x00\x07\x04tag"), To: parttest.Peer},
		{Bytes: []byte("open"), To: parttest.Peer},
	}, out.Take())
}

func TestFrameThatTheSealRejectsIsNotOpened(t *testing.T) {
	link, _ := newLink(parttest.Seal("tag"))
	_, ok := link.Unseal([]byte("\xa4\x00\x00\x00\x07body"))
	require.False(t, ok)
}

func TestUnvalidatedAddressGetsNoMoreThanCameFromIt(t *testing.T) {
	link, _ := newLink(nil)
	link.BytesReceived = 100
	link.SendUnsealed(make([]byte, 60))
	require.Equal(t, 40, link.AmplificationLimit())
	link.SendUnsealed(make([]byte, 60))
	require.Zero(t, link.AmplificationLimit())
	link.BytesReceived = 1 << 40
	require.Equal(t, format.BaseMTU, link.AmplificationLimit())
}

// brokenSeal adds nothing, whatever overhead it declares.
type brokenSeal struct {
	overhead int
	err      error
}

func (s brokenSeal) Overhead() int                            { return s.overhead }
func (s brokenSeal) Seal(frame []byte, _ int) ([]byte, error) { return frame, s.err }
func (s brokenSeal) Open([]byte, int) ([]byte, bool, error)   { return nil, false, s.err }

func TestSealThatMisstatesItsOverheadIsABreach(t *testing.T) {
	for overhead, want := range map[int]string{
		-1:                            "handshake mine: its seal has an overhead of -1 bytes",
		handshake.MaxSealOverhead + 1: "handshake mine: its seal has an overhead of 65 bytes",
		handshake.MaxSealOverhead:     "handshake mine: its seal made a frame of 5 bytes, not 69",
	} {
		require.ErrorContains(t, parttest.Fault(func() {
			link, _ := newLink(brokenSeal{overhead: overhead})
			link.SendAck(link.Begin(format.KindData))
		}), want)
	}
}

func TestSealsErrorEndsTheConnectionAndNothingLeaves(t *testing.T) {
	wornOut := errors.New("the keys are worn out")
	link, out := newLink(brokenSeal{err: wornOut})
	frame := link.Begin(format.KindData)
	require.ErrorIs(t, parttest.Fault(func() { link.SendAck(frame) }), wornOut)
	require.ErrorIs(t, parttest.Fault(func() { link.Unseal(frame) }), wornOut)
	require.Empty(t, out.Take())
}
