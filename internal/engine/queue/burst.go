package queue

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// burstGap is the idle time that ends a burst. It times an empty queue, and not the application's
// ticks. It is not zero because a bulk transfer that the link keeps up with also runs dry, though
// only for a moment.
const burstGap = time.Millisecond

// burst counts the bytes that a channel has started since it was last idle.
type burst struct {
	bytes     int64
	idleSince mono.Time
}

func (b *burst) onIdle(now mono.Time) { b.idleSince = cmp.Or(b.idleSince, now) }

func (b *burst) onStart(now mono.Time, bytes int) {
	if b.idleSince != 0 && now.Sub(b.idleSince) >= burstGap {
		b.bytes = 0
	}
	b.bytes = b.bytes + int64(bytes)
	b.idleSince = 0
}
