package redundant

import (
	"math"

	"github.com/porous-go/porous/pkg/window"
)

const (
	// frameOverhead is roughly the bytes of headers that a frame costs on the link.
	frameOverhead = 45
	// maxCredit caps the credit, in bytes. It is large enough for a whole burst to pay for its
	// parity.
	maxCredit = 32 << 10
	// fallbackRatio is the allowance when the window has no [window.Allowance].
	fallbackRatio = 1.0 / 8
)

// allowance is a token bucket that keeps copies and parity within what the congestion controller
// allows.
type allowance struct {
	controller window.Allowance
	// credit is the bytes sent that no repair has been charged to.
	credit float64
}

// onSent adds the credit for a frame, which may itself be repair.
func (a *allowance) onSent(bytes int) {
	a.credit = min(a.credit+float64(bytes), maxCredit)
	if a.isZero() {
		a.credit = 0
	}
}

func (a *allowance) ratio() float64 {
	if a.controller == nil {
		return fallbackRatio
	}
	return max(a.controller.Repair(), 0)
}

func (a *allowance) isZero() bool { return a.ratio() == 0 }

// grant returns how many of the wanted repair frames of this size may be sent, and charges for
// them. It returns zero if fewer than needed may be sent.
func (a *allowance) grant(needed, wanted, size int) int {
	// The repair will earn credit itself when it is sent, so the cost includes that. At a ratio of
	// zero the cost is infinite.
	cost := float64(size) + float64(size+frameOverhead)/a.ratio()
	granted := min(wanted, int(math.Ceil(a.credit/cost)))
	if granted < max(needed, 1) {
		return 0
	}
	// The debt is capped, so that it does not last long after a tiny allowance has grown.
	a.credit = max(a.credit-float64(granted)*cost, -maxCredit)
	return granted
}
