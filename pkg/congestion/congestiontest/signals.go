package congestiontest

import (
	"math"
	"time"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// signals is what a path and a peer make of ECN and of arrival times. The zero signals
// marks nothing, and has a true clock.
type signals struct {
	// marks is the share of frames that meet congestion.
	marks float64
	// cleared is a path that the engine has found to clear the codepoint. oldPeer knows neither signal.
	cleared, oldPeer bool
	// The peer's clock is ahead by offset, and gains drift of a second each second.
	offset time.Duration
	drift  float64
	// lies is a peer whose times are anything that the engine lets through, or missing.
	lies bool
}

func drawSignals(r *kit.Run) signals {
	return signals{
		marks:   []float64{0, 0.1, 1}[r.Rand.IntN(3)],
		cleared: r.Chance(0.2), oldPeer: r.Chance(0.1),
		// One clock for the whole trial.
		offset: (time.Duration(r.Seed%3) - 1) * 10 * time.Second, drift: []float64{0, 1e-3, -1e-3, 1e-4}[r.Seed%4],
		lies: r.Chance(0.1),
	}
}

// addTo completes a feedback with acks, whose frames have left under these limits.
func (s signals) addTo(e *congestion.Event, r *kit.Run, asked *congestion.Limits, roundTrip time.Duration) {
	if s.oldPeer {
		return
	}
	for i := range e.Acked {
		frame := &e.Acked[i]
		if asked.ECN != 0 && !s.cleared && r.Chance(s.marks) {
			e.Marked += frame.Bytes
		}
		delay := roundTrip/2 + s.offset + time.Duration(s.drift*float64(frame.At.Sub(mono.Start)))
		if asked.Arrivals && s.lies {
			delay = time.Duration(int64(r.Edgy(math.MaxUint32))+math.MinInt32) * time.Microsecond
		}
		if asked.Arrivals && (!s.lies || r.Chance(0.8)) {
			frame.Arrived = frame.At.Add(delay)
		}
	}
}

// compareMarks plays one history twice, without marks and with nothing else.
func compareMarks(r *kit.Run, f congestion.Factory) {
	var speeds [2]float64
	for i := range speeds {
		p, m := newPath(r, f), cleanPath
		for range 10 {
			p.round(m)
		}
		m.marks = float64(i)
		for range 50 {
			p.round(m)
		}
		speeds[i] = float64(p.limits.Window) / m.roundTrip.Seconds()
		if p.gap() > 0 {
			speeds[i] = min(speeds[i], float64(p.mtu)/p.gap().Seconds())
		}
		if p.limits.ECN == 0 {
			return
		}
	}
	// One that ignores marks differs a little too, by how the acks were batched.
	r.Require(speeds[1] <= 0.75*speeds[0], heedsMarks, "it allows %.0f bytes a second, and %.0f without marks", speeds[1], speeds[0])
}
