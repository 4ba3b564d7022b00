package closing

import (
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
)

// LingerTime is how long an ended connection is remembered, unless its keepalives were far apart.
const LingerTime = 5 * time.Second

// LastWord is what an ended connection tells a peer that has missed the end. With
// neither field set, the peer knows already or is gone.
type LastWord struct {
	// Refusal is for a connection that never opened, and Reason for a close frame.
	Refusal *format.Refusal
	Reason  *string
}

// Linger is a connection that has ended.
type Linger struct {
	// Until is when it is forgotten.
	Until mono.Time
	word  LastWord
	due   bool
}

// NewLinger returns the state of a connection whose last word has not been asked for.
func NewLinger(until mono.Time, word LastWord) *Linger { return &Linger{Until: until, word: word} }

// Refused reports whether the last word is a refusal.
func (l *Linger) Refused() bool { return l.word.Refusal != nil }

// Repeat has the last word said at the next poll: once, however often this is called.
func (l *Linger) Repeat() { l.due = true }

// OnCloseAck notes that the peer has heard the close.
func (l *Linger) OnCloseAck() { l.word.Reason = nil }

// Poll returns what is to be said now, which may be nothing.
func (l *Linger) Poll() LastWord {
	if !l.due {
		return LastWord{}
	}
	l.due = false
	return l.word
}
