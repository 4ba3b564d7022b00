package path_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/testing/parttest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/wire"
)

const probeTimeout = 100 * time.Millisecond

// search is the MTU of a path from an Ethernet link, with its clock.
type search struct {
	path.MTU
	now mono.Time
}

func newSearch() *search { return &search{path.NewMTU(1500, parttest.Peer.Remote), mono.Start} }

func (s *search) ack(bytes int) { s.OnFeedback(s.now, []congestion.Transmission{{Bytes: bytes}}, nil) }

// lose sends frames together, and finds them lost one by one a round trip later.
func (s *search) lose(bytes, frames int) (fell bool) {
	lost := []congestion.Transmission{{At: s.now, Bytes: bytes}}
	s.now = s.now.Add(probeTimeout)
	for range frames {
		fell = s.OnFeedback(s.now, nil, lost) || fell
	}
	return fell
}

// run has full frames acked over a path that carries this size, and returns the probes.
func (s *search) run(d time.Duration, carried int) (probes []int) {
	for end := s.now.Add(d); s.now < end; s.now = s.now.Add(probeTimeout) {
		s.ack(s.Size())
		if size := s.PollProbe(s.now, probeTimeout); size > 0 {
			probes = append(probes, size)
			if size <= carried {
				s.OnProbeAck(size)
			}
		}
	}
	return probes
}

func TestFirstProbeTriesAllThatTheLinkAllows(t *testing.T) {
	v4, v6 := parttest.Peer.Remote, netip.MustParseAddrPort("[2001:db8::1]:1")
	for _, c := range []struct {
		linkMTU int
		peer    netip.AddrPort
		probes  []int
	}{{1500, v4, []int{1472}}, {1500, v6, []int{1452}}, {65536, v4, []int{wire.MaxFrame}}, {576, v4, nil}} {
		s := &search{path.NewMTU(c.linkMTU, c.peer), mono.Start}
		require.Equal(t, format.BaseMTU, s.Size())
		require.Equal(t, c.probes, s.run(5*time.Minute, wire.MaxFrame))
	}
}

func TestSearchEndsJustBelowWhatThePathCarries(t *testing.T) {
	for carried := format.BaseMTU; carried < 1472; carried++ {
		s := newSearch()
		require.Equal(t, []int{1472, 1472, 1472, 1336}, s.run(20*time.Second, carried)[:4])
		require.LessOrEqual(t, s.Size(), carried)
		require.Greater(t, s.Size(), carried-16)
	}
}

func TestSearchStartsOverAfterAMinute(t *testing.T) {
	s := newSearch()
	s.run(20*time.Second, 1400)
	require.Empty(t, s.run(45*time.Second, 1472))
	require.Equal(t, []int{1472}, s.run(15*time.Second, 1472))
}

func TestShortOutageIsNotTakenForASmallMTU(t *testing.T) {
	s := newSearch()
	s.run(2*time.Second, 0)
	require.Equal(t, []int{1472}, s.run(time.Second, 1472))
	require.Equal(t, 1472, s.Size())
}

func TestProbeFollowsAFullFrameAndWaitsForItsAnswer(t *testing.T) {
	s := newSearch()
	s.ack(format.BaseMTU / 2)
	require.False(t, s.WantsProbe())
	require.Zero(t, s.PollProbe(s.now, probeTimeout))

	s.ack(format.BaseMTU)
	require.Equal(t, 1472, s.PollProbe(s.now, probeTimeout))
	require.False(t, s.WantsProbe())
	s.ack(format.BaseMTU)
	require.Zero(t, s.PollProbe(s.now.Add(time.Second-1), probeTimeout))

	require.False(t, s.OnProbeAck(1471), "no such probe was sent")
	require.True(t, s.OnProbeAck(1472))
	require.False(t, s.OnProbeAck(1472))
	require.Equal(t, 1472, s.Size())
}

func TestThreeRoundsOfLossAreABlackHole(t *testing.T) {
	s := newSearch()
	s.run(time.Second, 1472)
	for round := range 3 {
		s.ack(1471) // smaller frames say nothing for this size
		require.Equal(t, round == 2, s.lose(1472, 10))
	}
	require.Equal(t, format.BaseMTU, s.Size())

	for range 3 {
		require.False(t, s.lose(1472, 1), "frames from before the fall say nothing of the new size")
	}
}

func TestAckOfASmallerLostSizeDoesNotClearALargerOne(t *testing.T) {
	s := newSearch()
	s.run(time.Second, 1472)
	s.lose(1472, 1)
	s.lose(1300, 1)
	s.ack(1300)
	require.True(t, s.lose(1472, 1))
}

func TestOrdinaryLossIsNoBlackHole(t *testing.T) {
	s := newSearch()
	s.run(time.Second, 1472)
	for range 10 {
		require.False(t, s.lose(format.BaseMTU, 1))
	}
	for range 10 {
		require.False(t, s.lose(1472, 1))
		require.False(t, s.lose(1472, 1))
		s.ack(1472)
	}
}
