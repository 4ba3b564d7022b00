package engine

import (
	"github.com/porous-go/porous/internal/engine/tap"
	"github.com/porous-go/porous/pkg/recording"
)

// Record passes the connection's events to r from now on, in place of any other
// recorder. It leaves their time to r. Nil stops it.
func (c *Conn) Record(r recording.Recorder, connection *recording.Connection) {
	var t *tap.Tap
	if r != nil {
		t = tap.New(r)
		t.Record(recording.Event{Kind: recording.Started, Connection: connection, Addr: c.link.Remote})
		if c.opened {
			t.Record(recording.Event{Kind: recording.Opened})
		} else {
			t.SenderBlocked(c.blocker())
		}
	}
	c.link.Tap = t
	c.sender.RecordState()
	c.queue.SetTap(t)
	c.Inbox.SetTap(t)
}

// RecordEnd is for [Listener.OnEnded], which has the cause as the application will see it.
// From then on only reads are recorded.
func (c *Conn) RecordEnd(cause error) {
	if t := c.link.Tap; t != nil {
		t.Record(recording.Event{Kind: recording.Ended, Reason: cause.Error()})
		c.link.Tap = nil
	}
}

func (c *Conn) recordPath() {
	if t := c.link.Tap; t != nil {
		t.Record(recording.Event{Kind: recording.PathChanged, Addr: c.link.Remote})
	}
}

func (c *Conn) recordReceived(frameType recording.FrameType, size int) {
	if c.link.Tap != nil {
		c.link.Tap.Received(frameType, size) // a call, so that this can be inlined
	}
}
