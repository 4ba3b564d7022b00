package netsim

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// bottleneck sends one packet at a time, at a rate or by a trace, and queues
// the rest.
type bottleneck struct {
	link  *Link
	timer *Timer
	queue queue
	codel codel
	// dual and fq are nil unless the link has that AQM.
	dual *dualPI2
	fq   *fqCoDel

	rate        int64
	trace       *Trace
	origin      mono.Time // when the trace began
	opportunity int64     // the first of the trace's delivery opportunities that is not yet used
	spare       float64   // the bytes left of the last opportunity, which can be used only at that instant

	current *packet
	started mono.Time // when current left the queue
	left    float64   // bytes of current still to send, as of since
	since   mono.Time

	down     bool
	capacity float64 // bytes that could have been sent up to counted
	counted  mono.Time
}

func (b *bottleneck) now() mono.Time { return b.link.network.now }

// serve sends from the queue until a packet needs time.
func (b *bottleneck) serve() {
	for b.current == nil {
		p := b.dequeue()
		if p == nil {
			return
		}
		b.current = p
		b.started = b.now()
		b.left = float64(p.size)
		if b.trace != nil {
			b.left = float64(len(p.data) + traceOverhead)
		}
		b.transmit()
	}
}

// transmit finishes the current packet, or sets the timer for its next step.
func (b *bottleneck) transmit() {
	now := b.now()
	switch {
	case b.trace != nil:
		if b.since == now {
			used := min(b.spare, b.left)
			b.spare -= used
			b.left -= used
		} else {
			b.spare = 0
			b.opportunity = max(b.opportunity, b.trace.opportunitiesBefore(now.Sub(b.origin)))
		}
		if b.left > 0 {
			b.timer.Reset(b.origin.Add(b.trace.timeOf(b.opportunity)))
			return
		}
		// A trace sends in an instant, so all the time until then was waiting.
		b.started = now
	case b.rate > 0 && b.left > 0:
		b.since = now
		b.timer.Reset(now.Add(time.Duration(math.Round(b.left * 8e9 / float64(b.rate)))))
		return
	}
	p := b.current
	b.current = nil
	b.link.propagate(p, b.started.Sub(p.queued))
}

func (b *bottleneck) onTimer() {
	if b.trace != nil {
		b.opportunity++
		b.spare = opportunityBytes
		b.since = b.now()
	} else {
		b.left = 0
	}
	b.transmit()
	b.serve()
}

// setSpeed follows a change of the link's settings. The packet in progress
// sends what it has left at the new speed.
func (b *bottleneck) setSpeed(rate int64, trace *Trace) {
	b.count()
	b.down = b.link.config.Down
	if rate == b.rate && trace == b.trace {
		return
	}
	now := b.now()
	if b.current != nil {
		b.left -= now.Sub(b.since).Seconds() * float64(b.rate) / 8
	}
	b.rate = rate
	b.trace = trace
	b.origin = now
	b.since = now
	b.opportunity = 0
	b.spare = 0
	if b.current != nil {
		b.timer.Stop()
		b.transmit()
		b.serve()
	}
}

// count brings capacity up to date.
func (b *bottleneck) count() {
	from, to := b.counted, b.now()
	b.counted = to
	switch {
	case b.down:
	case b.trace != nil:
		opportunities := b.trace.opportunitiesBefore(to.Sub(b.origin)) - b.trace.opportunitiesBefore(from.Sub(b.origin))
		b.capacity += float64(opportunities) * opportunityBytes
	default:
		b.capacity += to.Sub(from).Seconds() * float64(b.rate) / 8
	}
}
