// Package breaker gives authors of congestion controllers a circuit breaker for a sender that
// tolerates random loss. It says when loss must be treated as congestion, and how much repair
// (copies and parity) the link can take. It is modelled on RFC 8084, but acts within a few RTTs.
// The engine runs one for a controller that leaves [congestion.Limits.Repair] zero.
//
// # Why it is needed
//
// Repair responds to loss with more bytes. On a full link those cause more loss, which is
// congestion collapse (RFC 2914). A sender cannot find the cause of loss by backing off, because
// one flow among many changes nothing. So the breaker simply trips on any of four signs:
//
//   - More than 15% of frames are lost. Each further loss is then over the threshold, and the
//     controller should treat it as TCP treats any loss. An isolated run of losses counts as at
//     most three frames, because a radio loses everything in a fade.
//   - Frames after the first of a burst, such as repair, are lost twice as often as others. Random
//     loss has no such bias, but a policer or a short queue drops the tail of a burst. That loss is
//     over the threshold too.
//   - Several of the host's connections have heavy loss: see [congestion.Event.HostCongested].
//   - A queueing delay of over 5 ms persists for 100 ms, while the sender is application-limited.
//     After five minutes such a delay counts as part of the base RTT.
//
// A new connection does not know its base RTT yet, so it gets no repair until 24 frames have been
// acked or 3 s have passed.
//
// # After a trip
//
// No new repair is allowed, though what a window has already scheduled may still leave. After a
// backoff of one to two seconds with no further sign, it resumes at a sixteenth of the other bytes.
// It doubles with each further backoff period, and is fully restored after eight. Another trip
// before then makes the backoff four times as long, up to sixteen times the first. The backoff is
// randomized for each connection, so that many connections do not resume together.
//
// Repair is at most an eighth of the other bytes for a sender that is not application-limited. That
// is enough for a game's messages beside a download, which then gives way.
package breaker

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// These are in bytes of repair for each other byte. maxRepair is more than any window needs in
	// practice.
	minRepair, bulkRepair, maxRepair = 1.0 / 16, 1.0 / 8, 8
	minBackoff, maxBackoff           = time.Second, 16 * time.Second
)

// Breaker follows one path. Make it with [New].
type Breaker struct {
	loss  lossThreshold
	queue standingQueue
	// trippedAt is the time of the latest sign of congestion, or zero once repair is fully
	// restored.
	trippedAt mono.Time
	backoff   time.Duration
	// appLimitedAt is when the sender was last known to have run out of data.
	appLimitedAt mono.Time
	// backoffScale is this connection's random multiplier of the backoff.
	backoffScale, repair float32
}

// New returns the breaker of a new path. It takes [congestion.Params.Seed].
func New(seed uint64) Breaker {
	return Breaker{
		backoffScale: 1 + float32(uint8(seed))/math.MaxUint8, repair: congestion.NoRepair,
		loss: newLossThreshold(), queue: standingQueue{jitter: queueTarget},
	}
}

// OnFeedback takes a Feedback event, and reports whether it has losses over the threshold.
func (b *Breaker) OnFeedback(e *congestion.Event) (overThreshold bool) {
	if e.Delivery.AppLimited || b.appLimitedAt == 0 {
		b.appLimitedAt = e.Now
	}
	// A bulk sender's controller keeps a queue on purpose, and repair does not add to its rate. A
	// sender counts as bulk once it has had data for longer than its queue would take to trip the
	// breaker.
	bulk := e.Now.Sub(b.appLimitedAt) > queueInterval+2*e.RTT.Turnaround()
	overThreshold = b.loss.onFeedback(e)
	if b.queue.onFeedback(e) && !bulk || overThreshold || e.HostCongested {
		b.trip(e.Now)
	}
	b.repair = b.allowance(e.Now)
	if b.repair == maxRepair {
		b.trippedAt = 0
	}
	if bulk {
		b.repair = min(b.repair, bulkRepair)
	}
	if !b.queue.settled(e) {
		b.repair = congestion.NoRepair
	}
	return overThreshold
}

// Repair returns the value for [congestion.Limits.Repair].
func (b *Breaker) Repair() float64 { return float64(b.repair) }

// Loss returns the recent loss rate, from 0 to 1.
func (b *Breaker) Loss() float64 { return float64(b.loss.recent.share) }

func (b *Breaker) trip(now mono.Time) {
	switch {
	case b.trippedAt == 0:
		b.backoff = minBackoff
	case b.repair > 0: // repair resumed too soon
		b.backoff = min(4*b.backoff, maxBackoff)
	}
	b.trippedAt = now
}

func (b *Breaker) allowance(now mono.Time) float32 {
	if b.trippedAt == 0 {
		return maxRepair
	}
	backoffs := float64(now.Sub(b.trippedAt)) / (float64(b.backoffScale) * float64(b.backoff))
	if backoffs < 1 {
		return congestion.NoRepair
	}
	return float32(min(minRepair*math.Exp2(backoffs-1), maxRepair))
}
