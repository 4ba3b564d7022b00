package inspect

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/wire"
)

// sameAck is the most time between the events of one ack, as a real host's clock runs on.
const sameAck = time.Millisecond

// lossReasons are the reasons for giving up a message that imply a loss, if the message has been
// sent.
var lossReasons = []string{"lost", "expired", "superseded"}

// outgoing follows the messages that this side sends, and hands each to done once its
// time is explained.
type outgoing struct {
	clocks   clocks
	large    largeMessages
	fates    fates
	rtt      roundTrip
	channels []recording.Channel
	done     func(*message)

	messages map[uint64]*message
	// lines has, for each ordered channel, its messages from the oldest reliable one that
	// is not settled. Those cannot be read before it.
	lines map[int]*ring.Queue[*message]
	// acked has the messages of the latest ack. They are explained once its round-trip
	// sample is known, which comes after them.
	acked []ack
	// ackedFrames counts the frames that were acked since the controller last answered.
	ackedFrames int
	newestAcked uint64
	// rebuilt is the latest frame that the peer has rebuilt.
	rebuilt transmission
}

// ack is a message that has arrived, and what to blame if that took over a round trip.
type ack struct {
	*message
	at   time.Duration
	rest Cause
}

func newOutgoing(done func(*message)) *outgoing {
	return &outgoing{
		clocks: newClocks(), large: largeMessages{sending: map[int]*span{}}, done: done,
		messages: map[uint64]*message{}, lines: map[int]*ring.Queue[*message]{},
	}
}

func (o *outgoing) advance(now time.Duration) {
	if len(o.acked) > 0 && now > o.acked[0].at+sameAck {
		o.explainAcked()
	}
	o.clocks.advance(now, o.large.largest())
}

func (o *outgoing) onAnswered(c *recording.Control) {
	if o.ackedFrames > 0 || c.LatestRTT != o.rtt.latest {
		o.rtt.latest = c.LatestRTT
		o.rtt.mayBeDelayed = o.ackMayBeDelayed()
	}
	o.rtt.minimum = c.MinRTT
	o.ackedFrames = 0
	o.explainAcked()
}

// ackMayBeDelayed reports whether the latest ack may have been a delayed ack: it acks only one
// frame, or no frame followed its newest in time.
func (o *outgoing) ackMayBeDelayed() bool {
	newest, next := o.fates.of(o.newestAcked), o.fates.of(o.newestAcked+1)
	return o.ackedFrames == 1 || next.number == 0 || next.sentAt-newest.sentAt >= maxAckDelay
}

func (o *outgoing) onVerdict(e *recording.Event) {
	known := o.fates.of(e.Frame.Number)
	known.number = e.Frame.Number
	known.verdict = e.Kind
	o.fates.set(known)
	switch e.Kind {
	case recording.FrameAcked:
		o.ackedFrames++
		o.newestAcked = max(o.newestAcked, e.Frame.Number)
	case recording.FrameRecovered:
		o.rebuilt = transmission{o.clocks.now, e.Frame.Number}
	}
}

// find returns nil for a message that is settled, or that a gap in the recording has hidden.
func (o *outgoing) find(e *recording.Event) *message {
	if m := o.messages[e.Message.Number]; m != nil && !m.settled && m.Channel == e.Message.Channel {
		return m
	}
	return nil
}

func (o *outgoing) onQueued(e *recording.Event) {
	if m := o.messages[e.Message.Number]; m != nil {
		m.joined++ // it stays in its class, since a bundle fits a frame
		return
	}
	now := o.clocks.now
	m := &message{
		Slow:   Slow{Ref: refTo(&e.Message), Direction: sent, Mode: e.Message.Mode.String(), At: Seconds(now), Outcome: unsettled},
		joined: 1, accounted: now, pending: e.Kind == recording.MessagePending,
	}
	m.clock = o.clocks.read(m.Channel, classOf(m.Bytes))
	o.messages[m.Message] = m
	if m.Channel < len(o.channels) && o.channels[m.Channel].Ordered {
		if o.lines[m.Channel] == nil {
			o.lines[m.Channel] = new(ring.Queue[*message])
		}
		if line := o.lines[m.Channel]; line.Len() > 0 || e.Message.Mode == wire.Reliable {
			line.Push(m)
			m.inLine = true
		}
	}
}

func (o *outgoing) onSent(e *recording.Event) {
	now, part := o.clocks.now, &e.Message
	isLast := part.Offset+part.Length >= part.Bytes
	if m := o.find(e); m != nil && !m.hasLeft && (!m.started || isLast) {
		o.endWait(m)
		if !m.started {
			m.started = true
			m.firstFrame = e.Frame.Number
			m.fragmented = part.Length < part.Bytes
		}
		m.hasLeft = isLast
		if isLast {
			m.transmissions = append(m.transmissions, transmission{now, e.Frame.Number})
		}
	}
	o.large.onSent(now, part)
}

// onRetransmitted takes a retransmission or a copy. While parts of the message are still unsent, it
// costs no time of its own.
func (o *outgoing) onRetransmitted(e *recording.Event) {
	m := o.find(e)
	if m != nil && m.pending && !m.started {
		m.started = true
		m.hasLeft = true
	}
	if m != nil && m.hasLeft {
		m.addTry(transmission{o.clocks.now, e.Frame.Number})
	}
}

func (o *outgoing) endWait(m *message) {
	class, from := classOf(m.Bytes), m.accounted
	m.wait(&o.clocks, class)
	if m.largeAhead == nil {
		m.largeAhead = o.large.ahead(class, from-o.rtt.latest, o.clocks.now)
	}
}

func (o *outgoing) onAcked(e *recording.Event) {
	now := o.clocks.now
	o.large.onSettled(now, &e.Message)
	m := o.find(e)
	if m == nil {
		return
	}
	m.settled = true
	m.Outcome = acked
	rest := LateAck
	if m.hasLeft {
		rest = o.explainLoss(m)
	}
	o.acked = append(o.acked, ack{m, now, rest})
}

// explainLoss explains an acked message's time up to the sending of the frame that
// completed it. If that frame is not known, the loss is to blame for the rest too.
func (o *outgoing) explainLoss(m *message) (rest Cause) {
	carrier := m.carrier(&o.fates)
	m.spend(Loss, carrier.at)
	lost := carrier.frame
	if r := o.rebuilt; m.fragmented && o.clocks.now <= r.at+sameAck && r.frame >= m.firstFrame && r.frame <= carrier.frame {
		lost = r.frame
	}
	if o.fates.of(lost).verdict != recording.FrameRecovered {
		return LateAck
	}
	repair, found := o.fates.repairAfter(lost)
	if !found {
		return Loss
	}
	m.spend(Loss, repair.sentAt)
	return LateAck
}

func (o *outgoing) explainAcked() {
	for _, a := range o.acked {
		a.explainFlight(a.at, o.rtt, a.rest)
		o.release(a.message, a.at)
	}
	o.acked = o.acked[:0]
}

func (o *outgoing) onGivenUp(e *recording.Event, reason string) {
	now := o.clocks.now
	if m := o.find(e); m != nil {
		m.settled = true
		m.Outcome = givenUp
		m.Reason = reason
		o.explainUnacked(m)
		if m.inLine && m.Mode == reliable {
			o.explainAcked() // those behind it may be released
		}
		o.release(m, now)
	}
	o.large.onSettled(now, &e.Message)
}

// explainUnacked explains the time up to now of a message that has had no ack.
func (o *outgoing) explainUnacked(m *message) {
	now := o.clocks.now
	if !m.hasLeft {
		o.endWait(m)
		if m.pending && !m.started { // if nothing blocked it, it may have left
			m.Spent[Unknown] += m.Spent[HostStep]
			m.Spent[HostStep] = 0
		}
		return
	}
	last := m.transmissions[len(m.transmissions)-1]
	switch {
	case slices.Contains(lossReasons, m.Reason) || o.fates.of(last.frame).verdict == recording.FrameLost:
		m.spend(Loss, now)
	case len(m.transmissions) > 1 && o.fates.of(m.transmissions[0].frame).verdict == recording.FrameLost:
		m.spend(Loss, last.at)
		m.explainFlight(now, o.rtt, Loss)
	default:
		m.explainFlight(now, o.rtt, LateAck)
	}
}

// release is for a message that is settled and explained. It finishes those that no
// missing message holds up any more.
func (o *outgoing) release(m *message, now time.Duration) {
	m.explained = true
	if !m.inLine {
		o.finish(m)
		return
	}
	line := o.lines[m.Channel]
	for line.Len() > 0 {
		if front := *line.At(0); !front.explained && front.Mode == reliable {
			return
		}
		next := line.Pop()
		next.inLine = false
		if next.explained {
			o.finishHeld(next, &m.Ref, now)
		}
	}
}

func (o *outgoing) finishHeld(m *message, missing *Ref, now time.Duration) {
	if m.Outcome == acked {
		m.spend(EarlierLoss, now)
		m.waitedFor = missing
	}
	o.finish(m)
}

func (o *outgoing) finish(m *message) {
	delete(o.messages, m.Message)
	o.done(m)
}

// finishAll explains every message with its time so far.
func (o *outgoing) finishAll() {
	o.explainAcked()
	for _, m := range slices.SortedFunc(maps.Values(o.messages), func(a, b *message) int { return cmp.Compare(a.Message, b.Message) }) {
		if !m.settled {
			o.explainUnacked(m)
		}
		if m.inLine {
			o.finishHeld(m, &(*o.lines[m.Channel].At(0)).Ref, o.clocks.now)
		} else {
			o.finish(m)
		}
	}
	clear(o.lines)
}

// onGap is for dropped events, which invalidate all that was known.
func (o *outgoing) onGap() {
	o.finishAll()
	o.large.finishAll(o.clocks.now)
	o.clocks.forget()
}
