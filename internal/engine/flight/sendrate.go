package flight

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

const (
	// The path is measured once in each interval, which also lasts at least a round trip.
	minInterval = 200 * time.Millisecond
	// A pause this long would distort an interval's rate. Shorter ones, as between ticks, are part of it.
	minIdle = minInterval / 2
	// A queue is the sender's own doing if it is this long, and grows by this share of
	// the time that passes. Another flow's grows more slowly.
	noticeableQueue = 15 * time.Millisecond
	queueGrowth     = 0.04
	// The estimate stays at this share of the capacity, so that a backlog drains.
	margin = 0.85
	// A measured capacity doubles after this long, and keeps growing, since the path may have
	// improved.
	capacityDoubling = 8 * time.Second
	// The estimate is at most maxGain times the peak delivery rate. That cap is never below
	// minFrames an interval, or a sender of large messages might have no room for its first one.
	maxGain, minFrames = 3, 10
)

// SendRate estimates how much payload can be sent without queueing.
//
// The controller's limits are only an upper bound, because they are not tested against the path
// while the sender is application-limited. So SendRate also remembers the delivery rate when the
// path was last full, and the peak delivery rate. The zero SendRate is ready.
type SendRate struct {
	// capacity is in bytes a second, as of fullAt. It is zero until the path has been full.
	capacity float64
	fullAt   mono.Time
	// overhead is the share of the bytes sent that is headers and repair. peak is the most
	// bytes a second that an interval has delivered.
	overhead, peak float32

	// The current interval. drained says that some frame in it emptied the send queue.
	start, ackedAt       mono.Time
	startRTT             time.Duration
	sent, payload, acked float32
	drained              bool
}

// OnIdleEnd is called before a frame is sent with nothing in flight. A long pause is left out of
// the interval, since it says nothing about the path.
func (r *SendRate) OnIdleEnd(now mono.Time, e *rtt.Estimate) {
	if now.Sub(r.ackedAt) >= minIdle {
		r.restart(now.Add(e.Smoothed), e) // no ack can come sooner
	}
}

func (r *SendRate) restart(at mono.Time, e *rtt.Estimate) {
	*r = SendRate{capacity: r.capacity, fullAt: r.fullAt, overhead: r.overhead, peak: r.peak, ackedAt: r.ackedAt, start: at, startRTT: e.Smoothed}
}

// OnSent takes a frame, of whose bytes payload are messages.
func (r *SendRate) OnSent(bytes, payload int, backlog bool) {
	r.sent = r.sent + float32(bytes)
	r.payload = r.payload + float32(payload)
	r.drained = r.drained || !backlog
}

// OnAcked takes the bytes that one ack has covered, once the estimate has its sample.
func (r *SendRate) OnAcked(now mono.Time, bytes int, e *rtt.Estimate) {
	r.acked = r.acked + float32(bytes)
	r.ackedAt = now
	length := now.Sub(r.start)
	if length < max(minInterval, e.Turnaround()) {
		return
	}
	if r.sent > 0 {
		r.overhead += (1 - r.payload/r.sent - r.overhead) / 2
		queueing := e.Smoothed-e.Min > noticeableQueue && float64(e.Smoothed-r.startRTT) > queueGrowth*float64(length)
		delivered := float64(r.acked) / length.Seconds()
		r.peak = max(r.peak, float32(delivered))
		if !r.drained || queueing {
			r.capacity = delivered
			r.fullAt = now
		} else if r.capacity > 0 {
			r.capacity = max(r.capacity, delivered)
		}
	}
	r.restart(now, e)
}

// Estimate returns bytes of payload a second. The bandwidth is the negotiated one, or zero.
func (r *SendRate) Estimate(limits *congestion.Limits, bandwidth float64, mtu int, e *rtt.Estimate) float64 {
	if limits.Target > 0 {
		return float64(1-r.overhead) * min(limits.Target, cmp.Or(bandwidth, limits.Target))
	}
	rate := float64(limits.Window) * float64(time.Second) / float64(e.Turnaround())
	age := float64(r.start.Sub(r.fullAt)) * (1 / float64(capacityDoubling))
	for _, bound := range [...]float64{limits.Rate, bandwidth, r.capacity * (1 + age*age*age)} {
		if bound > 0 && bound < rate {
			rate = bound
		}
	}
	if r.peak > 0 {
		rate = min(rate, max(maxGain*float64(r.peak), float64(minFrames*mtu)/minInterval.Seconds()))
	}
	if limits.Gap > 0 {
		rate = min(rate, float64(mtu)/limits.Gap.Seconds())
	}
	return margin * float64(1-r.overhead) * rate
}
