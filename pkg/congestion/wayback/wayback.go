// Package wayback helps authors of congestion controllers check a peer's claim of reverse-path
// queueing delay, before they subtract that delay from the RTT. The claim rests on the peer's
// arrival times, and false times would hide the queue that the sender builds.
//
// A queue on the reverse path, as behind an upload, does not drain when the sender slows down. So
// while the claimed delay is large, the sender briefly slows down now and then, which is a trial.
// The claim is refuted if the delay keeps falling in trials, or if no clock could have produced the
// arrival times. The controller then uses the whole RTT for a while.
//
// Keep an [Audit] in the controller, and pass each claim and each pacing rate through it.
package wayback

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A claim below minClaim gets no trial, which could not show so short a queue draining.
	minClaim = 4 * time.Millisecond
	// With fewer frames in flight, the sender cannot move a queue measurably, so the claim is
	// accepted.
	minFlight = 8
	// A true claim can fail a trial when the upload happens to back off. A claim is therefore
	// refuted only when its failures outnumber its passes by this many.
	failuresToRefute = 3
	// The queue takes this many turnarounds to refill after a trial, which would mask the next
	// trial.
	settleTurnarounds = 2
	// A refuted claim is tried again with exponential backoff between these bounds.
	minRetry, maxRetry = 5 * time.Second, 5 * time.Minute
	// A claim that has passed is tried again after minSpacing trial lengths, doubling up to
	// maxSpacing. A faster sender moves the queue more, so growth of the rate by retryGrowth ends
	// the wait.
	minSpacing, maxSpacing = 8, 128
	retryGrowth            = 1.5
)

// Audit checks one peer's claims, and should be kept across a change of path. The zero Audit trusts
// the peer.
type Audit struct {
	trial    trial
	clock    clockOffset
	failures int
	refuted  bool
	// nextAt is when the next trial is due. retry is the latest wait after a refutation, and
	// spacing the latest wait after a pass, in trial lengths.
	nextAt  mono.Time
	retry   time.Duration
	spacing int
	// passedRate is the rate at the latest pass, in bytes a second.
	passedRate float64
}

// OnAck takes a Feedback with acks, and the reverse-path queueing delay that the peer's arrival
// times imply. It returns that delay, or zero while the peer is refuted.
func (a *Audit) OnAck(e *congestion.Event, claimed time.Duration) time.Duration {
	switch frame := congestion.Newest(e.Acked); {
	case !a.clock.onAck(e, frame):
		a.trial = trial{}
		if !a.refuted || e.Now >= a.nextAt {
			a.refute(e.Now)
		}
	case a.trial.running():
		a.judge(e, a.trial.onAck(frame.At, claimed))
	case claimed < minClaim || !a.due(e):
	case e.InFlight < minFlight*e.MTU || e.Delivery.AppLimited:
		a.refuted = false
	default:
		a.trial = newTrial(e, claimed)
	}
	if a.refuted {
		return 0
	}
	return claimed
}

// Pace returns the controller's [congestion.Limits.Rate], lowered during a trial.
func (a *Audit) Pace(e *congestion.Event, rate float64) float64 {
	if limit := a.trial.limit(e.Now); limit > 0 && (rate == 0 || rate > limit) {
		return limit
	}
	return rate
}

// Refuted reports whether the peer's arrival times are currently distrusted.
func (a *Audit) Refuted() bool { return a.refuted }

func (a *Audit) due(e *congestion.Event) bool {
	return e.Now >= a.nextAt || a.failures == 0 && sendingRate(e) > retryGrowth*a.passedRate
}

func (a *Audit) judge(e *congestion.Event, v verdict) {
	if v == undecided {
		return
	}
	a.nextAt = e.Now.Add(settleTurnarounds*e.RTT.Turnaround() + a.trial.length)
	if v == failed {
		a.failures++
		a.spacing = 0
		if a.refuted || a.failures >= failuresToRefute {
			a.refute(e.Now)
		}
		return
	}
	a.failures = max(a.failures-1, 0)
	if a.failures > 0 {
		return
	}
	a.refuted = false
	a.passedRate = a.trial.rate
	a.spacing = min(max(2*a.spacing, minSpacing), maxSpacing)
	a.nextAt = e.Now.Add(time.Duration(a.spacing) * a.trial.length)
	if a.spacing == maxSpacing {
		a.retry = 0
	}
}

func (a *Audit) refute(now mono.Time) {
	a.retry = min(max(2*a.retry, minRetry), maxRetry)
	a.nextAt = now.Add(a.retry)
	a.refuted = true
	a.failures = failuresToRefute
	a.spacing = 0
}
