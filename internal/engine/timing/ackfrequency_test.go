package timing_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/timing"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

// reversePath carries the acks of a peer that would send one each millisecond.
type reversePath struct {
	timing.AckFrequency
	// perAck is an ack's time on the link. extra delays each ack, and forward the data.
	perAck, forward time.Duration
	extra           func() time.Duration
	// drift is how much faster the peer's clock runs.
	drift float64
	// hosts is how late the two hosts run.
	hosts time.Duration

	now, linkFreeAt, arrivedAt mono.Time
	estimate                   rtt.Estimate
	// told is the gap that the peer has last been told of.
	told, maxGap time.Duration
}

func newReversePath() *reversePath {
	w := &reversePath{now: mono.Start, estimate: rtt.New(), extra: func() time.Duration { return 0 }}
	w.run(time.Second)
	return w
}

func (w *reversePath) queueDelay() time.Duration { return max(w.linkFreeAt.Sub(w.now), 0) }

func (w *reversePath) run(span time.Duration) {
	const oneWay, buffer, peersOrigin = 20 * ms, 200 * ms, 1<<32 - 1_500_000
	for end := w.now.Add(span); w.now < end; w.now = w.now.Add(max(ms, w.told)) {
		if w.queueDelay() > buffer {
			continue
		}
		w.linkFreeAt = max(w.linkFreeAt, w.now).Add(w.perAck)
		w.arrivedAt = max(w.arrivedAt, w.linkFreeAt.Add(oneWay+w.extra()))
		w.estimate.Add(oneWay+w.forward+w.arrivedAt.Sub(w.now), 0)
		w.estimate.Wait = w.hosts + w.Gap()
		w.OnAck(w.arrivedAt)
		clock := peersOrigin + uint64(float64(w.now.Sub(mono.Start).Microseconds())*(1+w.drift))
		if w.OnClock(w.arrivedAt, uint32(clock), &w.estimate) {
			w.told = w.Gap()
		}
		w.maxGap = max(w.maxGap, w.Gap())
	}
}

func TestAckFrequencyFallsWhileAcksFillTheReversePath(t *testing.T) {
	w := newReversePath()
	w.perAck = 4 * ms
	w.run(5 * time.Second)
	require.GreaterOrEqual(t, w.Gap(), 4*ms)
	require.Less(t, w.queueDelay(), 10*ms)

	w.perAck = 0
	w.run(2 * time.Minute)
	require.Zero(t, w.told)
}

func TestOtherDelaysDoNotLowerTheAckFrequency(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, begin := range map[string]func(*reversePath){
		"a queue on the way there": func(w *reversePath) { w.forward = 80 * ms },
		"a slow clock":             func(w *reversePath) { w.drift = -0.001 },
		"a fast clock":             func(w *reversePath) { w.drift = 0.001 },
		"jitter": func(w *reversePath) {
			w.extra = func() time.Duration { return time.Duration(random.Int64N(int64(20 * ms))) }
		},
		"a late host's clock": func(w *reversePath) {
			w.hosts, w.extra = 16*ms, func() time.Duration { return 15 * ms }
		},
		"a stall": func(w *reversePath) { w.arrivedAt = w.now.Add(300 * ms) },
	} {
		w := newReversePath()
		begin(w)
		w.run(time.Minute)
		require.Zero(t, w.maxGap, name)
	}
}

func TestAckFrequencyIsRestoredIfLoweringItDoesNotHelp(t *testing.T) {
	w := newReversePath()
	w.extra = func() time.Duration { return 60 * ms } // a longer path
	w.run(5 * time.Second)
	require.Positive(t, w.maxGap)
	require.LessOrEqual(t, w.maxGap, w.estimate.Smoothed/2)
	require.Zero(t, w.Gap())
}

func TestGapIsAtMostATenthOfASecondHoweverLongTheRoundTrip(t *testing.T) {
	w := newReversePath()
	w.forward, w.extra = time.Second, func() time.Duration { return 300 * ms }
	w.run(time.Minute)
	require.Positive(t, w.maxGap)
	require.LessOrEqual(t, w.maxGap, 100*ms)
}

func TestToleratedDelayDecays(t *testing.T) {
	w := newReversePath()
	w.extra = func() time.Duration { return 150 * ms }
	w.run(10 * time.Second)
	w.extra = func() time.Duration { return 0 }
	w.run(3 * time.Minute)
	require.Zero(t, w.Gap())

	w.perAck = 4 * ms
	w.run(5 * time.Second)
	require.Less(t, w.queueDelay(), 10*ms)
}

func TestWiderGapIsGivenARoundToTakeEffect(t *testing.T) {
	w := newReversePath()
	w.perAck = 4 * ms
	for range 1000 {
		if w.run(ms); w.Gap() > 0 {
			break
		}
	}
	first := w.Gap()
	require.Positive(t, first)
	w.perAck = 8 * ms
	w.run(w.estimate.Smoothed * 3 / 2)
	require.Equal(t, first, w.Gap())
}
