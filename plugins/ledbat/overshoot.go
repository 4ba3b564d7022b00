package ledbat

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// overshoot undoes the last round of a slow start (section 2.2 allows slow start). The window
// doubles once more before the queue is detected. Only that much is removed, because at one frame
// per RTT it would take long to regain any more.
type overshoot struct {
	// The queue was last empty at emptyAt, when this many bytes had been delivered.
	emptyAt   mono.Time
	delivered int64
	// endedAt is when slow start ended, and peak the window then.
	endedAt mono.Time
	peak    float64
}

func (o *overshoot) onEmptyQueue(e *congestion.Event) {
	o.emptyAt, o.delivered = e.Now, e.Delivery.Total
}

// end returns the BDP, as the window to continue with. The link has been busy since the queue was
// last empty, so the acks since then give its rate.
func (o *overshoot) end(e *congestion.Event, window float64) float64 {
	o.endedAt, o.peak = e.Now, window
	busy := max(e.Now.Sub(o.emptyAt), e.RTT.Wait, time.Microsecond)
	rate := float64(e.Delivery.Total-o.delivered) / busy.Seconds()
	return min(max(rate*(e.RTT.Min+e.RTT.Wait).Seconds(), window/2), window)
}

// covers reports whether the newest of some frames was sent during the overshoot. Its delay or loss
// was then caused by the peak window, and not by the current one.
func (o *overshoot) covers(frames []congestion.Transmission) bool {
	return congestion.Newest(frames).At < o.endedAt
}
