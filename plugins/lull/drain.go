package lull

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// A lull is due lullInterval after the last minimum RTT was seen. It lasts lullMargin longer than
// the queue should take to drain.
const lullInterval, lullMargin = 2 * time.Second, 40 * time.Millisecond

// The window does not grow in a round that overlaps a lull. On a long path, lulls are therefore at
// least this many base RTTs apart.
const lullIntervalRounds = 6

// lull is a period of sending at half the rate, which drains the queue and so reveals the base RTT.
// It corresponds to BBR's ProbeRTT.
type lull struct {
	// minRTT is the minimum RTT since the last lull began, and minRTTAt is when that frame was
	// sent. All flows on the link see the minimum at the same time, which synchronizes their lulls.
	minRTT   time.Duration
	minRTTAt mono.Time
	// lastMinRTT is the previous lull's minRTT, and repeats counts consecutive lulls that matched
	// it.
	lastMinRTT time.Duration
	repeats    uint8

	// end is nonzero from the start of a lull until a frame sent after it is acked.
	start, end mono.Time
	rate       float64
	// These are the RTT and the base RTT when the lull began.
	rttBefore, baseBefore time.Duration
	// drainedFrom is the rttBefore of the last completed lull, or zero if that failed to drain the
	// queue.
	drainedFrom time.Duration
	// finalSamples holds the RTT samples from the end of the lull.
	finalSamples rttSamples
}

// onLargeFrame takes the RTT sample of a frame that is large enough to set the base RTT. It also
// starts and ends lulls.
func (c *controller) onLargeFrame(e *congestion.Event, sentAt mono.Time, sample time.Duration) {
	b, l := &c.baseline, &c.lull
	// The smoothed RTT lags behind a queue that has just jumped.
	rtt := max(e.RTT.Smoothed-c.reverse.smoothed, sample)
	rate := c.rateOver(c.window, rtt)
	frameTime := time.Duration(float64(e.MTU) / rate * float64(time.Second))
	if b.base == 0 { // small frames may have measured the path before a queue formed
		b.base = e.RTT.Min + frameTime
	}
	b.onSample(sentAt, sample)
	// An RTT that keeps falling slightly must not postpone the next lull forever.
	if l.minRTT == 0 || sample < l.minRTT-sameDelay || sample < l.minRTT && l.end != 0 {
		l.minRTT, l.minRTTAt = sample, sentAt
	}
	if sample <= b.emptyRTT(e.RTT)+emptyQueue {
		c.competition.onEmptyQueue()
		if sentAt >= l.start { // end early: the lull's length may have come from one late ack
			l.end = min(l.end, max(e.Now, l.start.Add(lullMargin)))
		}
	}
	if l.end != 0 && sentAt >= l.end.Add(-lullMargin/2) {
		l.finalSamples.add(sample)
	}
	if l.end != 0 && sentAt >= l.end {
		c.endLull(e, rtt)
	}
	if l.end == 0 && e.Now.Sub(l.minRTTAt) >= max(lullInterval, lullIntervalRounds*b.base) {
		// At half the rate, a queue drains in twice its queueing delay.
		l.start, l.end = e.Now, e.Now.Add(2*(rtt-b.base+frameTime)+lullMargin)
		l.rate = min(rate, cmp.Or(e.Delivery.Rate(), rate)) / 2
		l.rttBefore, l.baseBefore = rtt, b.base
		l.minRTT = 0
		l.finalSamples = rttSamples{}
	}
}

// endLull updates the baseline, and tells competitive mode whether the queue has drained.
func (c *controller) endLull(e *congestion.Event, rtt time.Duration) {
	b, l := &c.baseline, &c.lull
	// A queue would not give the same minimum RTT in three lulls in a row, so the path itself has
	// become longer or slower.
	l.repeats = min(l.repeats+1, 2)
	if (l.minRTT - l.lastMinRTT).Abs() > sameDelay+b.jitter()/4 {
		l.repeats = 0
	}
	if l.repeats == 2 {
		b.base = l.minRTT
	}
	if !c.appLimited {
		b.onLull(l.finalSamples.mean())
	}
	l.end = 0
	l.lastMinRTT = l.minRTT
	l.drainedFrom = 0
	// If the base RTT fell, the flow had joined a standing queue and this lull was too short. The
	// next one starts at once.
	if l.baseBefore-b.base > emptyQueue+b.jitter() {
		l.minRTTAt = 0
	}

	emptyRTT, target := b.emptyRTT(e.RTT), c.target(c.rateOver(c.window, rtt))
	switch {
	case l.minRTT-emptyRTT <= emptyQueue+min(max(l.rttBefore-emptyRTT, 0)/4, target):
		l.drainedFrom = l.rttBefore
		c.competition.onDrained()
	case l.repeats == 0 && c.mayCompete(e, rtt, emptyRTT+target):
		c.competition.onStandingQueue(c.window <= float64(2*e.MTU))
	}
}
