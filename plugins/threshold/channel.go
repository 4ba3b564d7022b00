package threshold

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	ids    = wire.MessageIDs
	idSize = 3
)

// A signal's first byte.
const (
	signalReport = 1 + iota
	signalNack
	signalMark
	signalGone
)

// A signal of up to fullSignal bytes has room for one more entry of any kind.
const fullSignal = sequencing.MaxSignal - 16

// shared holds what both directions of a channel use.
type shared struct {
	cfg  *Config
	port sequencing.Port
	rtt  *rtt.Estimate
}

func (s *shared) window() uint64 { return uint64(s.cfg.Window) }

// reorderWindow is how long a fragment may be late before it counts as lost. It corresponds to
// the reordering window of RACK (RFC 8985).
func (s *shared) reorderWindow() time.Duration {
	return max(s.rtt.Smoothed/4, s.rtt.Granularity, time.Millisecond)
}

// channel joins the two directions, which share the signals and the timer.
type channel struct {
	shared
	sender   sender
	receiver receiver
	// signaledAt is when the last signal was written. Signals that have yielded to data resume at
	// resumeAt.
	signaledAt, resumeAt mono.Time
}

func newChannel(cfg *Config, p sequencing.Params) *channel {
	c := &channel{shared: shared{cfg: cfg, port: p.Port, rtt: p.RTT}}
	c.sender = sender{shared: &c.shared, base: ids.First(p.FirstID)}
	c.receiver = newReceiver(&c.shared, p.Queue, ids.First(p.PeerFirstID))
	return c
}

func (c *channel) Admit(now mono.Time, m sequencing.Message) (sequencing.Label, bool) {
	label, ok := c.sender.admit(now, m)
	c.setTimer()
	return label, ok
}

func (c *channel) Receive(now mono.Time, chunk *wire.Chunk) (err error) {
	if chunk.Signal {
		err = c.onSignal(now, chunk.Data)
	} else {
		err = c.receiver.onFragment(now, chunk)
	}
	c.setTimer()
	return err
}

func (c *channel) onSignal(now mono.Time, signal []byte) error {
	r := wire.NewReader(signal)
	switch r.Byte() {
	case signalReport:
		c.sender.onReport(&r)
	case signalNack:
		c.sender.onNack(now, &r)
	case signalMark:
		c.receiver.onMark(now, &r)
	case signalGone:
		c.receiver.onGone(&r)
	}
	return r.Err()
}

// AppendSignal yields every other turn to waiting data. A full-sized fragment cannot share a frame,
// so at a low sending rate a stream of reports would otherwise starve it.
func (c *channel) AppendSignal(dst []byte, now mono.Time) (signal []byte, reliable bool) {
	if c.signaledAt != 0 && c.signaledAt < now && c.port.Sending() {
		c.signaledAt = 0
		c.resumeAt = now.Add(c.reorderWindow())
		c.setTimer()
		return dst, false
	}
	signal, reliable = c.nextSignal(dst)
	if len(signal) > len(dst) {
		c.signaledAt = now
	}
	return signal, reliable
}

func (c *channel) nextSignal(dst []byte) (signal []byte, reliable bool) {
	if signal, ok := c.receiver.appendReport(dst); ok {
		return signal, true
	}
	if signal, ok := c.sender.appendGone(dst); ok {
		return signal, true
	}
	if signal, ok := c.sender.appendMark(dst); ok {
		return signal, false
	}
	return c.receiver.appendNack(dst), false
}

func (c *channel) OnTimer(now mono.Time) {
	if c.resumeAt.Due(now) {
		c.resumeAt = 0
		c.port.Signal()
	}
	c.sender.onTimer(now)
	c.receiver.onTimer(now)
	c.setTimer()
}

func (c *channel) setTimer() {
	c.port.Wake(mono.Earliest(c.resumeAt, mono.Earliest(c.sender.tail.at, c.receiver.urgency.judgeAt)))
}

func appendID(dst []byte, id uint64) []byte { return wire.AppendUint(dst, ids.Wrap(id), idSize) }

func readID(r *wire.Reader, near uint64) uint64 { return ids.Unwrap(r.Uint(idSize), near) }
