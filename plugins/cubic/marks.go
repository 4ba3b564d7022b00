package cubic

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/recovery"
)

// maxPause bounds the backoff, so that the flow notices when the marks have ended.
const maxPause = 10 * time.Second

// marks is the response to classic ECN (RFC 3168 section 6.1.2).
type marks struct {
	// pause is the time between full frames while marks continue at a window of one frame, which
	// can shrink no further (section 4.6). It is zero otherwise.
	pause time.Duration
	// pending says that marks have been counted ahead of their frames' acks.
	pending bool
}

// onFeedback reports whether marks begin a congestion event.
func (m *marks) onFeedback(e *congestion.Event, losses *recovery.Tracker) (began bool) {
	m.pending = m.pending || e.Marked > 0
	if len(e.Acked) == 0 {
		return false
	}
	if !m.pending {
		m.pause = 0
		return false
	}
	m.pending = false
	return losses.OnMark(congestion.Newest(e.Acked))
}

// lengthenPause doubles the pause, as a retransmission timer backs off.
func (m *marks) lengthenPause(e *congestion.Event) {
	m.pause = min(max(2*m.pause, e.RTT.Timeout()), maxPause)
}
