package sliding

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const maxDoublings = 16

// timer is the retransmission timer: the post's "meaningful delay of no acknowledgments or
// progress".
type timer struct {
	maxBackoff time.Duration
	progressAt mono.Time
	// The delay has doubled this often since the last ack, last at doubledAt.
	doublings int
	doubledAt mono.Time
}

// onAck resets the backoff even without progress, because the peer is reachable.
func (t *timer) onAck(now mono.Time, progress bool) {
	t.doublings, t.doubledAt = 0, 0
	if progress {
		t.progressAt = now
	}
}

// onExpiry doubles the delay once for all the frames that were in flight together.
func (t *timer) onExpiry(now, sentAt mono.Time) {
	if sentAt >= t.doubledAt {
		t.doublings = min(t.doublings+1, maxDoublings)
		t.doubledAt = now
	}
}

// expiry returns when a frame times out.
func (t *timer) expiry(sentAt mono.Time, delay time.Duration) mono.Time {
	doublings := t.doublings
	if sentAt < t.doubledAt {
		doublings--
	}
	return max(sentAt, t.progressAt).Add(max(delay, min(delay<<doublings, t.maxBackoff)))
}
