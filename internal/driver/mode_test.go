package driver

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/mono"
)

func TestObservationsChooseAmongTheBackgroundModesOnly(t *testing.T) {
	for want, all := range map[Mode][]observations{
		Immediate: {{}, {handoffs: minHandoffs - 1}},
		Direct:    {{handoffs: minHandoffs}},
		Batched:   {{crowded: true}, {coalescing: true}, {crowded: true, handoffs: minHandoffs}},
	} {
		for _, seen := range all {
			for _, mode := range []Mode{Immediate, Batched, Direct} {
				require.Equal(t, want, mode.next(&seen))
			}
			for _, mode := range []Mode{Stepped, Paused, Simulated, Stopped} {
				require.Equal(t, mode, mode.next(&seen))
			}
		}
	}
}

// atRate shows seen a second of so many sparse arrivals.
func atRate(seen *observations, rate uint64) {
	seen.onArrivals(seen.windowStart.Add(time.Second), seen.sparseArrivals+rate)
}

func TestCrowdEndsAtHalfTheRateThatBeginsIt(t *testing.T) {
	var seen observations
	for _, step := range []struct {
		rate    uint64
		crowded bool
	}{{2999, false}, {3000, true}, {1500, true}, {1499, false}, {2999, false}} {
		atRate(&seen, step.rate)
		require.Equal(t, step.crowded, seen.crowded, step.rate)
	}
}

func TestBatchesComeSoonerAsTheCrowdGrows(t *testing.T) {
	for rate, want := range map[uint64]time.Duration{20_000: 500 * time.Microsecond, 40_000: minBatchInterval, 1e6: minBatchInterval} {
		var seen observations
		atRate(&seen, rate)
		interval, precise := seen.batchInterval()
		require.Equal(t, want, interval)
		require.True(t, precise)
	}
	var seen observations
	atRate(&seen, 7500)
	_, precise := seen.batchInterval()
	require.False(t, precise, "a timer of its own would wake the process twice as often")
}

func TestTimersWaitForABacklogButNotForEver(t *testing.T) {
	var hold timerHold
	require.False(t, hold.mayRun(mono.Start, true))
	require.False(t, hold.mayRun(mono.Start.Add(maxUnreadWait-1), true))
	require.True(t, hold.mayRun(mono.Start.Add(maxUnreadWait), true))
	require.True(t, hold.mayRun(mono.Start.Add(time.Second), false))
	require.False(t, hold.mayRun(mono.Start.Add(2*time.Second), true), "a new backlog has its own wait")
}
