package nada

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// mode is rmode, the way in which the sender should update its rate.
type mode uint8

const (
	acceleratedRampUp mode = iota
	gradualUpdate
)

func (m mode) String() string {
	if m == gradualUpdate {
		return "gradual update"
	}
	return "ramp-up"
}

// report is the feedback report of section 5.3, and the time since the last one.
type report struct {
	rMode mode
	xCurr time.Duration
	rRecv float64
	delta time.Duration
}

// receiver is the receiver's algorithm (sections 4.2 and 5.1), run at the sender on its acks.
type receiver struct {
	delays        delays
	observations  observationWindow
	lossIntervals lossIntervals
	pLoss, pMark  float64
	tLast         mono.Time
}

// onFeedback also takes whether the event's losses begin a new loss event.
func (r *receiver) onFeedback(e *congestion.Event, newLossEvent bool) {
	r.delays.onFeedback(e)
	r.observations.onFeedback(e, r.delays.dQueue)
	r.lossIntervals.onFeedback(e, newLossEvent)
}

// report returns a report if DELTA has passed since the last one, and a frame has been acked or
// lost since. A queueing delay of buildup or more rules out ramp-up.
func (r *receiver) report(now mono.Time, buildup time.Duration) (_ report, due bool) {
	delta := now.Sub(r.tLast)
	if delta < targetDelta || r.observations.open.frames == 0 {
		return report{}, false
	}
	r.tLast = now
	seen := r.observations.advance(delta)
	r.pLoss = alpha*seen.lossRatio() + (1-alpha)*r.pLoss // equation 10
	r.pMark = alpha*seen.markingRatio() + (1-alpha)*r.pMark

	rMode := gradualUpdate
	if seen.lost <= 0 && seen.markedBytes == 0 && seen.maxQueue < buildup {
		rMode = acceleratedRampUp
	}
	if rMode == acceleratedRampUp && seen.maxQueue < drainedQueue {
		r.lossIntervals.expire()
	}
	return report{rMode: rMode, xCurr: r.xCurr(), rRecv: seen.receivingRate(), delta: delta}, true
}

// xCurr is the aggregate congestion signal (equation 2).
func (r *receiver) xCurr() time.Duration {
	marking, loss := r.pMark/pmrRef, r.pLoss/plrRef
	return min(r.dTilde()+scale(dMark, marking*marking)+scale(dLoss, loss*loss), maxSignal)
}

// dTilde discounts a long queue after a recent loss, as a loss-based flow is then likely to
// be filling it (equation 1).
func (r *receiver) dTilde() time.Duration {
	dQueue := r.delays.dQueue
	if dQueue < qTh {
		return dQueue
	}
	warped := scale(qTh, math.Exp(-lambda*ratio(dQueue-qTh, qTh)))
	return dQueue + scale(warped-dQueue, r.lossIntervals.warpingWeight())
}
