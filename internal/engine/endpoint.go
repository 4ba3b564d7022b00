package engine

import (
	"cmp"
	"maps"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/heap"
	"github.com/porous-go/porous/internal/engine/inbox"
	"github.com/porous-go/porous/internal/engine/opening"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/engine/reset"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/internal/engine/token"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/wire"
)

// Spare memory goes back to the collector after one to two of these.
const trimInterval = 10 * time.Second

// sparseGap is the silence after which a peer's frame counts as sparse. Such a peer hardly notices
// a batching delay of a millisecond, and its frame cannot have queued behind its own earlier ones.
// Unlike the thresholds that find a tick, it applies to received frames.
const sparseGap = 3 * time.Millisecond

// origin identifies a connection attempt by the peer's address and ID, before the peer knows our
// ID.
type origin struct {
	addr netip.AddrPort
	id   uint32
}

// Endpoint is all of a host's connections. It must not be copied after [Endpoint.Init].
type Endpoint struct {
	cfg       Config
	owner     Owner
	out       path.Output
	accepting bool
	// polledAt is when the driver last said that it had nothing more to read.
	polledAt mono.Time

	byID     map[uint32]*Conn
	byOrigin map[origin]*Conn
	// dialing holds the connections that have not heard from their peer yet.
	dialing map[netip.AddrPort][]*Conn

	timers heap.Heap[mono.Time, *Conn]
	// pending holds the connections that may have something to send.
	pending ring.Queue[*Conn]

	// What the connections' parts share.
	offer     opening.Offer
	admission opening.Admission
	eviction  eviction
	tokens    token.Issuer
	resets    reset.Issuer
	queues    queue.Shared
	inboxes   inbox.Shared
	senders   sender.Shared
	received  wire.Frame
	trimAt    mono.Time

	dropped, refused, cookies uint64
	sparseArrivals            uint64
	// opened counts the connections that ever have. removed has the counts of those that are gone.
	opened  uint64
	removed Totals
}

// EndpointStats holds an endpoint's statistics: connections by admission state, and datagrams by
// outcome.
type EndpointStats struct {
	Validated, Unvalidated    int
	Dropped, Refused, Cookies uint64
}

// Init prepares a zero Endpoint, whose frames will go to out.
func (e *Endpoint) Init(cfg Config, owner Owner, out path.Output) error {
	e.cfg = cfg
	e.owner = owner
	e.out = out
	e.byID = map[uint32]*Conn{}
	e.byOrigin = map[origin]*Conn{}
	e.dialing = map[netip.AddrPort][]*Conn{}
	e.offer = opening.Offer{
		Handshake: cfg.Handshake, Hello: cfg.hello(), Rand: cfg.Rand, WallClock: cfg.WallClock, Admit: cfg.Admit, Authenticates: cfg.Authenticates,
	}
	e.admission.MaxPeers = cfg.MaxPeers
	e.queues = queue.Shared{Channels: cfg.Channels, SendBuffer: int64(cfg.SendBuffer)}
	e.inboxes = inbox.Shared{Buffers: &e.queues.Pool.Buffers, MaxMessage: cfg.MaxMessage, ArrivalTimes: cfg.ArrivalTimes}
	for _, channel := range cfg.Channels {
		e.inboxes.HighPriority = append(e.inboxes.HighPriority, channel.HighPriority)
	}
	e.senders = sender.Shared{Codec: cfg.Codec, Window: cfg.Window, Congestion: cfg.Congestion}
	if cfg.HostBandwidth > 0 {
		e.limitUplink(cfg.HostBandwidth)
	}
	e.offer.Fill(e.tokens.Key[:])

	cannotAccept := e.CheckAccept()
	if !cfg.DialOnly && cannotAccept != nil && e.offer.CheckRole(true) != nil {
		return cannotAccept // a host that can do neither is of no use
	}
	e.accepting = !cfg.DialOnly && cannotAccept == nil
	return e.offer.Prepare()
}

// CheckAccept says why the handshake, as configured, cannot accept.
func (e *Endpoint) CheckAccept() error { return e.offer.CheckRole(false) }

// Extensions returns those that the hello lists.
func (e *Endpoint) Extensions() plugin.Extensions { return e.offer.Hello.Extensions }

// StopAccepting makes the endpoint drop all further connection requests.
func (e *Endpoint) StopAccepting() { e.accepting = false }

// SetGranularity sets the driver's best timer granularity. Any further lateness is measured.
func (e *Endpoint) SetGranularity(d time.Duration) { e.senders.Host.MinGranularity = d }

// OnStep says that a step begins, which will read what is waiting and then run the timers.
func (e *Endpoint) OnStep(now mono.Time) { e.senders.Host.OnStep(now) }

// Stats returns the endpoint's statistics.
func (e *Endpoint) Stats() EndpointStats {
	return EndpointStats{
		Validated: e.admission.Count(opening.Validated), Unvalidated: e.admission.Count(opening.Unvalidated),
		Dropped: e.dropped, Refused: e.refused, Cookies: e.cookies,
	}
}

// SparseArrivals counts the frames from peers that had been silent for sparseGap or more.
func (e *Endpoint) SparseArrivals() uint64 { return e.sparseArrivals }

// Conns returns the connections, in an order that a seed reproduces.
func (e *Endpoint) Conns() []*Conn {
	return slices.SortedFunc(maps.Values(e.byID), func(a, b *Conn) int { return cmp.Compare(a.id, b.id) })
}

// HandleDatagram may overwrite the datagram, and does not keep it. Any answer leaves
// at the next Flush. arrived is when the datagram reached the machine, as near
// as the driver knows, and at most now. ecn is the two bits of its IP header, or zero if unknown.
func (e *Endpoint) HandleDatagram(now, arrived mono.Time, datagram []byte, from path.Route, ecn byte) {
	if len(datagram) <= format.EnvelopeSize {
		e.dropped++
		return
	}
	kind, id := format.ParseEnvelope(datagram)
	switch c := e.byID[id]; {
	case id == 0 && kind == format.KindOpen:
		e.handleRequest(now, datagram, from)
	case kind == format.KindReset:
		if !e.handleReset(now, id, datagram[format.EnvelopeSize:], from) {
			e.dropped++
		}
	case c.isLost():
		e.dropped++
		e.sendResetHint(now, datagram, from)
	default:
		c.handleFrame(now, &sender.Arrival{At: arrived, ECN: congestion.Codepoint(ecn)}, datagram, from)
	}
}

// Deadline returns when RunTimers is next needed, or zero.
func (e *Endpoint) Deadline() mono.Time {
	if s := e.senders.Shaper; s != nil {
		return mono.Earliest(e.timers.MinKey(), s.Deadline())
	}
	return e.timers.MinKey()
}

// RunTimers marks as pending each connection whose deadline has passed. The driver must first read
// the waiting datagrams, or an unread ack could be mistaken for a loss.
func (e *Endpoint) RunTimers(now mono.Time) {
	if due := e.Deadline(); due != 0 {
		e.senders.Host.OnPoll(now, max(due, e.polledAt))
	}
	e.polledAt = now
	for e.timers.MinKey().Due(now) {
		c := e.timers.First()
		e.timers.Remove(&c.timer)
		e.markPending(c)
	}
}

// Pending counts the connections that a datagram, a call or a timer has left with work.
func (e *Endpoint) Pending() int { return e.pending.Len() }

// Flush runs the pending connections, which build their frames in the output. The others cost nothing.
func (e *Endpoint) Flush(now mono.Time) { e.FlushFirst(now, math.MaxInt) }

// FlushFirst is Flush for at most this many connections. A host with a shaper runs them all, since
// the shaper schedules them together.
func (e *Endpoint) FlushFirst(now mono.Time, conns int) {
	if e.senders.Shaper == nil {
		e.pollPending(now, conns)
	} else {
		e.pollShaped(now)
	}
	if now >= e.trimAt {
		e.trimAt = now.Add(trimInterval)
		e.queues.Pool.Trim()
		e.senders.Scratch.Lists.Trim()
	}
}

func (e *Endpoint) pollPending(now mono.Time, conns int) {
	for ; conns > 0 && e.pending.Len() > 0; conns-- {
		e.prefetchPending()
		e.pending.Pop().poll(now)
	}
}

// markPending schedules a connection for the next Flush.
func (e *Endpoint) markPending(c *Conn) {
	if !c.pending {
		c.pending = true
		e.pending.Push(c)
	}
}
