package ledbat

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/filter"
	"github.com/porous-go/porous/pkg/congestion/wayback"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// baseHistory is BASE_HISTORY (section 2.5).
	baseHistory = mono.Time(10 * time.Minute)
	// The peer's clock may gain one part in this many on ours, which is 200 ppm.
	driftDivisor = 5000
)

// delayFilter turns delays that share an unknown offset into a queueing delay (section 2.4.2).
type delayFilter struct {
	base, current filter.Min[mono.Time, time.Duration]
	// No sample in current is from before since.
	since mono.Time
}

// add is update_base_delay and update_current_delay. FILTER is the minimum over a quarter of an
// RTT, or over the hosts' steps if they are longer, which filters out jitter and bursts.
func (g *delayFilter) add(e *congestion.Event, delay time.Duration) {
	span := max(e.RTT.Smoothed/4, e.RTT.Wait)
	g.base.Add(e.Now, delay, baseHistory)
	g.current.Add(e.Now, delay, mono.Time(span))
	g.since = e.Now.Add(-span)
}

// fresh reports whether FILTER has samples, and none older than a round trip (section 2.5).
func (g *delayFilter) fresh(e *congestion.Event) bool {
	return g.since != 0 && e.Now.Sub(g.since) <= turnaround(e)
}

// queueing is queuing_delay = FILTER(current_delays) − MIN(base_delays).
func (g *delayFilter) queueing() time.Duration { return max(g.current.Best()-g.base.Best(), 0) }

// delays estimates the forward path's queueing delay.
type delays struct {
	oneWay, roundTrip delayFilter
	audit             wayback.Audit
	// burst is the queueing delay that a stepped host causes by sending a step's frames at once.
	burst time.Duration
}

// onAcks returns the queueing delay.
func (d *delays) onAcks(e *congestion.Event) time.Duration {
	for _, frame := range e.Acked {
		if frame.Arrived != 0 {
			// A clock that gains would look like a growing queue, so its maximum drift is
			// subtracted. Any real queue that this hides shows at the next drain.
			d.oneWay.add(e, frame.Arrived.Sub(frame.At)-frame.At.Sub(mono.Start)/driftDivisor)
		}
	}
	if e.Sample > 0 {
		// FILTER already removes the delay of a burst.
		ackDelay := e.AckDelay - e.BurstDelay
		d.burst = e.BurstDelay
		d.roundTrip.add(e, max(e.Sample-ackDelay, e.RTT.Min))
	}
	return d.forwardQueueing(e)
}

// forwardQueueing returns the RTT's queueing delay minus the audited reverse-path part. The delay
// of our own burst needs no audit: an RTT sample includes it, as it times the burst's last frame.
func (d *delays) forwardQueueing(e *congestion.Event) time.Duration {
	claimed := d.reverseQueueing(e)
	own := min(claimed, d.burst)
	return d.roundTrip.queueing() - own - d.audit.OnAck(e, claimed-own)
}

// reverseQueueing returns the part of the RTT's queueing delay that the peer's arrival times do not
// show on the forward path. A negative result is an error of the peer's clock, and counts as zero.
func (d *delays) reverseQueueing(e *congestion.Event) time.Duration {
	if !d.oneWay.fresh(e) {
		return 0
	}
	return max(d.roundTrip.queueing()-d.oneWay.queueing(), 0)
}
