package flight

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// deliveryRate samples the delivery rate as in
// draft-cheng-iccrg-delivery-rate-estimation, whose names it uses.
type deliveryRate struct {
	delivered   int64
	deliveredAt mono.Time
	// firstSentAt is when the newest acked frame was sent.
	firstSentAt mono.Time
	// Frames are application-limited until delivered passes this, unless it is zero.
	appLimitedUntil int64
}

// deliverySnapshot is the state of the delivery rate estimator when a frame was sent.
type deliverySnapshot struct {
	delivered                int64
	deliveredAt, firstSentAt mono.Time
	appLimited               bool
}

func (d *deliveryRate) onSent(now mono.Time, inFlightBefore int) deliverySnapshot {
	if inFlightBefore == 0 {
		d.firstSentAt, d.deliveredAt = now, now
	}
	return deliverySnapshot{d.delivered, d.deliveredAt, d.firstSentAt, d.appLimitedUntil != 0}
}

func (d *deliveryRate) onAppLimited(inFlight int) {
	d.appLimitedUntil = max(d.delivered+int64(inFlight), 1)
}

// sample counts bytes as delivered, of which the newest frame left at sentAt.
func (d *deliveryRate) sample(now mono.Time, bytes int, sentAt mono.Time, then *deliverySnapshot, minRTT time.Duration) congestion.Delivery {
	d.delivered += int64(bytes)
	d.deliveredAt = now
	d.firstSentAt = sentAt
	if d.delivered > d.appLimitedUntil {
		d.appLimitedUntil = 0
	}
	// Acks can bunch up, and so can sends. The longer of the two spans is safe.
	interval := max(sentAt.Sub(then.firstSentAt), now.Sub(then.deliveredAt))
	if interval < minRTT {
		interval = 0
	}
	return congestion.Delivery{Total: d.delivered, Prior: then.delivered, Interval: interval, AppLimited: then.appLimited}
}

// The recent loss looks back over about this many frames, or this long if that is fewer.
const (
	lossMemory     = 256
	lossMemoryTime = 20 * time.Second
)

// lossRate is a moving average of the loss, for statistics and for
// [congestion.Event.HostCongested]. Controllers do not use it, since they are told of each loss.
type lossRate struct {
	// lost is the weight of the losses in the average. faded is the weight that has decayed with
	// time, and that no sample has replaced.
	lost, faded float32
	agedAt      mono.Time
	total       uint64
}

func (l *lossRate) recent() float64 { return min(float64(l.lost/(1-l.faded)), 1) }

// age decays the average with time. Call it before counting the frames of that time.
func (l *lossRate) age(now mono.Time) {
	if l.agedAt != 0 {
		kept := float32(lossMemoryTime) / float32(lossMemoryTime+min(now.Sub(l.agedAt), lossMemoryTime))
		l.lost = l.lost * kept
		l.faded = min(1-(1-l.faded)*kept, 1-1.0/lossMemory)
	}
	l.agedAt = now
}

// onPing counts a ping that has got through once for each second that it stands for, so that
// old losses fade as fast between keepalives as between the pings of a busy connection.
func (l *lossRate) onPing(now mono.Time) {
	const maxGap = 30 * time.Second
	if l.agedAt != 0 {
		for at := max(l.agedAt, now.Add(-maxGap)); now.Sub(at) >= 2*time.Second; {
			at = at.Add(time.Second)
			l.age(at)
			l.count(0)
		}
	}
	l.age(now)
	l.count(0)
}

// count takes 1 for a frame that is lost, and 0 for one that has arrived.
func (l *lossRate) count(lost float32) {
	l.lost += (lost - l.lost) / lossMemory
	if l.lost < 1e-6 {
		l.lost = 0
	}
	l.faded -= l.faded / lossMemory
}

func (l *lossRate) onSpuriousLoss() {
	l.total -= min(l.total, 1)
	l.lost = max(0, l.lost-1.0/lossMemory)
}
