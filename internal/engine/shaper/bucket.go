package shaper

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A prompt host may send this much time's worth at once.
	minBurst = 2 * time.Millisecond

	// Acks and control frames never wait, so a flood of requests could take all the tokens. They
	// are charged for at most this share of the rate, and the rest stays with the data.
	maxControlShare = 0.75
	// They may run ahead of that share by this much time's worth, plus an MTU probe.
	controlBurst = 25 * time.Millisecond
)

// bucket is a token bucket, in bytes. A frame is charged after it has left, so tokens can be negative.
type bucket struct {
	// rate is in bytes a second, and size is the most tokens that it holds.
	rate, size, tokens float64
	now                mono.Time

	// pendingControl is the bytes of acks and control frames that have not been charged yet.
	pendingControl int
	// controlTokens is how many more such bytes may be charged.
	controlTokens float64
}

func (b *bucket) refill(now mono.Time, slack time.Duration) {
	earned := math.Inf(1) // a new bucket is full
	if b.now != 0 {
		earned = b.rate * max(now.Sub(b.now), 0).Seconds()
	}
	b.now = max(b.now, now)
	b.size = b.rate * max(slack, minBurst).Seconds()
	b.tokens = min(b.tokens+earned, b.size)
	b.controlTokens = min(b.controlTokens+maxControlShare*earned, b.rate*max(slack, controlBurst).Seconds()+minQuantum)
	b.chargeControl()
}

func (b *bucket) chargeControl() {
	charged := min(float64(b.pendingControl), b.controlTokens)
	b.tokens -= charged
	b.controlTokens -= charged
	b.pendingControl = 0
}

// reaches returns when the bucket will have risen to a level.
func (b *bucket) reaches(level float64) mono.Time {
	return b.now.Add(time.Duration((level-b.tokens)/b.rate*float64(time.Second)) + 1)
}
