package ledger

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/window"
)

// Beyond this many timeouts in one episode, further ones are never reported as spurious.
const maxTimeouts = 1 << 16

// timeoutEpisode detects spurious timeouts. It holds the transmissions that timed out and were
// retransmitted during one period with no acks. An ack cannot say which transmission of an ID has
// arrived. But if any timeout proves spurious, the acks were only late, so the others count as
// spurious too, as in F-RTO (RFC 5682).
type timeoutEpisode struct {
	// unacked holds the transmissions by ID, until the ID is acked. They then wait in acked until
	// the episode proves spurious.
	unacked  map[uint64][]uint64
	acked    []uint64
	count    int
	spurious bool
	// lastRetransmission is the number of the episode's newest retransmission.
	lastRetransmission uint64
	// endedAt is when the first ack came, or zero.
	endedAt mono.Time
}

// covers reports whether a frame that has timed out was sent before this episode ended. A later
// frame's timeout belongs to another episode.
func (t *timeoutEpisode) covers(f *Frame) bool { return t.endedAt == 0 || f.SentAt < t.endedAt }

// isOver reports whether an ack for this transmission shows that the episode can no longer prove
// spurious.
func (t *timeoutEpisode) isOver(f *Frame, arrived uint64) bool {
	if f.timedOut {
		return !t.covers(f)
	}
	return arrived > t.lastRetransmission
}

func (t *timeoutEpisode) onRetransmitted(id, number, retransmission uint64) {
	if t.count < maxTimeouts {
		t.unacked[id] = append(t.unacked[id], number)
		t.count++
		t.lastRetransmission = retransmission
	}
}

// onAck takes a frame that is about to be acked, and the transmission that is presumed to have
// arrived. It returns whether that transmission timed out in this episode, which then reports it.
func (t *timeoutEpisode) onAck(now mono.Time, id uint64, f *Frame, arrived uint64, minRTT time.Duration, r *window.Report) (inEpisode bool) {
	t.endedAt = cmp.Or(t.endedAt, now)
	earlier := t.unacked[id]
	inEpisode = len(earlier) > 0 && earlier[len(earlier)-1] == arrived
	// An ack that is only slightly early may be for the retransmission, with a new minimum RTT.
	tooEarly := inEpisode && now.Sub(f.SentAt) < minRTT/2
	t.acked = append(t.acked, earlier...)
	// Retransmission clears timedOut. If it is still set, the frame was acked before that could happen.
	t.spurious = t.spurious || tooEarly || f.timedOut
	if t.spurious {
		for _, number := range t.acked {
			r.Add(window.LostInError, number)
		}
		t.acked = t.acked[:0]
	}
	return inEpisode
}
