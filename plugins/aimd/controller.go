package aimd

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// The window's cap is at least this many frames, because on a LAN B·RTT is less than one.
	minCapFrames = 4
	maxWindow    = 1 << 30
)

type controller struct {
	cfg       *Config
	bandwidth float64 // B

	window, threshold int // W_c and W_s
	// ackedInWindow counts towards the next increase in congestion avoidance.
	ackedInWindow int
	recoveryEnd   mono.Time
	// silentSince is the time of the first loss since the last ack.
	silentSince mono.Time
	undo        undo
}

// undo holds the state before the last back-off, and how many of its losses have not proved
// spurious.
type undo struct {
	window, threshold int
	// The lost transmissions lie from first to last.
	first, last uint64
	losses      int
}

func (c *controller) Handle(e *congestion.Event) congestion.Limits {
	switch e.Kind {
	case congestion.Start, congestion.PathChanged:
		*c = controller{cfg: c.cfg, bandwidth: c.bandwidth, window: c.cfg.Initial * e.MTU, threshold: congestion.Unlimited}
	case congestion.MTUChanged:
		c.window = max(c.window, e.MTU)
	case congestion.Feedback:
		c.onFeedback(e)
	}
	if c.inSlowStart() {
		return congestion.Limits{Window: c.window, State: "slow start"}
	}
	return congestion.Limits{Window: c.window, State: "avoidance"}
}

// inSlowStart is equation 8.
func (c *controller) inSlowStart() bool { return c.window <= c.threshold }

func (c *controller) onFeedback(e *congestion.Event) {
	for _, number := range e.LostInError {
		c.onSpuriousLoss(number)
	}
	if len(e.Acked) > 0 {
		c.silentSince = 0
	}
	if len(e.Lost) > 0 {
		c.backOff(e)
		c.resetIfSilent(e)
	} else if e.WindowLimited {
		for _, frame := range e.Acked {
			c.grow(frame.Bytes, e)
		}
	}
}

// grow is equation 9: for each byte acked in slow start, and once for each window
// of them after it.
func (c *controller) grow(acked int, e *congestion.Event) {
	increase := acked
	if !c.inSlowStart() {
		c.ackedInWindow += acked
		if c.ackedInWindow < c.window {
			return
		}
		c.ackedInWindow -= c.window
		increase = e.MTU
	}
	c.window = min(c.window+increase, c.ceiling(e))
}

// ceiling is equation 10.
func (c *controller) ceiling(e *congestion.Event) int {
	if c.bandwidth == 0 {
		return maxWindow
	}
	return max(int(min(c.bandwidth*e.RTT.Turnaround().Seconds(), maxWindow)), minCapFrames*e.MTU)
}

// backOff halves the window (equations 11 and 12). Losses within one round trip of
// the last back-off belong to the same congestion event.
func (c *controller) backOff(e *congestion.Event) {
	if e.Now >= c.recoveryEnd {
		if c.silentSince == 0 { // the timeouts of one period with no acks are undone together
			c.undo = undo{window: c.window, threshold: c.threshold, first: e.Lost[0].Number}
		}
		c.window = max(c.window/2, e.MTU)
		c.threshold = max(c.window, 2*e.MTU)
		c.recoveryEnd = e.Now.Add(e.RTT.Turnaround())
	}
	c.ackedInWindow = 0
	for _, frame := range e.Lost {
		c.undo.first, c.undo.last = min(c.undo.first, frame.Number), max(c.undo.last, frame.Number)
		c.undo.losses++
	}
}

// resetIfSilent restarts slow start from one frame when nothing is delivered (equations 13 to 15).
func (c *controller) resetIfSilent(e *congestion.Event) {
	if c.silentSince == 0 {
		c.silentSince = e.Now
	} else if e.Now.Sub(c.silentSince) > time.Duration(c.cfg.Reset*float64(e.RTT.Timeout())) {
		c.threshold = max(c.window/2, 2*e.MTU)
		c.window = e.MTU
		c.silentSince = e.Now
	}
}

// onSpuriousLoss undoes the last back-off, once all of its losses have proved spurious.
func (c *controller) onSpuriousLoss(number uint64) {
	u := &c.undo
	if u.losses == 0 || number < u.first || number > u.last {
		return
	}
	u.losses--
	if u.losses == 0 {
		c.window = max(c.window, u.window)
		c.threshold = max(c.threshold, u.threshold)
		c.recoveryEnd = 0
	}
}
