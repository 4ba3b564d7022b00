package bbr3

import (
	"math"

	"github.com/porous-go/porous/pkg/congestion"
)

const (
	// Four frames keep flowing although only every second one is acked at once.
	minPipeFrames = 4
	maxCwnd       = 1 << 30
	// Pacing a little under the bandwidth lets a queue drain by itself.
	pacingMargin = 0.01
)

// minPipeCwnd is BBR.MinPipeCwnd (section 5.6.4.3).
func minPipeCwnd(e *congestion.Event) float64 { return float64(minPipeFrames * e.MTU) }

func (c *controller) initialCwnd(e *congestion.Event) float64 { return float64(c.cfg.Initial * e.MTU) }

// pacingRate is BBR.pacing_gain × BBR.bw, less the margin (section 5.6.2).
func (c *controller) pacingRate(e *congestion.Event) float64 {
	gain, bw := states[c.state].pacingGain, c.model.bw()
	switch {
	case !c.fullPipe.reached:
		// Until the pipe has been full, a low sample does not lower the rate below the initial
		// window's.
		gain, bw = states[startup].pacingGain, max(c.model.maxBW(), c.initialCwnd(e)/c.model.roundTrip(e).Seconds())
	case c.idleRestart && c.state.isProbeBW():
		gain = 1 // section 5.4.1
	}
	return gain * bw * (1 - pacingMargin)
}

// quantizationBudget is in section 5.6.4.2.
func (c *controller) quantizationBudget(e *congestion.Event, inflight float64) float64 {
	inflight = max(inflight, minPipeCwnd(e))
	if c.state == probeBWUp {
		inflight += float64(2 * e.MTU)
	}
	return inflight
}

// maxInflight is BBR.cwnd_gain × BBR.bdp + BBR.extra_acked (section 5.6.4.2).
func (c *controller) maxInflight(e *congestion.Event) float64 {
	inflight := c.model.bdpMultiple(e, c.model.bw(), states[c.state].cwndGain)
	return c.quantizationBudget(e, inflight+c.aggregation.extraAcked.Best())
}

// setCwnd grows cwnd by the acked bytes, toward BBR.max_inflight (section 5.6.4.6). It shrinks cwnd
// to that only once the pipe has been full.
func (c *controller) setCwnd(e *congestion.Event, rs *rateSample) {
	inFirstWindow := e.WindowLimited && float64(c.sampler.deliveredOnPath) < c.initialCwnd(e)
	if maxInflight := c.maxInflight(e); c.fullPipe.reached {
		c.cwnd = min(c.cwnd+rs.newlyAcked, maxInflight)
	} else if c.cwnd < maxInflight || inFirstWindow {
		c.cwnd += rs.newlyAcked
	}
	c.cwnd = max(min(c.cwnd, c.volumeCap(e), maxCwnd), minPipeCwnd(e))
}

// volumeCap is BoundCwndForProbeRTT and BoundCwndForModel (sections 5.6.4.5 and 5.6.4.7).
func (c *controller) volumeCap(e *congestion.Event) float64 {
	limit := math.Inf(1)
	switch c.state {
	case probeBWDown, probeBWRefill, probeBWUp:
		limit = c.model.inflightLongterm
	case probeBWCruise:
		limit = c.model.inflightWithHeadroom(e)
	case probeRTT:
		limit = min(c.model.inflightWithHeadroom(e), c.probeRTTCwnd(e))
	case startup, drain:
	}
	return min(limit, c.model.inflightShortterm)
}

// saveCwnd remembers the last window that neither a recovery nor ProbeRTT has cut (section 5.6.4.4).
func (c *controller) saveCwnd(inLossRecovery bool) {
	if inLossRecovery || c.state == probeRTT {
		c.priorCwnd = max(c.priorCwnd, c.cwnd)
	} else {
		c.priorCwnd = c.cwnd
	}
}

// restoreCwnd applies the caps itself, because it may run for an event that has no ack.
func (c *controller) restoreCwnd(e *congestion.Event) {
	c.cwnd = max(c.cwnd, min(c.priorCwnd, c.volumeCap(e)))
}
