package transport

import (
	"iter"
	"slices"
	"strconv"
	"weak"

	"github.com/porous-go/porous/pkg/ring"
)

// EventKind says what an [Event] is. Later versions may add kinds.
type EventKind uint8

const (
	// EventConnected is a peer's first event, unless it was dialed and fails.
	EventConnected EventKind = iota + 1
	// EventMessage carries a received message in [Event.Message].
	EventMessage
	// EventAcked carries the [Event.Notice] of a message that has arrived.
	EventAcked
	// EventLost carries the [Event.Notice] of a message that is not known to have arrived.
	EventLost
	// EventDisconnected is a peer's last event. [Event.Err] says why.
	EventDisconnected
)

// String returns the kind's name in lower case, without "Event".
func (k EventKind) String() string {
	if k < EventConnected || k > EventDisconnected {
		return "event kind " + strconv.Itoa(int(k))
	}
	return [...]string{"connected", "message", "acked", "lost", "disconnected"}[k-EventConnected]
}

// Event is something that has happened to a peer.
type Event struct {
	Kind    EventKind
	Peer    *Peer
	Message Message
	Notice  Notice
	Err     error
}

// Step returns the events since the last step, and never blocks. On a stepped host it first reads
// the socket, runs the timers and sends what is queued. It sends again when the loop over the
// events ends (POROUS section 2.1).
//
// A game loop can also step a background host, which then stays connected while the loop is busy.
// If the loop breaks early, the remaining events are kept for the next step.
func (h *Host) Step() iter.Seq[Event] {
	h.driver.Step()
	return func(yield func(Event) bool) { h.events.drain(nil, yield) }
}

// StepInto is [Host.Step] without allocations: it calls handle with each event, and
// each message's data is appended to buffer[:0], and so lasts only for that call.
func (h *Host) StepInto(buffer []byte, handle func(Event)) {
	h.driver.Step()
	h.events.drain(buffer, func(event Event) bool {
		handle(event)
		return true
	})
}

// eventQueue holds the peers that have events. The events themselves stay with
// each peer, where they count against its limits.
type eventQueue struct {
	host  *Host
	peers ring.Queue[*Peer]
	// enabled stays off on a background host that is never stepped, where nothing
	// would ever empty the queue.
	enabled bool
	// endedDials holds the dialed peers that ended before the first step, since the
	// endpoint may have forgotten them by then.
	endedDials []endedDial
}

// endedDial keeps a peer that never opened, which is small. One that opened may have
// unread messages, and so is kept only while the application has it too.
type endedDial struct {
	peer weak.Pointer[Peer]
	keep *Peer
}

// addEnded is add for a peer's last event.
func (q *eventQueue) addEnded(p *Peer) {
	q.add(p)
	if q.enabled || !p.conn.Dialed() {
		return
	}
	if len(q.endedDials) == q.host.cfg.MaxPeers { // the host may never be stepped
		q.endedDials = slices.Delete(q.endedDials, 0, 1)
	}
	dial := endedDial{peer: weak.Make(p)}
	if !p.conn.Opened() {
		dial.keep = p
	}
	q.endedDials = append(q.endedDials, dial)
}

// forget is for a peer that Dial has failed to open, and so never hands out.
func (q *eventQueue) forget(p *Peer) {
	q.endedDials = slices.DeleteFunc(q.endedDials, func(dial endedDial) bool { return dial.keep == p })
}

// withhold keeps a new peer's events back until release, by marking the peer as already queued.
func (q *eventQueue) withhold(p *Peer) { p.queued = true }

func (q *eventQueue) release(p *Peer) {
	p.queued = false
	q.add(p)
}

func (q *eventQueue) add(p *Peer) {
	if q.enabled && !p.queued {
		p.queued = true
		q.peers.Push(p)
	}
}

// drain yields the events that are there now. More may come meanwhile, and must
// not keep the loop from ending.
func (q *eventQueue) drain(buffer []byte, yield func(Event) bool) {
	h := q.host
	defer h.driver.Flush()
	h.driver.Lock()
	q.begin()
	for turns := q.peers.Len(); turns > 0 && q.peers.Len() > 0; turns-- {
		p := *q.peers.At(0)
		const connectedAndDisconnected = 2
		for left := p.conn.Inbox.Len() + p.conn.Notices() + connectedAndDisconnected; left > 0 && p.hasEvent(); {
			unread := p.conn.Inbox.Len()
			event := p.nextEvent(buffer)
			if event.Kind != EventMessage || p.conn.Inbox.Len() < unread { // a bundle counts as one
				left--
			}
			h.driver.Unlock()
			more := yield(event)
			h.driver.Lock()
			if !more {
				left, turns = 0, 0
			}
		}
		// Its turn is over, even if the loop broke off: the next must not start with it.
		if q.peers.Len() > 0 && *q.peers.At(0) == p { // unless another loop got here first
			q.peers.Pop().queued = false
			if p.hasEvent() {
				q.add(p)
			}
		}
	}
	h.driver.Unlock()
}

func (q *eventQueue) begin() {
	h := q.host
	first := !q.enabled
	q.enabled = true
	for h.arrivals.Len() > 0 {
		q.add(h.arrivals.Pop())
	}
	if first {
		for _, dial := range q.endedDials {
			if p := dial.peer.Value(); p != nil {
				q.add(p)
			}
		}
		q.endedDials = nil
		for _, c := range h.endpoint.Conns() {
			q.add(peerOf(c))
		}
	}
}

func (p *Peer) hasEvent() bool {
	if !p.connected && !p.conn.Dialed() {
		return false
	}
	return p.connectPending || p.disconnectPending || p.conn.Inbox.Len()+p.conn.Notices() > 0
}

// nextEvent has messages and notices take turns, so that a loop with a budget gets both.
func (p *Peer) nextEvent(buffer []byte) Event {
	switch {
	case p.connectPending:
		p.connectPending = false
		return Event{Kind: EventConnected, Peer: p}
	case p.conn.Inbox.Len() > 0 && (p.conn.Notices() == 0 || !p.noticesTurn):
		p.noticesTurn = true
		event := Event{Kind: EventMessage, Peer: p}
		p.take(p.conn.Inbox.Next(), &event.Message, buffer)
		return event
	case p.conn.Notices() > 0:
		p.noticesTurn = false
		event := Event{Kind: EventLost, Peer: p, Notice: Notice(p.conn.ReadNotice())}
		if event.Notice.Acked {
			event.Kind = EventAcked
		}
		return event
	}
	p.disconnectPending = false
	return Event{Kind: EventDisconnected, Peer: p, Err: p.err}
}
