package bbr3

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const probeRTTDuration = 200 * time.Millisecond

// rttProbe is the state of ProbeRTT (section 2.16.2), whose steps are in section 5.3.4.3.
type rttProbe struct {
	// cwnd is BBR.probe_rtt_cwnd, without its floor.
	cwnd float64
	// doneStamp is zero until the bytes in flight have fallen to cwnd.
	doneStamp mono.Time
	roundDone bool
}

// checkProbeRTT is UpdateMinRTT and CheckProbeRTT. It runs them in the opposite order, so that the
// window comes from the old BBR.min_rtt, and not from a sample that includes the queue.
func (c *controller) checkProbeRTT(e *congestion.Event, rs *rateSample) {
	expired := c.model.minRTTExpired(e.Now)
	// An idle or application-limited sender has no queue of its own to drain.
	if expired && c.state != probeRTT && !c.idleRestart && !rs.isAppLimited {
		c.enterProbeRTT(e)
	}
	c.model.updateMinRTT(e, expired)
	if c.state == probeRTT {
		c.handleProbeRTT(e)
	}
}

func (c *controller) enterProbeRTT(e *congestion.Event) {
	halfBDP := c.model.bdpMultiple(e, c.model.bw(), states[probeRTT].cwndGain)
	c.rttProbe = rttProbe{cwnd: halfBDP} // section 5.6.4.5
	c.saveCwnd(c.recovery.Recovering())
	c.cycle.stopping = true
	c.round.restart(c.sampler.delivered)
	c.state = probeRTT
}

// handleProbeRTT keeps the bytes in flight low for 200 ms and at least one round.
func (c *controller) handleProbeRTT(e *congestion.Event) {
	c.sampler.markAppLimited(e.InFlight)
	switch p := &c.rttProbe; {
	case p.doneStamp != 0:
		p.roundDone = p.roundDone || c.round.start
		if p.roundDone {
			c.checkProbeRTTDone(e)
		}
	case float64(e.InFlight) <= c.probeRTTCwnd(e):
		p.doneStamp = e.Now.Add(probeRTTDuration)
		c.round.restart(c.sampler.delivered)
	}
}

// probeRTTCwnd adds the floor, which follows the MTU.
func (c *controller) probeRTTCwnd(e *congestion.Event) float64 {
	return max(c.rttProbe.cwnd, minPipeCwnd(e))
}

func (c *controller) checkProbeRTTDone(e *congestion.Event) {
	if done := c.rttProbe.doneStamp; done != 0 && e.Now > done {
		c.model.minRTTStamp = e.Now
		c.exitProbeRTT(e)
		c.restoreCwnd(e)
	}
}

// exitProbeRTT is section 5.3.4.4. It begins a cycle, but has no queue to drain.
func (c *controller) exitProbeRTT(e *congestion.Event) {
	c.model.resetShortTerm()
	c.state = startup
	if c.fullPipe.reached {
		c.startProbeBWDown(e)
		c.state = probeBWCruise
	}
}
