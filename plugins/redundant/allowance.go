package redundant

import (
	"math"

	"github.com/porous-go/porous/pkg/window"
)

const (
	// frameOverhead is roughly the bytes of headers that a frame costs on the link.
	frameOverhead = 45
	// maxTokens is the depth of the bucket, in bytes. It is large enough for a whole burst to pay
	// for its parity.
	maxTokens = 32 << 10
	// fallbackRatio is the allowance when the window has no [window.Allowance].
	fallbackRatio = 1.0 / 8
)

// allowance is a token bucket that keeps copies and parity within what the congestion controller
// allows.
type allowance struct {
	controller window.Allowance
	// tokens counts bytes sent. A byte of repair takes 1 ÷ ratio of them.
	tokens float64
}

// onSent adds the tokens for a frame, which may itself be repair.
func (a *allowance) onSent(bytes int) {
	a.tokens = min(a.tokens+float64(bytes), maxTokens)
	if a.isZero() {
		a.tokens = 0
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
// them. It returns zero if fewer than minUseful may be sent.
func (a *allowance) grant(minUseful, wanted, size int) int {
	// A repair frame costs its bytes on the link ÷ ratio. It will also earn size tokens when it is
	// sent, which are charged in advance. At a ratio of zero the cost is infinite. Rounding up
	// allows one frame of debt.
	cost := float64(size) + float64(size+frameOverhead)/a.ratio()
	granted := min(wanted, int(math.Ceil(a.tokens/cost)))
	if granted < max(minUseful, 1) {
		return 0
	}
	// The debt is capped, so that it does not last long after a tiny allowance has grown.
	a.tokens = max(a.tokens-float64(granted)*cost, -maxTokens)
	return granted
}
