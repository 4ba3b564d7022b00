package engine

import (
	"fmt"
	"net/netip"

	"github.com/porous-go/porous/internal/engine/closing"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/flight"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/heap"
	"github.com/porous-go/porous/internal/engine/inbox"
	"github.com/porous-go/porous/internal/engine/opening"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/engine/reset"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/internal/engine/timing"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

// State is the stage of a connection's life cycle. transport.State describes the values.
type State uint8

// The states, in the order in which a connection passes through them.
const (
	Connecting State = iota
	Connected
	Disconnecting
	Disconnected
	Zombie
)

// Conn is one connection: its state, and the parts that work in it.
type Conn struct {
	Listener Listener

	endpoint *Endpoint
	id       uint32
	// channels is how many both sides have, or until they have agreed, how many we have.
	channels       uint16
	state          State
	dialed, opened bool
	// These say that the peer understands the extensions of these names.
	canFinish, canCancel, canReset, canBacklog, canLatest, canClock bool
	timedOut                                                        bool
	// askedForArrivals says that our pings ask the peer for receive timestamps.
	askedForArrivals bool

	// Where the endpoint has it: on its pending list, in its counts and in its timer heap.
	pending   bool
	admission opening.AdmissionState
	timer     heap.Handle

	// maxMessage is the lower of both sides' limits, or until they have agreed, our own.
	maxMessage int32

	heardAt        mono.Time
	framesReceived uint64
	incomingLoss   flight.IncomingLoss
	rtt            rtt.Estimate

	link   path.Link
	pinger path.Pinger
	queue  queue.Queue
	sender sender.Sender
	// Inbox is for the application to read from.
	Inbox inbox.Inbox

	// Each of these is set only in its stage of the connection's life.
	exchange *opening.Exchange
	graceful *closing.Graceful
	linger   *closing.Linger

	resetTicket *reset.Holder
	migration   path.Migration
	optional    *optional
}

// optional is the state that many connections never need, so it is allocated on first use.
type optional struct {
	token, identity []byte
	// movedFrom is the peer's first address, once it has left that.
	movedFrom *netip.AddrPort
	clock     *timing.PeerClock
}

func (c *Conn) needOptional() *optional {
	if c.optional == nil {
		c.optional = new(optional)
	}
	return c.optional
}

func (c *Conn) init(now mono.Time, e *Endpoint, to path.Route) {
	c.endpoint = e
	c.rtt = rtt.New()
	c.link = path.NewLink(e.out, to)
	c.channels = uint16(len(e.cfg.Channels))
	c.maxMessage = int32(e.cfg.MaxMessage)
	c.queue.Init(&e.queues)
	c.Inbox.Init(&e.inboxes)
	c.exchange = opening.NewExchange(now, opening.Params{
		Offer: &e.offer, Link: &c.link, ConnID: c.id,
		Dialed: c.dialed, Validated: c.admission == opening.Validated, Timeout: e.cfg.Timeout,
	})
}

func (c *Conn) isOpen() bool { return c.state == Connected || c.state == Disconnecting }

// poll runs the timers that are due, and sends what may be sent.
func (c *Conn) poll(now mono.Time) {
	defer c.recoverFault(now)
	c.queue.PollExpired(now)
	if c.exchange != nil {
		c.onHandshake(now, c.exchange.Poll(now))
	}
	if c.isOpen() {
		c.pollOpen(now)
	}
	if c.state == Disconnected {
		c.pollLinger(now)
	}
	c.dispatchEvents()
	c.pending = false
	c.endpoint.timers.Set(&c.timer, c, c.deadline())
}

func (c *Conn) pollOpen(now mono.Time) {
	e := c.endpoint
	if timeout := e.cfg.Timeout; e.polledAt.Sub(c.heardAt) >= timeout {
		c.timedOut = true
		c.end(now, fmt.Errorf("connection %w: nothing from the peer for %v (this host's Timeout)", fault.ErrTimeout, timeout), closing.FinalFrame{})
		return
	}
	c.sender.UpdateLateness()
	if c.state == Disconnecting && c.graceful.PollUnreliable(now, c.closeStatus()) {
		c.queue.DropUnreliable(now)
	}
	c.pollPings(now)
	c.pollClock(now)
	e.inboxes.Arrived = now
	c.queue.PollSequencers(now)
	c.queue.PollQueries(now, c.state == Disconnecting, func(query format.Versions) {
		c.link.SendControl(format.Control{Type: format.VersionQuery, Versions: query})
	})
	if c.sender.PollLossTimer(now, e.polledAt) {
		c.Listener.OnFeedback(now)
	}
	if c.sender.PollControllerTimer(now) {
		c.Listener.OnFeedback(now)
	}
	if err := c.sender.PollBlackHole(now, c.heardAt, e.cfg.Timeout); err != nil {
		c.Abort(now, err.Error(), err)
		return
	}
	c.sender.HoldAcks(c.Inbox.Credit.HoldsAcks())
	c.sender.Transmit(now)
	if c.pinger.Idle() && c.isBusy() {
		c.pinger.OnActivity(now)
	}
	if c.state == Disconnecting {
		c.pollClose(now)
	}
}

func (c *Conn) deadline() mono.Time {
	at := c.queue.ExpiryDeadline()
	if c.exchange != nil {
		at = mono.Earliest(at, c.exchange.Deadline())
	}
	if c.isOpen() {
		at = mono.Earliest(at, min(c.heardAt.Add(c.endpoint.cfg.Timeout), c.pinger.Deadline()))
		at = mono.Earliest(at, mono.Earliest(c.sender.Deadline(), c.queue.ChannelDeadline()))
		if clock := c.peerClock(); clock != nil {
			at = min(at, clock.Deadline())
		}
	}
	switch c.state {
	case Disconnecting:
		return mono.Earliest(at, c.graceful.Deadline())
	case Disconnected:
		return c.linger.Until
	}
	return at
}

// dispatchEvents tells the endpoint and the listener what has happened in the queue
// and the inbox. Every entry to the connection that can change those ends with it.
func (c *Conn) dispatchEvents() {
	events := c.queue.PollEvents()
	if events&queue.NeedsPoll != 0 {
		c.endpoint.markPending(c)
	}
	if events&queue.Writable != 0 {
		c.Listener.OnWritable()
	}
	if c.Inbox.PollReadable() || events&queue.Noticed != 0 {
		c.Listener.OnReadable()
	}
}

// callAtEnd makes a plugin's last call. A panic in it is only reported, since the plugin is no
// longer needed.
func (c *Conn) callAtEnd(call func()) {
	defer func() {
		if recovered := recover(); recovered != nil {
			c.Listener.OnFault(fault.Cause(recovered))
		}
	}()
	call()
}

// recoverFault confines a plugin's fault to its connection. It is deferred wherever the endpoint
// calls into a connection.
func (c *Conn) recoverFault(now mono.Time) {
	recovered := recover()
	if recovered == nil {
		return
	}
	cause := fault.Cause(recovered)
	c.Listener.OnFault(cause)
	if c.state < Disconnected {
		c.Abort(now, "internal error", cause) // the details are not the peer's business
	} else if c.state == Disconnected {
		c.endpoint.remove(c)
	}
	c.pending = false // a poll that was cut short has left it set
	c.endpoint.markPending(c)
}
