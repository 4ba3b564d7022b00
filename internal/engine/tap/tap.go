// Package tap passes a connection's events to its recorder.
package tap

import (
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/recording"
)

// Tap is shared by the parts of a connection that is being recorded. For any other it is
// nil, and each part tests for that before it puts an event together.
//
// Events have no time: the recorder is the driver's, which has the clock.
type Tap struct {
	recorder recording.Recorder
	// event is the one in hand. A local one would be allocated, since a recorder could keep it.
	event recording.Event
	// The latest that the recorder has heard of.
	limits   congestion.Limits
	blocker  recording.Blocker
	messages uint64
}

// New returns a tap that has recorded nothing yet.
func New(r recording.Recorder) *Tap { return &Tap{recorder: r} }

// NextNumber numbers an outgoing message.
func (t *Tap) NextNumber() uint64 {
	t.messages++
	return t.messages
}

// Record passes on any event.
func (t *Tap) Record(e recording.Event) {
	t.event = e
	t.recorder.Record(&t.event)
}

// Frame passes on an event of a frame.
func (t *Tap) Frame(kind recording.Kind, f recording.Frame) {
	t.Record(recording.Event{Kind: kind, Frame: f})
}

// Received passes on a frame from the peer.
func (t *Tap) Received(frameType recording.FrameType, size int) {
	t.Frame(recording.FrameReceived, recording.Frame{Type: frameType, Bytes: size})
}

// Message passes on an event of a message.
func (t *Tap) Message(kind recording.Kind, m recording.Message) {
	t.Record(recording.Event{Kind: kind, Message: m})
}

// Answered records the controller's limits, if they have changed or it was given feedback.
func (t *Tap) Answered(c recording.Control, heardNews bool) {
	limits := c.Limits
	limits.Wake = 0
	if heardNews || limits != t.limits {
		t.limits = limits
		t.Record(recording.Event{Kind: recording.ControllerAnswered, Control: c})
	}
}

// SenderBlocked records what blocks the sender, if that has changed.
func (t *Tap) SenderBlocked(b recording.Blocker) {
	if b != t.blocker {
		t.blocker = b
		t.Record(recording.Event{Kind: recording.SenderBlocked, Blocker: b})
	}
}
