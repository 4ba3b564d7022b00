package netsim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/mono"
)

// Fate is what a link did with a datagram.
type Fate uint8

// The fates. All but Carried are drops.
const (
	Carried    Fate = iota
	Filtered        // by Filter or DropNext
	BlackedOut      // the link was down
	TooBig          // over the MTU
	Lost            // at random
	Overflowed      // the queue was full
	Managed         // by CoDel, FQCoDel or DualPI2
	Policed         // the policer had no tokens for it
)

// Passage is one datagram's way through a link.
type Passage struct {
	Datagram
	Fate Fate
	// Wait is how long a carried datagram waited for the bottleneck.
	Wait time.Duration
	// Delay is the time from its sending to its arrival at the link's far end.
	Delay time.Duration
}

// Link carries datagrams in one direction.
type Link struct {
	network    *Network
	config     LinkConfig
	policer    policer
	bottleneck bottleneck
	line       *delayLine
	loss       lossProcess
	pathRand   *rand.Rand
	// nextArrival is the soonest that a datagram can arrive, and keep its order.
	nextArrival mono.Time
	// delayOrigin is when the delay trace began.
	delayOrigin mono.Time

	toDrop  int
	rewrite func(ECN) ECN
	filter  func(Datagram) bool
	observe func(Passage)
}

// NewLink returns a link, which carries nothing until a route names it.
func (n *Network) NewLink(config LinkConfig) (*Link, error) {
	l := &Link{network: n, loss: lossProcess{random: rand.New(fork(n.linkSeeds))}, pathRand: rand.New(fork(n.linkSeeds))}
	l.line = newDelayLine(n)
	l.bottleneck = bottleneck{link: l, timer: n.NewTimer(l.bottleneck.onTimer), counted: n.now}
	if err := l.Set(config); err != nil {
		return nil, err
	}
	return l, nil
}

// Config returns the link's current settings.
func (l *Link) Config() LinkConfig { return l.config }

// Set changes the link from now on. What is queued stays queued, even past a
// smaller limit, though FQCoDel drops down to that at the next arrival. What has
// left the bottleneck arrives as it would have.
func (l *Link) Set(config LinkConfig) error {
	if err := config.Validate(); err != nil {
		return errors.WithMessage(err, "netsim")
	}
	l.loss.reconfigure(l.network.now, &l.config, &config)
	l.policer.reconfigure(l.network.now, &config)
	if l.config.Batch != config.Batch && l.line.packets.head != nil {
		// Nothing may overtake what waits for a batch.
		l.nextArrival = max(l.nextArrival, l.line.packets.tail.due)
	}
	if l.config.DelayTrace != config.DelayTrace {
		l.delayOrigin = l.network.now
	}
	l.config = config
	l.bottleneck.setAQM(&l.config)
	l.bottleneck.setSpeed(config.Rate, config.Trace)
	return nil
}

// DropNext drops the next n datagrams that the filter passes.
func (l *Link) DropNext(n int) { l.toDrop = n }

// Filter shows fn each datagram as it is offered. It may modify the data, and
// returns false to drop it. Nil removes the filter.
func (l *Link) Filter(fn func(Datagram) bool) { l.filter = fn }

// Observe tells fn of each datagram once: as it is dropped, or as it leaves the
// bottleneck. Nil removes the observer.
func (l *Link) Observe(fn func(Passage)) { l.observe = fn }

// Capacity returns how many bytes the bottleneck could have carried since the
// link was made. Time spent down or unlimited adds nothing.
func (l *Link) Capacity() float64 {
	l.bottleneck.count()
	return l.bottleneck.capacity
}

func (l *Link) offer(p *packet) {
	if l.rewrite != nil {
		p.ecn = l.rewrite(p.ecn) & ecnBits
	}
	switch {
	case l.filter != nil && !l.filter(p.datagram()):
		l.drop(p, Filtered)
	case l.toDrop > 0:
		l.toDrop--
		l.drop(p, Filtered)
	case l.config.Police > 0 && !l.policer.conforms(l.network.now, p.size):
		l.drop(p, Policed)
	case l.config.Down:
		l.drop(p, BlackedOut)
	case l.config.MTU > 0 && p.size > l.config.MTU:
		l.drop(p, TooBig)
	case !l.config.LossAfterQueue && l.loss.loses(l.network.now, &l.config):
		l.drop(p, Lost)
	default:
		l.bottleneck.offer(p)
	}
}

func (l *Link) drop(p *packet, fate Fate) {
	if l.observe != nil {
		l.observe(Passage{Datagram: p.datagram(), Fate: fate})
	}
	l.network.recycle(p)
}

// propagate takes p from the bottleneck to the far end.
func (l *Link) propagate(p *packet, wait time.Duration) {
	if l.config.Down {
		l.drop(p, BlackedOut)
		return
	}
	if l.config.LossAfterQueue && l.loss.loses(l.network.now, &l.config) {
		l.drop(p, Lost)
		return
	}
	at := l.arrivalInOrder(p)
	if happens(l.pathRand, l.config.Reorder) {
		at = l.batched(at.Add(ReorderDelay))
		p.arrival.Reset(at)
	} else {
		at = l.batched(at)
		l.line.add(p, at)
	}
	if happens(l.pathRand, l.config.Duplicate) {
		twin := l.network.newPacket(p.data, p.ecn, p.cachedPath)
		twin.crossed = p.crossed
		twin.sent = p.sent
		twin.arrival.Reset(at)
	}
	if l.observe != nil {
		l.observe(Passage{Datagram: p.datagram(), Wait: wait, Delay: at.Sub(p.sent)})
	}
}

// batched returns when the link delivers what arrives at a time.
func (l *Link) batched(at mono.Time) mono.Time {
	batch := l.config.Batch
	if batch == 0 {
		return at
	}
	return at.Add((batch - at.Sub(mono.Start)%batch) % batch)
}

// arrivalInOrder returns when p arrives, after the delay and the jitter.
func (l *Link) arrivalInOrder(p *packet) mono.Time {
	const deviations = 3
	var jitter, spacing time.Duration
	switch c := &l.config; {
	case c.Jitter == 0:
	case !c.GaussianJitter:
		jitter = time.Duration(l.pathRand.Int64N(int64(c.Jitter)))
	default:
		jitter = time.Duration(float64(c.Jitter) * min(math.Abs(l.pathRand.NormFloat64())/deviations, 1))
		if c.Rate > 0 {
			spacing = time.Duration(int64(p.size) * 8e9 / c.Rate)
		}
	}
	delay := l.config.Delay
	if l.config.DelayTrace != nil {
		delay = l.config.DelayTrace.at(l.network.now.Sub(l.delayOrigin))
	}
	at := max(l.network.now.Add(delay+jitter), l.nextArrival)
	l.nextArrival = at.Add(spacing)
	return at
}
