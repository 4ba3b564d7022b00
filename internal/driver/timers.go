package driver

import (
	"cmp"
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// Under a flood the socket is never empty, so timers wait for that only this long.
	maxUnreadWait = 5 * time.Millisecond
	// A background host that is this late has been suspended. The portable socket's goroutine then
	// gets a head start, to read what has arrived meanwhile.
	shortSuspension, headStart = 20 * time.Millisecond, 5 * time.Millisecond
	// A live peer is heard from within this time, since it repeats an unanswered ping every second.
	maxHold = 1250 * time.Millisecond
)

// timerHold keeps the timers from running while a peer's silence may be the host's own fault.
type timerHold struct {
	// heldUntil is when they run again after a suspension of the process, or zero.
	heldUntil mono.Time
	// unreadSince is when passes began to leave datagrams unread, or zero.
	unreadSince mono.Time
}

// deadline returns when the next pass is due, or zero.
func (d *Driver) deadline() mono.Time { return cmp.Or(d.timers.heldUntil, d.cfg.Endpoint.Deadline()) }

// detectSuspension holds the timers if the process has been suspended, as by a debugger, SIGSTOP or
// a frozen virtual machine. After a long time reading is not enough, since the full socket may have
// dropped all that a peer sent. It must come before a flush, which moves the deadlines.
func (d *Driver) detectSuspension(now mono.Time) {
	due, held := d.deadline(), d.timers.heldUntil != 0
	switch late := now.Sub(due); {
	case due == 0, held && !d.canBlock: // a host whose every step is late must still run its timers
	case late >= d.cfg.Timeout/2:
		d.timers.heldUntil = now.Add(min(late/4, maxHold) + d.cfg.Coalesce)
	case late >= shortSuspension && d.canBlock && !held:
		d.timers.heldUntil = now.Add(headStart)
	}
}

// mayRun follows each pass's reads. unread says that they may have left datagrams in the socket.
func (t *timerHold) mayRun(now mono.Time, unread bool) bool {
	if unread {
		t.unreadSince = cmp.Or(t.unreadSince, now)
	} else {
		t.unreadSince = 0
	}
	if now < t.heldUntil {
		return false
	}
	t.heldUntil = 0
	return !unread || now.Sub(t.unreadSince) >= maxUnreadWait
}
