package timing_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/timing"
)

func (h *host) announces() time.Duration {
	a := timing.Acker{Enabled: true}
	return a.Answer(h.now, h.now, &h.Host).Lateness
}

func TestHostThatReadsLateWarnsItsPeersForAWhile(t *testing.T) {
	h := newHost()
	h.OnSparseArrival(h.now, 3*ms)
	require.Zero(t, h.announces())

	h.OnSparseArrival(h.now, 20*ms)
	h.OnSparseArrival(h.now, 10*ms)
	require.Equal(t, 40*ms, h.announces())
	require.Zero(t, h.Lateness(), "which would let the pacer send in bursts")
	h.now = h.now.Add(time.Second)
	require.Equal(t, 10*ms, h.announces())
	h.now = h.now.Add(2 * time.Second)
	require.Zero(t, h.announces())

	h.OnSparseArrival(h.now, time.Hour)
	require.Equal(t, format.MaxLateness, h.announces())
	h.now = h.now.Add(time.Hour)
	require.Zero(t, h.announces())
}

func TestWaitForAStepOrARoundIsNoLag(t *testing.T) {
	h := newHost()
	h.step(time.Second, 20*ms)
	h.now = h.now.Add(20 * ms)
	h.OnStep(h.now)
	h.OnSparseArrival(h.now, 19*ms)
	require.Equal(t, 20*ms, h.announces())

	h = newHost()
	h.MinGranularity = 11 * ms
	h.OnSparseArrival(h.now, 12*ms)
	require.Equal(t, 11*ms, h.announces())
}
