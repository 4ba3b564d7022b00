package driver

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// Under a flood the socket is never empty, so timers wait for that only this long.
	maxBacklogWait = 5 * time.Millisecond
	// A live peer is heard from within this time, since it repeats an unanswered ping every second.
	maxHold = 1250 * time.Millisecond
)

// timerHold keeps the timers from running while a peer's silence may be the host's own fault.
type timerHold struct {
	// heldUntil is when they run again after a pause of the process, or zero.
	heldUntil mono.Time
	// backlogSince is when passes began to leave datagrams unread, or zero.
	backlogSince mono.Time
}

// deadline returns when the next pass is due, or zero.
func (d *Driver) deadline() mono.Time { return cmp.Or(d.timers.heldUntil, d.cfg.Endpoint.Deadline()) }

// detectPause holds the timers if the process has been paused for long, as by a debugger, SIGSTOP
// or a frozen virtual machine. Reading is not enough then, since the full socket may have dropped
// all that a peer sent. It must come before a flush, which moves the deadlines.
func (d *Driver) detectPause(now mono.Time) {
	if d.timers.heldUntil != 0 && !d.canBlock {
		return // a host whose every step is late must still run its timers
	}
	due := d.deadline()
	if late := now.Sub(due); due != 0 && late >= d.cfg.Timeout/2 {
		d.timers.heldUntil = now.Add(min(late/4, maxHold) + d.cfg.Coalesce)
	}
}

// mayRun follows each pass's reads. backlog says that they may have left datagrams in the socket.
func (t *timerHold) mayRun(now mono.Time, backlog bool) bool {
	if now < t.heldUntil {
		return false
	}
	t.heldUntil = 0
	switch {
	case !backlog:
		t.backlogSince = 0
		return true
	case t.backlogSince == 0:
		t.backlogSince = now
		return false
	default:
		return now.Sub(t.backlogSince) >= maxBacklogWait
	}
}
