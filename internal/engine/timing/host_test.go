package timing_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/timing"
	"github.com/porous-go/porous/pkg/mono"
)

const ms = time.Millisecond

// host is a Host with its clock.
type host struct {
	timing.Host
	now mono.Time
}

func newHost() *host { return &host{Host: timing.Host{MinGranularity: ms}, now: mono.Start} }

// step runs steps at these gaps, over and over, for a span.
func (h *host) step(span time.Duration, gaps ...time.Duration) {
	for i, end := 0, h.now.Add(span); h.now < end; i++ {
		h.now = h.now.Add(gaps[i%len(gaps)])
		h.OnStep(h.now)
		h.OnPoll(h.now, h.now.Add(-time.Minute))
	}
}

func (h *host) wakeLate(times int, by time.Duration) {
	for range times {
		h.now = h.now.Add(by + 10*ms)
		h.OnPoll(h.now, h.now.Add(-by))
	}
}

func TestHostWithGoodTimersIsPromptDespiteAHiccup(t *testing.T) {
	h := newHost()
	h.wakeLate(100, ms)
	h.wakeLate(1, time.Second)
	require.Zero(t, h.Lateness())
	require.Zero(t, h.Burst())
	require.Less(t, h.Granularity(), 2*ms)
}

func TestTimersThatAreAlwaysLateAreMeasured(t *testing.T) {
	h := newHost()
	h.wakeLate(100, 15*ms)
	require.InDelta(t, 15*ms, h.Lateness(), float64(ms))
	h.wakeLate(100, 0)
	require.Zero(t, h.Lateness())
}

func TestUnevenStepsHaveAMeanAndALongest(t *testing.T) {
	h := newHost()
	h.step(10*time.Second, 10*ms, 50*ms)
	require.InDelta(t, 30*ms, h.Granularity(), float64(2*ms))
	require.Equal(t, h.Granularity(), h.Burst())
	require.Equal(t, 50*ms, h.Lateness())
	require.Zero(t, h.StalledUntil)

	h.step(2900*ms, 10*ms)
	require.Equal(t, 50*ms, h.Lateness())
	h.step(3200*ms, 10*ms)
	require.InDelta(t, 10*ms, h.Lateness(), float64(ms/10))
}

func TestStepsFasterThanTheClockCountAsTheClocks(t *testing.T) {
	h := newHost()
	h.step(time.Second, 0, 0, 16*ms)
	require.InDelta(t, 16*ms, h.Granularity(), float64(ms/10))
}

func TestOneLongPauseIsAStallButSlowStepsAreNot(t *testing.T) {
	h := newHost()
	h.step(time.Second, 10*ms)
	h.step(time.Second, time.Second)
	stalledUntil := h.now
	require.Equal(t, stalledUntil, h.StalledUntil)
	require.Less(t, h.Granularity(), 25*ms)
	h.step(5*time.Second, time.Second)
	require.Equal(t, stalledUntil, h.StalledUntil)
}

func TestHostThatIsNoLongerSteppedForgetsItsSteps(t *testing.T) {
	h := newHost()
	h.step(time.Second, 50*ms)
	h.wakeLate(50, 0)
	require.Zero(t, h.Lateness())
}

func TestStallLengthensTimeoutsByNoMoreThanAnAckCanSay(t *testing.T) {
	h := newHost()
	h.step(time.Second, 10*ms)
	h.step(time.Second, 5*time.Second)
	require.Equal(t, 255*ms, h.Lateness())
}
