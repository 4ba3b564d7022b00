package flight

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// A longer step between two IDs is taken for a wrap, since a window chooses its own range of them.
const longestGap = 4096

// IncomingLoss estimates the share of the peer's frames that are lost, from the gaps in
// their IDs. It is for statistics only. The zero IncomingLoss is ready.
//
// A frame that fills a gap was either overtaken, or lost and resent under its old ID. A
// resend takes a round trip, so one that comes well within that is not counted as lost.
type IncomingLoss struct {
	rate   lossRate
	newest uint32
	// marks are what newest was at two times, a quarter of a round trip or more apart.
	// So the gaps after the older mark are young.
	marks [2]uint32
	// young counts the frames that are missing from the gaps after each mark.
	young [2]uint16
}

// Recent returns the share.
func (l *IncomingLoss) Recent() float64 { return l.rate.recent() }

// Lossy reports whether a frame has been lost among the last few hundred, within some seconds.
func (l *IncomingLoss) Lossy() bool { return l.rate.lost > 1.0/(4*lossMemory) }

// OnArrival takes a frame that the window has accepted.
func (l *IncomingLoss) OnArrival(now mono.Time, id uint32, minRTT time.Duration) {
	step := int32(id - l.newest)
	if l.rate.agedAt == 0 || step > longestGap || step < -longestGap {
		l.newest, l.marks, l.young, step = id-1, [2]uint32{id, id}, [2]uint16{}, 1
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
	l.newest, l.young[1] = id, l.young[1]+uint16(missing)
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

// ageGaps comes before the rate is aged.
func (l *IncomingLoss) ageGaps(now mono.Time, minRTT time.Duration) {
	l.marks, l.young = [2]uint32{l.marks[1], l.newest}, [2]uint16{l.young[1], 0}
	if now.Sub(l.rate.agedAt) >= minRTT/2 {
		l.young[0] = 0
	}
}

func (l *IncomingLoss) onLate(id uint32) {
	for i := 1; i >= 0; i-- {
		if int32(id-l.marks[i]) <= 0 {
			continue
		}
		if l.young[i] > 0 {
			l.young[i]--
			l.rate.onLostInError()
		}
		return
	}
}
