package cubic

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/round"
	"github.com/porous-go/porous/pkg/congestion/sparse"
)

// The constants of RFC 9406 section 4.3.
const (
	minRTTThresh     = 4 * time.Millisecond
	maxRTTThresh     = 16 * time.Millisecond
	minRTTDivisor    = 8
	samplesPerRound  = 8
	cssGrowthDivisor = 4
	cssRounds        = 5
)

// hystart is HyStart++. It ends the first slow start when the RTT rises, which is sooner than a
// loss would. It first slows down for a few rounds, in case the rise was jitter.
type hystart struct {
	round round.Counter
	// These are the minimum RTTs of the last round and of this one.
	lastMin, thisMin time.Duration
	// baseline is the RTT that began Conservative Slow Start, and zero outside it.
	baseline        time.Duration
	samples, rounds int32
}

// inCSS reports whether this is the RFC's Conservative Slow Start (CSS).
func (h *hystart) inCSS() bool { return h.baseline > 0 }

// onAck reports whether slow start is over (section 4.2).
func (h *hystart) onAck(e *congestion.Event) (over bool) {
	if h.round.OnAck(e.Delivery) {
		h.lastMin, h.thisMin = h.thisMin, 0
		h.samples = 0
		if h.inCSS() {
			h.rounds++
		}
	}
	if e.Sample > 0 {
		h.onSample(sparse.RoundTrip(e), e.RTT.Granularity)
	}
	return h.inCSS() && h.rounds >= cssRounds
}

func (h *hystart) onSample(sample, granularity time.Duration) {
	if h.thisMin == 0 || sample < h.thisMin {
		h.thisMin = sample
	}
	h.samples = min(h.samples+1, samplesPerRound)
	if h.samples < samplesPerRound || h.lastMin == 0 {
		return
	}
	// A rise within the timers' error is no sign of a queue.
	rise := max(minRTTThresh, min(h.lastMin/minRTTDivisor, maxRTTThresh), granularity)
	if h.thisMin < h.baseline {
		h.baseline = 0
	} else if !h.inCSS() && h.thisMin >= h.lastMin+rise {
		h.baseline = h.thisMin
		h.rounds = 0
	}
}
