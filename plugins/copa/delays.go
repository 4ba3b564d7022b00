package copa

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/filter"
	"github.com/porous-go/porous/pkg/congestion/sparse"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	minRTTWindow = mono.Time(10 * time.Second)
	maxRounds    = 4
	// A queue is nearly empty below this share of its recent range.
	emptyShare = 0.1
)

// delays holds the RTT filters that estimate the bottleneck's queue.
type delays struct {
	// These are RTTmin and RTTstanding. The second is the minimum over half an RTT, which filters
	// out jitter and ack compression.
	min, standing filter.Min[mono.Time, time.Duration]
	max           filter.Max[mono.Time, time.Duration] // RTTmax
	// maxRate is the maximum delivery rate, which bounds a frame's time at the bottleneck.
	maxRate filter.Max[mono.Time, float64]
}

func (d *delays) onSample(e *congestion.Event) {
	sample := sparse.RoundTrip(e)
	d.min.Add(e.Now, sample, minRTTWindow)
	d.standing.Add(e.Now, sample, mono.Time(max(e.RTT.Smoothed/2, e.RTT.Granularity)))
	d.max.Add(e.Now, sample, mono.Time(maxRounds*roundTrip(e)))
	d.maxRate.Add(e.Now, e.Delivery.Rate(), minRTTWindow)
}

// queueing is d_q = RTTstanding − RTTmin.
func (d *delays) queueing() time.Duration { return max(d.standing.Best()-d.min.Best(), 0) }

// nearlyEmpty is d_q < 0.1·(RTTmax − RTTmin) (section 2.2). A delay that the timers
// can cause counts as none.
func (d *delays) nearlyEmpty(e *congestion.Event) bool {
	return d.queueing() <= max(time.Duration(emptyShare*float64(d.max.Best()-d.min.Best())), e.RTT.Granularity)
}

// queued is how many bytes a bottleneck of this rate sends in d_q.
func (d *delays) queued(rate float64) float64 { return rate * d.queueing().Seconds() }

// bdp is the window that would sustain the delivery rate with no queue.
func (d *delays) bdp(e *congestion.Event) float64 {
	return e.Delivery.Rate() * d.min.Best().Seconds()
}

func roundTrip(e *congestion.Event) time.Duration {
	return max(e.RTT.Smoothed, e.RTT.Granularity, time.Microsecond)
}
