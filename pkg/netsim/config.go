package netsim

import (
	"time"

	"github.com/pkg/errors"
)

// ReorderDelay is how late a reordered datagram arrives.
const ReorderDelay = 5 * time.Millisecond

// LinkConfig describes one direction of a link. The zero value is a perfect
// link. A datagram meets the policer, the MTU and random loss first, then the queue
// and the bottleneck, then delay, jitter, reordering, batching and duplication.
type LinkConfig struct {
	// Rate is the bottleneck in bits a second, counting IP and UDP headers.
	// Zero is unlimited.
	Rate int64
	// Trace is a recorded bottleneck in place of Rate. It starts when it is set.
	Trace *Trace
	// Queue is how many bytes may wait for the bottleneck, headers included.
	// Zero is unlimited.
	Queue int
	// CoDel also drops from a standing queue, as in RFC 8289. It marks a datagram instead if its
	// [ECN] allows.
	CoDel bool
	// DualPI2 takes the place of CoDel, as in RFC 9332: [ECT1] and [CE] datagrams have a
	// short queue of their own, whose marks are coupled to the other's drops.
	DualPI2 bool

	// Delay is the one-way propagation delay.
	Delay time.Duration
	// Jitter is the most extra delay, drawn uniformly. It keeps order.
	Jitter time.Duration
	// GaussianJitter draws it as in RFC 8868 section 4.5: from half a bell curve
	// that is cut off at Jitter, three deviations out. A datagram then arrives no
	// sooner after the one before it than that one takes to send at Rate.
	GaussianJitter bool

	// Loss is the share of datagrams lost at random, from 0 to 1.
	Loss float64
	// Burst is the mean length of a run of losses, at the same overall Loss
	// (the Gilbert-Elliott model). Zero makes losses independent.
	Burst float64
	// Fade takes the place of Burst: all is lost during fades, which last this
	// long on average, at least 1 ms, and take up the share Loss of the time.
	Fade time.Duration
	// LossAfterQueue loses datagrams as they leave the bottleneck, so that they
	// have used its capacity.
	LossAfterQueue bool
	// Reorder is the share of datagrams that arrive [ReorderDelay] late.
	Reorder float64
	// Duplicate is the share of datagrams that arrive twice.
	Duplicate float64

	// MTU is the largest IP packet; larger ones vanish. Zero is unlimited.
	MTU int
	// Down is a blackout: what is offered or leaves the queue is lost.
	Down bool

	// Police is the rate of a token bucket that drops and never delays, in bits a
	// second, counting IP and UDP headers. Zero is no policer.
	Police int64
	// PoliceBurst is the size of that bucket in bytes. It starts full. Zero is 100 ms
	// at the rate Police, and at least 3,000 bytes.
	PoliceBurst int
	// QueuePackets is how many datagrams may wait for the bottleneck. Zero is unlimited.
	// If Queue is set too, both limits hold.
	QueuePackets int
	// FQCoDel takes the place of CoDel, as in RFC 8290: flows take turns, those with no
	// backlog go first, and each has its own CoDel. A flow is a pair of addresses and
	// ports. A queue over its limit drops from the head of the largest flow.
	FQCoDel bool
	// Batch delivers datagrams in bursts this far apart, counted from the network's start.
	// Each waits at the far end for the next burst. Zero delivers each as it arrives.
	Batch time.Duration
	// DelayTrace is a recorded delay in place of Delay. It starts when it is set, and a
	// datagram takes the delay of the moment at which it leaves the bottleneck. It keeps order.
	DelayTrace *DelayTrace
}

// Validate says what, if anything, is impossible about c.
func (c LinkConfig) Validate() error {
	switch {
	case c.Rate < 0:
		return errors.Errorf("rate %d is negative", c.Rate)
	case c.Rate > 0 && c.Trace != nil:
		return errors.New("a link has a rate or a trace, not both")
	case c.Trace != nil && c.Trace.count == 0:
		return errors.New("the trace is empty: make one with ParseTrace")
	case c.Queue < 0:
		return errors.Errorf("queue %d is negative", c.Queue)
	case c.QueuePackets < 0:
		return errors.Errorf("queue of %d packets is negative", c.QueuePackets)
	case c.FQCoDel && (c.CoDel || c.DualPI2):
		return errors.New("a link with FQCoDel has neither CoDel nor DualPI2")
	case c.CoDel && c.DualPI2:
		return errors.New("a link has CoDel or DualPI2, not both")
	case c.Police < 0:
		return errors.Errorf("policer rate %d is negative", c.Police)
	case c.PoliceBurst < 0:
		return errors.Errorf("policer burst %d is negative", c.PoliceBurst)
	case c.Delay < 0:
		return errors.Errorf("delay %v is negative", c.Delay)
	case c.Delay > 0 && c.DelayTrace != nil:
		return errors.New("a link has a delay or a delay trace, not both")
	case c.DelayTrace != nil && len(c.DelayTrace.microseconds) == 0:
		return errors.New("the delay trace is empty: make one with ParseDelayTrace")
	case c.Jitter < 0:
		return errors.Errorf("jitter %v is negative", c.Jitter)
	case c.Batch < 0:
		return errors.Errorf("batch %v is negative", c.Batch)
	case c.MTU < 0:
		return errors.Errorf("MTU %d is negative", c.MTU)
	case !isShare(c.Loss):
		return errors.Errorf("loss %v is not between 0 and 1", c.Loss)
	case !isShare(c.Reorder):
		return errors.Errorf("reorder %v is not between 0 and 1", c.Reorder)
	case !isShare(c.Duplicate):
		return errors.Errorf("duplicate %v is not between 0 and 1", c.Duplicate)
	case c.Fade != 0 && c.Fade < time.Millisecond:
		return errors.Errorf("fade %v is less than 1ms", c.Fade)
	case c.Fade != 0 && c.Burst != 0:
		return errors.New("a link has bursts or fades, not both")
	case c.Burst == 0:
		return nil
	case !(c.Burst >= 1):
		return errors.Errorf("burst %v is less than 1", c.Burst)
	case c.Loss < 1 && c.Loss > c.Burst*(1-c.Loss):
		return errors.Errorf("a loss of %.4g%% cannot come in bursts of %v: the burst must be at least %.4g",
			100*c.Loss, c.Burst, c.Loss/(1-c.Loss))
	}
	return nil
}

func isShare(x float64) bool { return x >= 0 && x <= 1 }
