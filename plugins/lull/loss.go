package lull

import (
	"math"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// These are fixed by RFC 9438. cubicC is in frames per second cubed.
const cubicBeta, cubicC = 0.7, 0.4

const (
	// After heavy loss, the window is this share of wMax: what the path delivered, or TCP's window
	// if that is more. It is one minus the breaker's loss threshold.
	heavyLossBeta = 0.85
	// Loss-based cross traffic seldom overflows the queue, but BBR does so every eight RTTs, and a
	// full reduction each time would give it the whole link. Reductions that are less than this
	// many RTTs apart are therefore proportionally smaller.
	fullReductionRounds = 32
)

// onLoss responds to a new congestion event. A loss that matches no case is taken as random, and is
// ignored.
func (c *controller) onLoss(e *congestion.Event, heavyLoss bool) {
	// The peer's ack delay is subtracted. Our own burst's queue is not, since it may have caused the loss.
	rtt := e.RTT.Latest - (e.AckDelay - e.BurstDelay) - c.reverse.smoothed
	queue := rtt - c.baseline.emptyRTT(e.RTT)
	wMax := min(c.window, max(c.delivered, c.tcpWindow(e)))
	switch {
	case heavyLoss:
		c.reduceToCurve(e, wMax, heavyLossBeta*wMax)
	case c.competition.active():
		full := (1 - cubicBeta) * wMax
		scaled := full * float64(e.Now.Sub(c.curve.epochStart)) / float64(fullReductionRounds*e.RTT.Smoothed)
		c.reduceToCurve(e, wMax, wMax-min(full, max(scaled, float64(e.MTU))))
	case !c.appLimited && !c.slowStart && queue > emptyQueue/2:
		// Halving the queue costs no throughput if the loss was random, and makes room if it was a
		// tail drop.
		halved := c.priorWindow * (1 - float64(queue)/float64(2*rtt))
		c.reduce(e, max(halved, cubicBeta*c.window, c.demand))
		c.additiveIncrease = true
	}
}

func (c *controller) reduceToCurve(e *congestion.Event, wMax, window float64) {
	c.reduce(e, window)
	c.curve = cubicCurve{wMax: wMax, wEpoch: c.window, epochStart: e.Now}
}

// lossBasedWindow returns the largest window that past loss allows for the next round. It is
// CUBIC's window, with its Reno-friendly region (RFC 9438 section 4.3).
func (c *controller) lossBasedWindow(e *congestion.Event) float64 {
	cubic, reno := c.curve.at(e.Now, e.MTU), c.window+float64(e.MTU)/2
	if c.competition.active() {
		return max(cubic, reno)
	}
	limit := max(cubic, min(reno, c.tcpWindow(e)))
	if c.additiveIncrease {
		return min(limit, reno)
	}
	return limit
}

// tcpWindow returns twice the window of the TCP throughput equation (RFC 5348 section 3.1) at the
// recent loss rate, with a timeout of one RTT where the RFC has four. It depends only on loss, so
// it keeps a game going on a bad link while more loss still means fewer bytes.
func (c *controller) tcpWindow(e *congestion.Event) float64 {
	p := c.breaker.Loss()
	return 2 * float64(e.MTU) / (math.Sqrt(2*p/3) + 3*math.Sqrt(3*p/8)*p*(1+32*p*p))
}

// cubicCurve is the window function of RFC 9438 section 4.2. After a reduction the window returns
// to wMax, where the loss occurred, levels off there, and then grows ever faster. The zero value
// has had no reduction, and sets no limit.
type cubicCurve struct {
	wMax, wEpoch float64
	epochStart   mono.Time
}

func (c *cubicCurve) at(now mono.Time, mtu int) float64 {
	if c.epochStart == 0 {
		return math.Inf(1)
	}
	scale := cubicC * float64(mtu)
	t := now.Sub(c.epochStart).Seconds() - math.Cbrt((c.wMax-c.wEpoch)/scale)
	return c.wMax + scale*t*t*t
}
