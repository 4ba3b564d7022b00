package model

import (
	"fmt"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/mono"
)

// side is the history of one end of a connection. A zero time means never.
type side struct {
	name       string
	other      *side
	channels   []channelTerms
	maxMessage int
	timeout    time.Duration
	// clockStep is how far off its host may be about any time.
	clockStep time.Duration

	sent    []*message
	reads   []read
	notices []notice

	// closedAt and abortedAt are calls that were made before the connection ended.
	openedAt, closedAt, abortedAt, endedAt mono.Time
	err                                    error
	// known says that the application had the peer. A server may never get it.
	known bool
	// toldOfEnd says that its loop has reported the end, and afterEnd counts the
	// messages and notices that came later.
	toldOfEnd bool
	afterEnd  int

	// workingSince is when the link was last mended and had had time to recover.
	workingSince mono.Time
	// narrowedAt is when the path from this side stopped carrying frames of the base size.
	narrowedAt mono.Time
	// narrowLosses are the times at which either direction then lost a datagram that was small enough.
	narrowLosses []mono.Time
	// disturbances are the times, in order, at which the path from this side lost a
	// datagram or may have reordered one.
	disturbances []mono.Time
	// laggedAt is when the application first stopped reading at once.
	laggedAt mono.Time
	// lags are all the times for which it did not. One that still lasts has no end.
	lags []span
	// neglects are the longer times for which it did not try to read.
	neglects []span
	// busyAt is when it last had something in flight.
	busyAt mono.Time

	rests    []rest
	sieges   []siege
	bypasses []bypass
	expiries []expiry
	bursts   []burst
	// keyTurns counts how often each key was taken, of more than the send buffer holds.
	keyTurns []int
}

// channelTerms is what a channel promises.
type channelTerms struct {
	ordered bool
	window  int
	// skipsOvertaken is for a channel that skips as an ordered one does, but does not promise order.
	skipsOvertaken bool
	highPriority   bool
}

// content is all that a receiver sees of a message.
type content struct {
	channel int
	mode    porous.Mode
	data    string
}

func (c content) String() string {
	return fmt.Sprintf("%v, %d bytes, channel %d", c.mode, len(c.data), c.channel)
}

// message is one that Send or Broadcast accepted.
type message struct {
	content
	tag    uint64
	notify bool
	ttl    time.Duration
	sentAt mono.Time
	// keyed says that it was sent with Latest(key).
	keyed bool
	key   uint64
	// maxUnsent is its MaxUnsent, or zero. unsentAhead is how many other bytes then waited on its channel, at least.
	maxUnsent, unsentAhead int
	// framesBefore is Stats.FramesSent as it was queued.
	framesBefore uint64
	// stalledUntil is when it was last known to be behind a message that had not started.
	stalledUntil mono.Time
	// paced says that it is part of a stream whose first ticks were all accepted.
	paced bool
	// cancelled says that Cancel has returned true for it. withdrawn says that it was reliable
	// and had started by then, and so still takes its turn at the peer.
	cancelled, withdrawn bool

	// The oracle fills these in. position counts the earlier messages of its channel.
	position         int
	readAt, noticeAt mono.Time
	acked            bool
	// successor is the next message with its key on its channel.
	successor *message
	// replaces says that it is the successor of another.
	replaces bool
}

func (m *message) String() string {
	key := "no key"
	if m.keyed {
		key = fmt.Sprint("key ", m.key)
	}
	return fmt.Sprintf("message %d (%v, TTL %v, %s, sent at %v)", m.tag, m.content, m.ttl, key, clock(m.sentAt))
}

// channelKey is what a message shares with those that it supersedes.
type channelKey struct {
	channel int
	key     uint64
}

func (m *message) channelKey() channelKey { return channelKey{m.channel, m.key} }

func (m *message) supersededBy(t mono.Time) bool {
	return m.successor != nil && m.successor.sentAt <= t
}

// reliable reports whether it must arrive.
func (m *message) reliable() bool { return m.mode == porous.Reliable && !m.cancelled }

// mustArriveIfLast reports whether it must arrive, unless a newer value of its key replaces it.
func (m *message) mustArriveIfLast(sizeLimit int) bool {
	return m.keyed && m.mode == porous.Passive && m.ttl == 0 && !m.cancelled && len(m.data) <= sizeLimit
}

type read struct {
	content
	at mono.Time
	// arrived is Message.Arrived, which is zero unless the host asks for it.
	arrived mono.Time
	// byReceiver says that it came from its channel's Receiver.
	byReceiver bool
	// message is filled in by the oracle.
	message *message
}

type notice struct {
	porous.Notice
	at mono.Time
}

type span struct{ from, to mono.Time }

// rest is how an open connection stood, once it had been given all the time it needed.
type rest struct {
	at                     mono.Time
	queued, inFlight, held int
	// full lists the channels that then refused a message.
	full []int
}

// siege is a flood that went on until a message was read, or its notice had come, or
// it had lasted far longer than that should take.
type siege struct {
	message     *message
	awaitNotice bool
	liftedAt    mono.Time
}

// bypass is the messages that a channel carried while the Receiver of another was stalled.
type bypass struct {
	messages []*message
	// resumedAt is when that Receiver was read again.
	resumedAt mono.Time
}

// expiry is a run of messages with a TTL, queued behind one that could not start.
type expiry struct {
	messages []*message
	// Stats.Queued before they were sent, and when all had expired.
	queuedBefore, queuedAfter int
	// full says that their channel then refused a message.
	full bool
}

// burst is unreliable messages without a TTL or a key, which were sent all at once or
// as a flood, and then given all the time they needed on an open connection.
type burst struct {
	span
	messages []*message
}

// sizeLimit is the largest message that both sides allow.
func (s *side) sizeLimit() int { return min(s.maxMessage, s.other.maxMessage) }

func clock(t mono.Time) string {
	if t == 0 {
		return "never"
	}
	return t.Sub(mono.Start).String()
}
