package breaker

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/filter"
	"github.com/porous-go/porous/pkg/congestion/sparse"
	"github.com/porous-go/porous/pkg/mono"
)

// These are CoDel's target and interval (RFC 8289).
const queueTarget, queueInterval = 5 * time.Millisecond, 100 * time.Millisecond

// The base RTT is the minimum over baseMemory. Connections that forgot it during an overload would
// mistake the full queue for the path, and keep it full with repair. The cost is that repair stops
// for this long when the path becomes longer.
const baseMemory = 5 * time.Minute

// A new connection may have joined a standing queue, as when many clients connect at once. Its base
// RTT is trusted after settleFrames or settleTime, which lets such a queue drain on a link that is
// up to 90% used. A longer wait would show in the p99 latency of a 30-second game at 5% loss.
const settleFrames, settleTime = 24, 3 * time.Second

// standingQueue detects a queue that has delayed every RTT sample of an interval, as CoDel does.
type standingQueue struct {
	// base is the highest RTT to expect with no queue: the smoothed RTT plus four times the jitter.
	// The filter keeps the minimum of that sum, because a queue adds jitter too.
	base filter.Min[mono.Time, time.Duration]
	// jitter is the mean decrease from one sample to the next, which a growing queue does not
	// affect.
	jitter, previous time.Duration
	// since is when the samples rose above the target, or zero while they are below it.
	since mono.Time
	// settledAt is when the base may be trusted, and frames counts those acked until then.
	settledAt mono.Time
	frames    int
}

// settled takes each event, and reports whether the base RTT can be trusted.
func (q *standingQueue) settled(e *congestion.Event) bool {
	q.settledAt = cmp.Or(q.settledAt, e.Now.Add(settleTime))
	q.frames = min(q.frames+len(e.Acked), settleFrames)
	return q.frames == settleFrames || q.settledAt.Due(e.Now)
}

func (q *standingQueue) onFeedback(e *congestion.Event) (stands bool) {
	if e.Sample == 0 {
		return false
	}
	sample := sparse.RoundTrip(e)
	q.jitter += (max(q.previous-sample, 0) - q.jitter) / 16
	q.previous = sample
	q.base.Add(e.Now, e.RTT.Smoothed+4*q.jitter, mono.Time(baseMemory))
	if sample <= q.base.Best()+queueTarget {
		q.since = 0
		return false
	}
	q.since = cmp.Or(q.since, e.Now)
	return e.Now.Sub(q.since) >= queueInterval
}
