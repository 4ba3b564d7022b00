package timing

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// Frames that are sent closer together than this belong to one tick. This is a little longer
	// than the queue's minTickPause, which times calls of Send, where this times frames after
	// pacing.
	minTickInterval = 3 * time.Millisecond
	// Acks are not delayed for a stream that is slower than about 20 Hz.
	maxPeriod = 55 * time.Millisecond
	// A stream is steady after this many periods in a row within a quarter of their mean.
	steadyPeriods = 4
	// A stream that has been steady for longer may have two irregular periods, as one late tick
	// causes.
	maxSteady = steadyPeriods + 2
)

// piggyback extends a delayed ack until the next tick of a steady outgoing stream, if that tick is
// only a little later than the window's maximum ack delay. The ack then needs no frame of its own.
// At 30 Hz in both directions, with a maximum ack delay of 25 ms, a quarter of all connections
// would otherwise send twice as many frames.
//
// The peer must not mistake the extra delay for a loss. So each ack announces it as part of the
// host's lateness, and no ack is delayed by more than the previous one announced. That slows the
// recovery from tail loss, so there is no extra delay on a path that loses frames.
type piggyback struct {
	tickAt mono.Time
	period time.Duration
	// maxAckDelay is how long the window lets the ack of a single frame be delayed.
	maxAckDelay time.Duration
	announced   time.Duration
	steady      uint8
	// mayDelay says that the window did not ask for an immediate ack of the latest frame.
	mayDelay bool
}

// onArrival takes the time since the previous frame, and the ack delay that the window allows. An
// immediate ack alone does not show bulk traffic: with two streams of the same rate, jitter can
// bring two frames between our ticks.
func (p *piggyback) onArrival(gap, maxAckDelay time.Duration) {
	p.mayDelay = maxAckDelay > 0
	if p.mayDelay {
		p.maxAckDelay = max(p.maxAckDelay, maxAckDelay)
	} else if gap < p.period*2/3 {
		p.steady = 0 // bulk: an announced delay would go unused, and only widen the peer's window
	}
}

func (p *piggyback) onSent(now mono.Time) {
	gap := now.Sub(p.tickAt)
	if gap < minTickInterval {
		return
	}
	p.tickAt = now
	switch {
	case (gap - p.period).Abs() <= p.period/4:
		p.period = p.period + (gap-p.period)/8
		p.steady = min(p.steady+1, maxSteady)
	case p.steady > steadyPeriods:
		p.steady--
	default:
		p.period = gap
		p.steady = 0
	}
}

// maxTickInterval returns the longest expected time between the stream's ticks, or zero if the
// stream is too slow or too irregular to wait for.
func (p *piggyback) maxTickInterval() time.Duration {
	if p.steady < steadyPeriods || p.period > maxPeriod {
		return 0
	}
	return p.period + p.period/8
}

// extraDelay returns by how much an ack may exceed the window's maximum ack delay, in whole
// milliseconds. It leaves out what the host's own steps or late timers already add.
func (p *piggyback) extraDelay(now mono.Time, host *Host) time.Duration {
	gap := p.maxTickInterval()
	if p.maxAckDelay == 0 || now.Sub(p.tickAt) > gap {
		return 0
	}
	return max(gap-p.maxAckDelay-host.Burst()+time.Millisecond-1, 0).Truncate(time.Millisecond)
}

// postpone returns when to send an ack-only frame that the window wants at the time wanted.
func (p *piggyback) postpone(wanted mono.Time) mono.Time {
	if p.announced == 0 || !p.mayDelay {
		return wanted
	}
	return max(wanted, min(p.tickAt.Add(p.maxTickInterval()), wanted.Add(p.announced)))
}
