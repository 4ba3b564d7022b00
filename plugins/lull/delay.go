package lull

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
)

const (
	// referenceRate is the rate, in bytes a second, that Config.Target is for.
	referenceRate = 20e6 / 8
	// However many flows share a link, no target exceeds 1 + maxTargetScale times Config.Target.
	maxTargetScale = 6.0
	// A queueing delay below the error of a good timer cannot be maintained.
	minTarget = time.Millisecond

	// maxGrowth limits the window's growth in one round. It is BBR's probing gain.
	maxGrowth = 1.25
	// After roundsBeforeProbing rounds with no queue, the window grows by the share firstProbe.
	// That share doubles in each further round.
	roundsBeforeProbing = 3
	firstProbe          = 0.02
)

// delayBasedWindow returns the window that brings the RTT to the baseline plus the target.
func (c *controller) delayBasedWindow(e *congestion.Event) float64 {
	mean := c.round.mean()
	target := c.target(c.rateOver(c.priorWindow, mean))
	targetRTT := c.baseline.emptyRTT(e.RTT) + target

	// The window shrinks if even the minimum sample is above the target RTT, and grows if the mean
	// is below it. In between, the delay is transient and needs no response.
	measuredRTT := min(max(targetRTT, c.round.min), mean)
	goal := c.priorWindow * float64(targetRTT+c.reverse.smoothed) / float64(measuredRTT+c.reverse.smoothed)
	next := min(goal, (c.window+goal)/2) // decrease at once, and increase halfway

	// An empty queue does not show how much capacity is spare, so the window probes ever faster.
	// The minimum sample decides whether the queue is empty, because jitter raises the mean by an
	// uncertain amount. After a recent overflow the mean decides, because a short queue is
	// sometimes empty even on a full link.
	sample := c.round.min
	if c.additiveIncrease {
		sample = mean
	}
	c.emptyRounds = min(c.emptyRounds+1, 3*roundsBeforeProbing)
	if mean > targetRTT || sample > targetRTT-target*3/4 {
		c.emptyRounds = 0
	}
	if c.emptyRounds >= roundsBeforeProbing {
		c.additiveIncrease = false
		next = max(next, c.window*(1+math.Ldexp(firstProbe, int(c.emptyRounds-roundsBeforeProbing))))
	}
	if c.round.overlapsLull { // the queue is short only because of the lull
		next = min(next, c.window)
	}
	// One radio stall says little about the next second, so a round reduces the window by no more
	// than a loss would.
	return min(max(next, cubicBeta*c.window, float64(2*e.MTU)), maxGrowth*c.window+float64(2*e.MTU))
}

// target returns the target queueing delay at a rate. The slower of two flows on one link has the
// higher target, so it grows until their rates are equal.
func (c *controller) target(rate float64) time.Duration {
	scale := (1 + maxTargetScale) / (1 + maxTargetScale*math.Sqrt(rate/referenceRate))
	return max(time.Duration(float64(c.cfg.Target)*scale), minTarget)
}

// smoothedTarget returns the target to compare with the smoothed RTT. Unlike a sample, that
// includes the queue which a host with coarse timers builds with each burst.
func (c *controller) smoothedTarget(e *congestion.Event) time.Duration {
	return max(c.target(c.rate(e)), e.RTT.Granularity)
}

// growInSlowStart doubles the window each RTT until a queue appears. It then sets the window to the
// bytes that the path delivered in the last RTT.
func (c *controller) growInSlowStart(e *congestion.Event) {
	if !c.shouldExitSlowStart(e) {
		c.resize(e, min(c.window+float64(congestion.Bytes(e.Acked)), max(c.window, c.validated(e))))
		return
	}
	c.reduce(e, max(c.delivered, c.initial(e)))
	c.round = round{start: e.Now}
}

// shouldExitSlowStart reports whether the queueing delay has reached the target. Jitter is not
// known yet, and raises the mean. A round with enough samples is therefore judged by its minimum,
// as in HyStart++ (RFC 9406), unless the mean has reached twice the target.
func (c *controller) shouldExitSlowStart(e *congestion.Event) bool {
	const minSamples = 8 // N_RTT_SAMPLE
	emptyRTT, target := c.baseline.emptyRTT(e.RTT), c.smoothedTarget(e)
	queue := e.RTT.Smoothed - c.reverse.smoothed - emptyRTT
	if queue < target || queue >= 2*target || c.delivered < float64(2*minSamples*e.MTU) {
		return queue >= target
	}
	return c.round.count >= minSamples && c.round.min-emptyRTT >= target
}
