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

// deliverySnapshot is how delivery stood when a frame left.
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
	d.deliveredAt, d.firstSentAt = now, sentAt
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

// lossRate is for statistics, and for the host's view of all its connections. Controllers hear of each loss.
type lossRate struct {
	// lost is the share of the memory that is losses, and blank the share that has faded.
	lost, blank float32
	agedAt      mono.Time
	total       uint64
}

func (l *lossRate) recent() float64 { return min(float64(l.lost/(1-l.blank)), 1) }

// age comes before what is counted at a time.
func (l *lossRate) age(now mono.Time) {
	if l.agedAt != 0 {
		kept := float32(lossMemoryTime) / float32(lossMemoryTime+min(now.Sub(l.agedAt), lossMemoryTime))
		l.lost, l.blank = l.lost*kept, min(1-(1-l.blank)*kept, 1-1.0/lossMemory)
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
	if l.lost += (lost - l.lost) / lossMemory; l.lost < 1e-6 {
		l.lost = 0
	}
	l.blank -= l.blank / lossMemory
}

func (l *lossRate) onLostInError() {
	l.total -= min(l.total, 1)
	l.lost = max(0, l.lost-1.0/lossMemory)
}
