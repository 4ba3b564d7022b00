package timing_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/timing"
	"github.com/porous-go/porous/pkg/mono"
)

func TestOnlyALateHostSpendsBytesOnItsWait(t *testing.T) {
	h, a := newHost(), timing.Acker{Enabled: true}
	a.OnArrival(h.now, 0)
	said := a.Timing(h.now.Add(ms), &h.Host, false)
	require.Zero(t, said.Size())

	h.step(time.Second, 20*ms)
	a.OnArrival(h.now.Add(-7*ms), 0)
	require.Equal(t, format.Timing{Lateness: 20 * ms, Held: 7 * ms}, a.Timing(h.now, &h.Host, false))

	a.Enabled = false
	require.Zero(t, a.Timing(h.now, &h.Host, true), "the peer would not understand")
}

// clocks returns how many of 80 acks, this far apart, bear the clock.
func clocks(a timing.Acker, apart time.Duration, bare bool) (count int) {
	h := newHost()
	for range 80 {
		h.now = h.now.Add(apart)
		said := a.Timing(h.now, &h.Host, bare)
		if a.OnAckSent(h.now, &said, &h.Host); said.HasClock {
			count++
		}
	}
	return count
}

func TestOnlySomeFrequentAckOnlyFramesCarryATimestamp(t *testing.T) {
	a := timing.Acker{Enabled: true}
	require.Equal(t, 10, clocks(a, 10*ms, true))
	require.Equal(t, 3, clocks(a, ms, true))
	require.Zero(t, clocks(a, 30*ms, true))
	require.Zero(t, clocks(a, 10*ms, false))
	require.Zero(t, clocks(timing.Acker{}, 10*ms, true))
	a.SetGap(30 * ms)
	require.Equal(t, 80, clocks(a, 30*ms, true), "the peer must see whether fewer acks help")
}

func TestAckWaitsForTheGapButNeverForLong(t *testing.T) {
	var a timing.Acker
	a.OnAckSent(mono.Start, &format.Timing{}, new(timing.Host))
	require.Equal(t, mono.Start.Add(ms), a.Due(mono.Start.Add(ms)))
	a.SetGap(20 * ms)
	require.Zero(t, a.Due(0))
	require.Equal(t, mono.Start.Add(20*ms), a.Due(mono.Start.Add(ms)))
	require.Equal(t, mono.Start.Add(25*ms), a.Due(mono.Start.Add(25*ms)))
	a.SetGap(time.Hour)
	require.Equal(t, mono.Start.Add(100*ms), a.Due(mono.Start.Add(ms)))
}
