package netsim

import "github.com/porous-go/porous/pkg/mono"

// Timer calls a function at a virtual time. Timers that are due at the same
// instant fire in the order in which they were set.
type Timer struct {
	network *Network
	fire    func()
	index   int // in the event queue, or stopped
}

const stopped = -1

// NewTimer returns a stopped timer that will call fn.
func (n *Network) NewTimer(fn func()) *Timer {
	return &Timer{network: n, fire: fn, index: stopped}
}

// Reset sets the timer to fire once, at the given time, in place of any earlier
// setting. The zero time stops it, and a time in the past means now.
func (t *Timer) Reset(at mono.Time) {
	if at == 0 {
		t.Stop()
		return
	}
	t.network.eventQueue.set(t, max(at, t.network.now), t.network.eventQueue.nextTurn())
}

// Stop keeps the timer from firing until it is reset.
func (t *Timer) Stop() {
	if t.index != stopped {
		t.network.eventQueue.remove(t)
	}
}

// eventQueue is a binary heap of running timers. It is written out because container/heap would
// allocate for each entry.
type eventQueue struct {
	entries []entry
	turns   uint64
}

type entry struct {
	at    mono.Time
	turn  uint64
	timer *Timer
}

func (e entry) before(other entry) bool {
	return e.at < other.at || e.at == other.at && e.turn < other.turn
}

// nextTurn returns a place among the events of one instant, after all given so far.
func (a *eventQueue) nextTurn() uint64 {
	a.turns++
	return a.turns
}

func (a *eventQueue) set(t *Timer, at mono.Time, turn uint64) {
	hole := t.index
	if hole == stopped {
		hole = len(a.entries)
		a.entries = append(a.entries, entry{})
	}
	a.settle(hole, entry{at: at, turn: turn, timer: t})
}

func (a *eventQueue) remove(t *Timer) {
	hole, end := t.index, len(a.entries)-1
	last := a.entries[end]
	a.entries[end] = entry{}
	a.entries = a.entries[:end]
	t.index = stopped
	if hole != end {
		a.settle(hole, last)
	}
}

// settle moves the hole up or down to where e belongs, and puts e there.
func (a *eventQueue) settle(hole int, e entry) {
	for hole > 0 {
		parent := (hole - 1) / 2
		if !e.before(a.entries[parent]) {
			break
		}
		a.put(hole, a.entries[parent])
		hole = parent
	}
	for child := 2*hole + 1; child < len(a.entries); child = 2*hole + 1 {
		if child+1 < len(a.entries) && a.entries[child+1].before(a.entries[child]) {
			child++
		}
		if !a.entries[child].before(e) {
			break
		}
		a.put(hole, a.entries[child])
		hole = child
	}
	a.put(hole, e)
}

func (a *eventQueue) put(index int, e entry) {
	a.entries[index] = e
	e.timer.index = index
}
