package copa

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A queue that only Copa flows feed empties every five round trips.
	emptyRounds = 5
	// In competitive mode, the flow checks this often that the queue belongs to cross traffic.
	checkRounds = 20
	shortPath   = 10 * time.Millisecond
)

type mode uint8

const (
	defaultMode mode = iota
	checking
	competitive
)

var modeNames = [...]string{defaultMode: "default", checking: "checking", competitive: "competitive"}

// switcher chooses the mode (section 2.2).
//
// The paper competes as soon as the queue fails to empty. But competing builds a queue that does
// not empty, so one mistake would be permanent. The flow therefore checks before it competes, and
// periodically afterwards: it drains its own frames from the queue for one RTT, and competes only
// if a queue remains.
type switcher struct {
	mode mode
	// since is when the queue was last nearly empty, or a check last ended.
	since mono.Time
	// These are the bytes delivered, the delivery rate and the BDP when a check began. The check
	// ends when a frame sent since then is acked.
	delivered int64
	rate, bdp float64
}

func (s *switcher) onSample(e *congestion.Event, d *delays) {
	rounds := e.Now.Sub(s.since) / roundTrip(e)
	switch {
	case d.nearlyEmpty(e) || s.framesExplainDelay(e, d):
		s.mode, s.since = defaultMode, e.Now
	case s.mode == checking:
		if e.Delivery.Prior >= s.delivered {
			s.mode, s.since = competitive, e.Now
		}
	case !e.WindowLimited || e.Delivery.Rate() == 0:
		// An application-limited sender has no need to compete, and a check needs a rate.
	case s.mode == defaultMode && rounds >= emptyRounds, rounds >= checkRounds:
		s.mode = checking
		s.delivered = e.Delivery.Total
		s.rate = e.Delivery.Rate()
		s.bdp = d.bdp(e)
	}
}

// framesExplainDelay allows for what frames cost with no queue at all: a full one
// crosses the bottleneck a frame's time later than a small one, and outside a check
// the second of an acked pair may wait for the first.
func (s *switcher) framesExplainDelay(e *congestion.Event, d *delays) bool {
	switch s.mode {
	case defaultMode:
		return d.queued(d.maxRate.Best()) <= float64(2*e.MTU)
	case checking:
		return d.queued(s.rate) <= float64(e.MTU)
	}
	return false // a flow that competes cannot tell the bottleneck's rate
}

// checkWindow returns the window during a check, for which the pacing rate is at most the old rate.
// On a short path it is at least two frames, because a lone frame's delayed ack would cost many
// RTTs.
func (s *switcher) checkWindow(e *congestion.Event) float64 {
	if e.RTT.Smoothed < shortPath {
		return max(s.bdp/2, float64(minFrames*e.MTU))
	}
	return max(s.bdp/2, float64(e.MTU))
}
