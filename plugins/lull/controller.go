package lull

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/breaker"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// minFrames is the minimum window, in frames. Only heavy loss reaches it, and pacing enforces
	// it.
	minFrames = 1.0 / 8
	// The pacing rate is at most maxPacingGain windows per RTT.
	maxPacingGain = 2
	// An unused window is multiplied by unusedDecay each round. That is slow enough for it to last
	// the second between two video keyframes.
	unusedDecay = 0.98
	// An outage is declared when frames are lost and no ack has arrived for this many RTO periods.
	// This is the persistent congestion threshold of RFC 9002 section 7.6.
	outageTimeouts = 3
)

type controller struct {
	cfg  *Config
	seed uint8

	// window is the congestion window, in bytes. priorWindow is its value one round ago, when the
	// frames that are being acked now were sent.
	window, priorWindow float64
	// delivered is the bytes acked while the newest acked frame was in flight.
	delivered float64
	// demand is the window that the sender needed while it was application-limited. Delay does not
	// reduce the window below it, or a stream that fell behind once would never catch up.
	demand float64
	// reducedAt is the time of the latest reduction. Losses of frames sent before it belong to the
	// same congestion event.
	reducedAt mono.Time
	// waitingSince is when the wait for the next ack began, or zero.
	waitingSince mono.Time

	slowStart, down bool
	// appLimited says that the sender ran out of data in the last round.
	appLimited bool
	// additiveIncrease limits growth to Reno's. It is set by a loss while there is a queue, and
	// cleared once the queue stays empty.
	additiveIncrease bool
	// emptyRounds counts consecutive rounds with no queue.
	emptyRounds uint8

	round       round
	baseline    baseline
	lull        lull
	jump        rttJump
	reverse     reversePath
	competition competition
	curve       cubicCurve
	breaker     breaker.Breaker
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		c.breaker = breaker.New(uint64(c.seed))
		c.restart(e, c.initial(e))
	case congestion.Sent:
		c.round.maxInFlight = max(c.round.maxInFlight, e.InFlight)
		c.waitingSince = cmp.Or(c.waitingSince, e.Now)
	case congestion.Feedback:
		c.onFeedback(e)
	}
	return c.limits(e)
}

// restart returns to slow start, and discards the estimates of delay and capacity because the path
// may have changed.
func (c *controller) restart(e *congestion.Event, window float64) {
	*c = controller{
		cfg: c.cfg, seed: c.seed, breaker: c.breaker, reverse: reversePath{audit: c.reverse.audit, wantArrivals: true},
		window: window, priorWindow: window, delivered: window, slowStart: true, reducedAt: e.Now,
		round: round{start: e.Now}, baseline: newBaseline(),
	}
}

// limits keeps the bytes in flight near the window by pacing: faster while they are below it, and
// slower while they are above. A closed window would block urgent messages until an ack arrives,
// whereas slower pacing delays them by only one frame's time. The limit on bytes in flight is
// therefore looser than the window, and stops only a sender that gets no acks.
func (c *controller) limits(e *congestion.Event) congestion.Limits {
	gain := min((c.window+float64(e.MTU))/float64(e.InFlight+e.MTU), maxPacingGain)
	l := congestion.Limits{
		Window: int(1.5*c.window) + 2*e.MTU, Rate: gain * c.rate(e), State: "steady",
		Arrivals: c.reverse.wantArrivals, Repair: c.breaker.Repair(),
	}
	switch {
	case c.down:
		l.Window, l.State = e.MTU, "outage"
	case c.appLimited && float64(e.InFlight) < min(c.window, c.unpacedBurst(e)):
		l.Rate, l.State = 0, "light load"
	case e.Now < c.lull.end && !c.appLimited:
		l.Rate, l.State = min(l.Rate, c.lull.rate), "lull"
		l.Wake = c.lull.end
	case c.competition.active():
		l.State = "competing"
	case c.slowStart:
		l.State = "slow start"
	}
	l.Rate = c.reverse.audit.Pace(e, l.Rate)
	return l
}

// unpacedBurst returns how many bytes a light load may send without pacing. RFC 9002 section 7.7
// allows the initial window, but that overflows a short queue or a policer's bucket. So it is one
// frame unless the breaker allows as much repair as data, which it does not on a new path or after
// a sign of congestion.
func (c *controller) unpacedBurst(e *congestion.Event) float64 {
	if c.breaker.Repair() < 1 {
		return float64(e.MTU)
	}
	return c.initial(e)
}

func (c *controller) onFeedback(e *congestion.Event) {
	heavyLoss := c.breaker.OnFeedback(e)
	if len(e.Lost) > 0 && congestion.Newest(e.Lost).At >= c.reducedAt {
		c.onLoss(e, heavyLoss)
	}
	switch {
	case len(e.Acked) > 0 && c.down:
		c.restart(e, min(c.window, c.initial(e)))
	case len(e.Acked) > 0:
		c.onAck(e)
	case len(e.Lost) > 0 && c.waitingSince != 0 && e.Now.Sub(c.waitingSince) > outageTimeouts*e.RTT.Timeout():
		c.down = true
	}
}

func (c *controller) onAck(e *congestion.Event) {
	c.waitingSince = 0
	c.delivered = float64(e.Delivery.Total - e.Delivery.Prior)
	c.round.appLimited = c.round.appLimited || e.Delivery.AppLimited
	c.round.overlapsLull = c.round.overlapsLull || c.lull.end != 0 && !c.appLimited
	frame := congestion.Newest(e.Acked)
	if e.Sample > 0 {
		sample := c.forwardSample(e, frame)
		c.round.add(sample)
		c.round.minWithReverse = min(cmp.Or(c.round.minWithReverse, time.Hour), sample+c.reverse.latest)
		// A small frame crosses a slow link sooner, and would set the base RTT too low.
		if frame.Bytes > e.MTU/2 {
			c.onLargeFrame(e, frame.At, sample)
		}
	}
	if c.slowStart {
		c.growInSlowStart(e)
	}
	if frame.At >= c.round.start && c.round.count > 0 {
		c.endRound(e)
	}
}

// endRound updates the window, which happens once per RTT.
func (c *controller) endRound(e *congestion.Event) {
	light := c.round.appLimited && float64(c.round.maxInFlight) < c.initial(e)
	if light {
		c.competition = competition{} // there is nothing to compete for
	}
	c.demand *= unusedDecay
	if c.appLimited && e.Delivery.AppLimited {
		c.demand = max(c.demand, min(2*c.delivered, c.initial(e)))
	}
	c.detectLongerPath(e)
	next := c.nextWindow(e)
	queued := e.RTT.Smoothed-cmp.Or(c.baseline.base, e.RTT.Min) > max(2*c.cfg.Target, e.RTT.Granularity)
	c.reverse.onRound(e.Now, queued && !light)
	c.priorWindow = c.window
	c.appLimited = c.round.appLimited
	c.resize(e, min(next, c.validated(e)))
	c.round = round{start: e.Now}
}

// nextWindow returns the window for the next round: the delay-based window, capped by the
// loss-based one. In competitive mode only the loss-based window counts.
func (c *controller) nextWindow(e *congestion.Event) float64 {
	if c.competition.active() {
		return min(c.lossBasedWindow(e), maxGrowth*c.window)
	}
	c.baseline.onRound(&c.round)
	if c.slowStart {
		return c.window
	}
	next := max(c.delayBasedWindow(e), c.demand)
	if c.round.appLimited { // a light load is seldom the cause of a queue
		next = max(next, min(c.window, c.initial(e)))
	}
	return min(next, c.lossBasedWindow(e))
}

// validated returns the largest window that the bytes in flight justify, as in the congestion
// window validation of RFC 7661.
func (c *controller) validated(e *congestion.Event) float64 {
	return max(2*float64(c.round.maxInFlight), c.initial(e), unusedDecay*c.window)
}

func (c *controller) initial(e *congestion.Event) float64 { return float64(c.cfg.Initial * e.MTU) }

// rate returns one window per smoothed RTT, in bytes a second.
func (c *controller) rate(e *congestion.Event) float64 {
	return c.window / max(e.RTT.Smoothed, time.Microsecond).Seconds()
}

// rateOver returns the rate that a window gives. rtt excludes the reverse-path queueing delay.
func (c *controller) rateOver(window float64, rtt time.Duration) float64 {
	return window / (rtt + c.reverse.smoothed).Seconds()
}

func (c *controller) resize(e *congestion.Event, window float64) {
	c.window = min(max(window, minFrames*float64(e.MTU)), congestion.Unlimited/4)
}

// reduce lowers the window at once, ends slow start and begins a congestion event.
func (c *controller) reduce(e *congestion.Event, window float64) {
	c.resize(e, min(window, c.window))
	c.priorWindow = c.window
	c.reducedAt = e.Now
	c.slowStart = false
}
