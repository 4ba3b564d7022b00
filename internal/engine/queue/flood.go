package queue

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A sender is periodic once it has made minTicks ticks without being refused during one. A tick
	// ends with a pause of minTickPause between two calls of Send, or after maxTick for a sender
	// that never pauses. This times the application's calls, before the queue or the pacer delay
	// them.
	minTicks              = 3
	minTickPause, maxTick = 2 * time.Millisecond, 30 * time.Millisecond
)

// floodDetector distinguishes a periodic sender, which follows its own clock, from a flood, which
// sends until it is refused. The zero floodDetector has seen no message.
type floodDetector struct {
	// since is when the first of the ticks began, and tickAt when the latest did.
	since, tickAt mono.Time
	// offerAt is the latest attempt to send.
	offerAt mono.Time
	// tickCost is what has been accepted in this tick.
	tickCost int64
	ticks    uint8
}

// isPeriodic reports whether the sender follows its own clock. A caller that blocks must also have
// gone for overloadAfter without waiting. If it fills the buffer sooner it needs backpressure, even
// if it pauses now and then, as for a disk or for another channel or peer that it floods.
func (p *floodDetector) isPeriodic(s *Send) bool {
	return p.ticks == minTicks && (!s.Blocks || s.At.Sub(max(p.since, s.HeldBackAt)) >= overloadAfter)
}

// onOffer takes an attempt to send.
func (p *floodDetector) onOffer(now mono.Time) {
	if now.Sub(p.offerAt) >= minTickPause || now.Sub(p.tickAt) >= maxTick {
		if p.tickCost > 0 || p.ticks > 0 { // a flood's retries are no ticks
			p.ticks = min(p.ticks+1, minTicks)
		} else {
			p.since = now
		}
		p.tickAt = now
		p.tickCost = 0
	}
	p.offerAt = now
}

func (p *floodDetector) onAccepted(cost int64) { p.tickCost += cost }

// onRefused records a send that found no room, and reports whether that shows a flood. A stream
// that does not block can fill its buffer too, but it is known to be periodic by then, and does not
// refill half of the buffer in one tick.
func (p *floodDetector) onRefused(s *Send, sendBuffer int64) (flood bool) {
	flood = s.Blocks || p.tickCost > 0 && (!p.isPeriodic(s) || p.tickCost >= sendBuffer/2)
	if flood {
		p.ticks = 0
		p.tickCost = 0
		p.since = s.At
	}
	return flood
}
