package result

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/stats"
	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// streamTotals adds up streams of one run.
type streamTotals struct {
	offered, arrived, runPayload int64
	// failed says that a connection failed. uncounted says that a remote server gave only the
	// flow's totals.
	failed, uncounted bool

	// These are of the timed streams.
	due, onTime int64
	latency     stats.Histogram
	stall       time.Duration

	// completion is of the on-off streams.
	completion stats.Histogram
}

func (t *streamTotals) add(f *record.Flow, stream int) {
	offered := f.Offers[stream].Messages
	t.offered += offered
	t.failed = t.failed || f.Failure != ""
	if len(f.Streams) != len(f.Offers) {
		t.uncounted = true
		return
	}
	got := &f.Streams[stream]
	t.arrived += got.Messages
	t.runPayload += got.RunPayload
	t.completion.Merge(&got.Completion)
	if got.Measured {
		t.due += offered
		t.onTime += got.OnTime
		t.latency.Merge(&got.Latency)
		t.stall = max(t.stall, got.Stall)
	}
}

// shareOfOffered is zero, not unknown, for a greedy flow that could never send.
func (t *streamTotals) shareOfOffered(messages int64) float64 {
	if t.offered == 0 && t.failed {
		return 0
	}
	return ratio(float64(messages), float64(t.offered))
}

// figures fills the StreamMetrics.
func (t *streamTotals) figures(duration time.Duration) (f Figures) {
	for m := range f {
		f[m] = math.NaN()
	}
	if !t.uncounted {
		f[Delivered] = t.shareOfOffered(t.arrived)
		f[Goodput] = mbps(float64(t.runPayload), duration)
	}
	f[CompletionP50] = t.completion.Quantile(0.5)
	f[CompletionP99] = t.completion.Quantile(0.99)
	if t.due > 0 {
		f[LatencyMean] = t.latency.Mean()
		f[LatencyP50] = t.latency.Quantile(0.5)
		f[LatencyP99] = t.latency.Quantile(0.99)
		f[OnTime] = float64(t.onTime) / float64(t.due)
		f[StallMax] = units.Milliseconds(t.stall)
	}
	return f
}
