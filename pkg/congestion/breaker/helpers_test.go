package breaker_test

import (
	"strings"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/breaker"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

const (
	ms        = time.Millisecond
	tick      = 10 * ms
	roundTrip = 40 * ms

	fullRepair = 8.0
)

// path gives a breaker feedback on one frame in each tick.
type path struct {
	breaker.Breaker
	now    mono.Time
	number uint64
	rtt    rtt.Estimate

	// These go into each event. The ACK delay is on top of the sample.
	sample, ackDelay time.Duration
	bulk             bool
	hostCongested    bool

	// These say whether it has ever happened.
	overThreshold, tripped bool
}

// newPath returns a path whose base RTT has just come to be trusted.
func newPath(seed uint64) *path {
	p := newUnsettledPath(seed)
	p.play(strings.Repeat(".", 24))
	return p
}

func newUnsettledPath(seed uint64) *path {
	return &path{Breaker: breaker.New(seed), now: mono.Start, rtt: rtt.New(), sample: roundTrip}
}

// play takes a letter for each frame: '.' is acked and 'x' lost, and 'r' and 'R' are the
// same for a trailing frame, such as repair. '!' says that the frame before was a spurious loss.
func (p *path) play(frames string) {
	for _, letter := range frames {
		p.now = p.now.Add(tick)
		e := congestion.Event{Kind: congestion.Feedback, Now: p.now, RTT: &p.rtt, HostCongested: p.hostCongested}
		switch letter {
		case '.', 'r':
			e.Acked = p.next(letter == 'r')
			e.Sample, e.AckDelay, e.Delivery.AppLimited = p.sample+p.ackDelay, p.ackDelay, !p.bulk
			p.rtt.Add(e.Sample, e.AckDelay)
		case 'x', 'R':
			e.Lost = p.next(letter == 'R')
		case '!':
			e.LostInError = []uint64{p.number}
		}
		hadRepair := p.Repair() > 0
		p.overThreshold = p.OnFeedback(&e) || p.overThreshold
		p.tripped = p.tripped || hadRepair && p.Repair() == congestion.NoRepair
	}
}

func (p *path) next(trailing bool) []congestion.Transmission {
	p.number++
	return []congestion.Transmission{{Number: p.number, Trailing: trailing}}
}

// run lets time pass without loss.
func (p *path) run(d time.Duration) {
	for range d / tick {
		p.play(".")
	}
}

// trip gives one sign of congestion.
func (p *path) trip() {
	p.hostCongested = true
	p.play(".")
	p.hostCongested = false
}

// backoff returns how long repair takes to resume, up to a minute.
func (p *path) backoff() (d time.Duration) {
	for ; p.Repair() == congestion.NoRepair && d < time.Minute; d += tick {
		p.play(".")
	}
	return d
}
