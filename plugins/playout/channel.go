package playout

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

type channel struct {
	cfg      *Config
	port     sequencing.Port
	exchange exchange

	nextID     uint32
	lastSentAt mono.Time

	buffer    buffer
	deadlines deadlines
}

func newChannel(cfg *Config, p sequencing.Params) *channel {
	return &channel{
		cfg:      cfg,
		port:     p.Port,
		exchange: exchange{clock: clock{origin: micros(p.FirstID)}},
		nextID:   p.FirstID,
		buffer:   newBuffer(p.Queue, cfg.Window, p.PeerFirstID),
	}
}

func (c *channel) Admit(now mono.Time, m sequencing.Message) (sequencing.Label, bool) {
	if m.Unsettled >= c.cfg.Window {
		return sequencing.Label{}, false
	}
	// A message with a key can overtake older ones in the send queue. The receiver plays in
	// the order of IDs, and relies on the timestamps to have that order too.
	c.lastSentAt = max(m.Timestamp, c.lastSentAt, now.Add(-maxAge))
	label := sequencing.Label{
		ID:         ids.Wrap(uint64(c.nextID)),
		Dependency: timestampOf(c.exchange.clock.read(c.lastSentAt)),
		Resend:     m.Mode != wire.Unreliable,
	}
	c.nextID++
	return label, true
}

func (c *channel) Receive(now mono.Time, chunk *wire.Chunk) (err error) {
	if chunk.Signal {
		err = c.exchange.handleSignal(now, chunk.Data)
	} else {
		err = c.handleMessage(now, chunk)
	}
	if err == nil {
		c.OnTimer(now)
	}
	return err
}

func (c *channel) handleMessage(now mono.Time, chunk *wire.Chunk) error {
	// A chunk that is skipped still counts as traffic, so that a wrong estimate is corrected.
	c.exchange.poll(now)
	if c.cfg.Strict && chunk.Mode != wire.Reliable && c.isLate(now, chunk.Dependency) {
		return nil
	}
	seenBefore := c.buffer.seenBefore
	err := c.buffer.add(chunk)
	if c.buffer.seenBefore > seenBefore {
		c.exchange.onTimestamp(now, chunk.Dependency)
		c.deadlines.add(deadline{at: now.Add(c.cfg.Delay), before: c.buffer.seenBefore})
	}
	return err
}

func (c *channel) AppendSignal(dst []byte, now mono.Time) (signal []byte, resend bool) {
	return c.exchange.appendSignal(dst, now), false
}

// OnTimer does all that is due, and sets the timer for what is due next.
func (c *channel) OnTimer(now mono.Time) {
	c.buffer.releaseBefore(c.deadlines.expire(now))
	wakeAt := c.play(now)
	if deadline := c.deadlines.earliest(); deadline != 0 { // a message has come within the delay
		c.exchange.poll(now)
		wakeAt = mono.Earliest(wakeAt, min(deadline, c.exchange.nextRequest()))
	}
	if c.exchange.signalPending() {
		c.port.Signal()
	}
	c.port.Wake(wakeAt)
}

// Flush is [sequencing.Flusher].
func (c *channel) Flush(mono.Time) { c.buffer.releaseBefore(c.buffer.seenBefore) }

// play releases the messages whose playout time has come. It returns that of the next, or zero.
func (c *channel) play(now mono.Time) mono.Time {
	for m := c.buffer.next(); m != nil; m = c.buffer.next() {
		at := c.playoutTime(now, m.Dependency())
		if !at.Due(now) {
			return at
		}
		c.buffer.releaseBefore(m.ID() + 1)
	}
	return 0
}

// playoutTime returns zero while the peer's clock is unknown. It is worked out afresh each
// time, so a message gains from all that is learnt while it is held.
func (c *channel) playoutTime(now mono.Time, timestamp uint16) mono.Time {
	reading, ok := c.exchange.peerClock(now)
	if !ok {
		return 0
	}
	return now.Add(c.cfg.Delay - ageOf(timestamp, reading))
}

func (c *channel) isLate(now mono.Time, timestamp uint16) bool {
	at := c.playoutTime(now, timestamp)
	return at != 0 && at < now
}
