package closing

import (
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
)

// LingerTime is how long an ended connection is remembered, unless its keepalives were far apart.
const LingerTime = 5 * time.Second

// FinalFrame is what an ended connection sends to a peer that has missed the end. If neither field
// is set, the peer already knows or is gone.
type FinalFrame struct {
	// Refusal is for a connection that never opened, and Reason for a close frame.
	Refusal *format.Refusal
	Reason  *string
}

// Linger is a connection that has ended.
type Linger struct {
	// Until is when it is forgotten.
	Until mono.Time
	final FinalFrame
	due   bool
}

// NewLinger returns the state of an ended connection whose final frame is not yet due.
func NewLinger(until mono.Time, final FinalFrame) *Linger { return &Linger{Until: until, final: final} }

// Refused reports whether the final frame is a refusal.
func (l *Linger) Refused() bool { return l.final.Refusal != nil }

// Repeat schedules the final frame for the next poll. It is sent once, however often this is
// called.
func (l *Linger) Repeat() { l.due = true }

// OnCloseAck notes that the peer has heard the close.
func (l *Linger) OnCloseAck() { l.final.Reason = nil }

// Poll returns the frame to send now, which may be none.
func (l *Linger) Poll() FinalFrame {
	if !l.due {
		return FinalFrame{}
	}
	l.due = false
	return l.final
}
