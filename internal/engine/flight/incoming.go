package flight

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// maxIDGap is the largest step between two IDs that counts as a gap. A larger one is taken for a
// wraparound, since each window chooses its own range of IDs.
const maxIDGap = 4096

// IncomingLoss estimates the share of the peer's frames that are lost, from the gaps in their IDs.
// It serves statistics and the choice of ack delay, and never causes a retransmission. The zero
// IncomingLoss is ready.
//
// A frame that fills a gap was either reordered, or lost and retransmitted under its old ID. A
// retransmission takes a round trip, so a frame that comes well within that is not counted as lost.
type IncomingLoss struct {
	rate   lossRate
	newest uint32
	// marks are the values of newest at two times, at least a quarter of a round trip apart. Gaps
	// after the older mark are too recent for a retransmission to fill.
	marks [2]uint32
	// recentMissing counts the frames that are missing from the gaps after each mark.
	recentMissing [2]uint16
}

// Recent returns the share.
func (l *IncomingLoss) Recent() float64 { return l.rate.recent() }

// Lossy reports whether a frame has been lost among the last few hundred, within some seconds.
func (l *IncomingLoss) Lossy() bool { return l.rate.lost > 1.0/(4*lossMemory) }

// OnArrival takes a frame that the window has accepted.
func (l *IncomingLoss) OnArrival(now mono.Time, id uint32, minRTT time.Duration) {
	step := int32(id - l.newest)
	if l.rate.agedAt == 0 || step > maxIDGap || step < -maxIDGap {
		l.newest = id - 1
		l.marks = [2]uint32{id, id}
		l.recentMissing = [2]uint16{}
		step = 1
	}
	if l.isTimeToAge(now, minRTT) {
		l.ageGaps(now, minRTT)
		l.rate.age(now)
	}
	if step <= 0 {
		l.onLate(id)
		return
	}
	missing := min(step-1, lossMemory)
	for range missing {
		l.rate.count(1)
	}
	l.rate.count(0)
	l.newest = id
	l.recentMissing[1] = l.recentMissing[1] + uint16(missing)
}

// OnPing notes that a ping has got through, which is all that an idle peer sends.
func (l *IncomingLoss) OnPing(now mono.Time, minRTT time.Duration) {
	if l.rate.agedAt != 0 && l.isTimeToAge(now, minRTT) {
		l.ageGaps(now, minRTT)
		l.rate.onPing(now)
	}
}

func (l *IncomingLoss) isTimeToAge(now mono.Time, minRTT time.Duration) bool {
	return l.rate.agedAt == 0 || now.Sub(l.rate.agedAt) >= max(minRTT/4, time.Millisecond)
}

// ageGaps advances the marks. It must be called before the rate is aged.
func (l *IncomingLoss) ageGaps(now mono.Time, minRTT time.Duration) {
	l.marks = [2]uint32{l.marks[1], l.newest}
	l.recentMissing = [2]uint16{l.recentMissing[1], 0}
	if now.Sub(l.rate.agedAt) >= minRTT/2 {
		l.recentMissing[0] = 0
	}
}

func (l *IncomingLoss) onLate(id uint32) {
	for i := 1; i >= 0; i-- {
		if int32(id-l.marks[i]) <= 0 {
			continue
		}
		if l.recentMissing[i] > 0 {
			l.recentMissing[i]--
			l.rate.onSpuriousLoss()
		}
		return
	}
}
