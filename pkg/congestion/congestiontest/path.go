package congestiontest

import (
	"time"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	baseMTU     = 1200
	unknownKind = congestion.EventKind(200)
	maxPerRound = 24
)

// backlogs are the bytes that a busy application keeps in the send queue: from one byte, through
// a video frame and a download's buffer, to more than 32 bits can count.
var backlogs = [...]int64{6000, 1, 1 << 20, 100, 1 << 40}

// conditions describes how a path treats a few rounds of frames.
type conditions struct {
	roundTrip time.Duration
	loss      float64
	// appLimited is an application that sends one small frame each round.
	appLimited bool
	// unsampled is a window whose acks give no RTT samples.
	unsampled bool
	signals
}

var cleanPath = conditions{roundTrip: 50 * time.Millisecond}

// path gives a controller a history that is consistent, however unlikely. It works in rounds: some
// frames are sent, and then each is acked or lost.
type path struct {
	run        *kit.Run
	controller congestion.Controller
	limits     congestion.Limits

	now           mono.Time
	mtu, inFlight int
	rtt           rtt.Estimate
	number        uint64
	delivered     int64
	signals       signals
	rounds        int
	queued        int64
	// newPath says that the next sample starts the estimate over.
	newPath bool
}

func newPath(r *kit.Run, f congestion.Factory) *path {
	params := congestion.Params{Seed: r.Seed, Bandwidth: []float64{1000, 0, 1e9, 0}[r.Seed%4]}
	p := &path{run: r, controller: f.New(params), now: mono.Start, mtu: baseMTU, rtt: rtt.New()}
	p.tell(congestion.Event{Kind: congestion.Start})
	return p
}

// growWithoutLimit gives a window every reason to grow until it overflows.
func (p *path) growWithoutLimit() {
	for range 200 {
		p.round(cleanPath)
	}
}

// varyConditions switches between random conditions, and then gives the sender time to recover.
func (p *path) varyConditions() {
	r := p.run
	for range 25 {
		m := conditions{
			roundTrip: time.Microsecond + time.Duration(r.Edgy(3_000_000))*time.Microsecond,
			loss:      []float64{0, 0, 0.05, 0.5, 1}[r.Rand.IntN(5)], appLimited: r.Chance(0.2), unsampled: r.Chance(0.2),
			signals: drawSignals(r),
		}
		for range 1 + r.Rand.IntN(8) {
			p.round(m)
		}
		p.injectEvent()
	}
	for range 5 {
		p.round(cleanPath)
	}
}

func (p *path) injectEvent() {
	r := p.run
	switch r.Rand.IntN(5) {
	case 0:
		p.mtu = baseMTU + int(r.Edgy(wire.MaxFrame-baseMTU))
		p.tell(congestion.Event{Kind: congestion.MTUChanged})
	case 1:
		p.pass(time.Duration(r.Edgy(15_000)) * time.Millisecond)
	case 2:
		p.ping()
	case 3:
		p.mtu, p.newPath = baseMTU, true
		p.tell(congestion.Event{Kind: congestion.PathChanged})
		p.tell(congestion.Event{Kind: congestion.MTUChanged})
	}
	before := p.limits
	p.tell(congestion.Event{Kind: unknownKind})
	r.Require(p.limits == before, ignoresUnknown, "they went from %+v to %+v", before, p.limits)
}

func (p *path) round(m conditions) {
	p.signals = m.signals
	p.refillQueue(m)
	p.awaitOpening()
	began, prior := p.now, p.delivered
	frames, limited := p.send(m)
	asked := p.limits
	p.pass(m.roundTrip)
	var spurious []uint64
	for len(frames) > 0 {
		e := congestion.Event{Kind: congestion.Feedback}
		batch := frames[:1+p.run.Rand.IntN(len(frames))]
		frames = frames[len(batch):]
		p.run.Rand.Shuffle(len(batch), func(i, j int) { batch[i], batch[j] = batch[j], batch[i] })
		for _, frame := range batch {
			if !p.run.Chance(m.loss) {
				e.Acked = append(e.Acked, frame)
				continue
			}
			e.Lost = append(e.Lost, frame)
			if m.loss < 1 && p.run.Chance(0.3) {
				spurious = append(spurious, frame.Number)
			}
		}
		if len(e.Acked) > 0 {
			p.delivered += int64(congestion.Bytes(e.Acked))
			e.WindowLimited = limited
			m.addTo(&e, p.run, &asked, m.roundTrip)
			if e.Marked > 0 && p.run.Chance(0.1) { // the peer's counts can be ahead of its acks
				p.tell(congestion.Event{Kind: congestion.Feedback, Marked: e.Marked})
				e.Marked = 0
			}
			e.Delivery = congestion.Delivery{Total: p.delivered, Prior: prior, AppLimited: m.appLimited}
			if !m.unsampled {
				e.Delivery.Interval = p.now.Sub(began)
				p.sample(&e, m.roundTrip, time.Duration(p.run.Edgy(25_000))*time.Microsecond)
			}
		}
		p.inFlight -= congestion.Bytes(batch)
		p.tell(e)
	}
	if len(spurious) > 0 {
		p.tell(congestion.Event{Kind: congestion.Feedback, LostInError: spurious})
	}
}

// refillQueue takes the backlogs in turn. It draws no random number, so that a seed's history
// does not depend on the send queue.
func (p *path) refillQueue(m conditions) {
	p.rounds++
	p.queued = backlogs[p.rounds%len(backlogs)]
	if m.appLimited {
		p.queued = 0
	}
}

// send returns the frames of a round, and whether there was more to send.
func (p *path) send(m conditions) (frames []congestion.Transmission, limited bool) {
	for began := p.now; ; {
		p.number++
		frame := congestion.Transmission{Number: p.number, At: p.now, Bytes: p.mtu}
		if m.appLimited {
			frame.Bytes = 10 + p.run.Rand.IntN(100)
		}
		frames = append(frames, frame)
		p.inFlight += frame.Bytes
		p.tell(congestion.Event{Kind: congestion.Sent, Sent: frame})
		gap := p.gap()
		if m.appLimited || len(frames) == maxPerRound || p.inFlight+p.mtu > p.limits.Window || p.now.Sub(began)+gap > m.roundTrip {
			return frames, !m.appLimited
		}
		p.pass(gap)
	}
}

// gap returns the time between full frames, or Patience if it is longer.
func (p *path) gap() time.Duration {
	gap := min(p.limits.Gap, kit.Patience)
	if p.limits.Rate > 0 {
		seconds := min(float64(p.mtu)/p.limits.Rate, kit.Patience.Seconds())
		gap = max(gap, time.Duration(seconds*float64(time.Second)))
	}
	return gap
}

// awaitOpening waits, with nothing in flight, until a frame may be sent. Meanwhile the controller
// gets the events that the engine would give it: timers, and a ping each second.
func (p *path) awaitOpening() {
	for waited := time.Duration(0); p.limits.Window == 0 || p.gap() == kit.Patience; waited += time.Second {
		p.run.Require(waited < kit.Patience, reopens, "with nothing in flight for %v, its limits are %+v", waited, p.limits)
		end := p.now.Add(time.Second)
		for p.limits.Wake.Due(end) && p.limits.Window == 0 {
			p.wake()
		}
		if p.limits.Window == 0 || p.gap() == kit.Patience {
			p.pass(end.Sub(p.now))
			p.ping()
		}
	}
}

func (p *path) ping() {
	e := congestion.Event{Kind: congestion.Feedback}
	p.sample(&e, cleanPath.roundTrip, 0)
	p.tell(e)
}

func (p *path) sample(e *congestion.Event, sample, ackDelay time.Duration) {
	e.Sample, e.AckDelay = sample, min(ackDelay, sample)
	e.BurstDelay = e.AckDelay * time.Duration(p.run.Seed%3) / 2
	if p.newPath {
		p.rtt, p.newPath = rtt.New(), false
	}
	p.rtt.Add(e.Sample, e.AckDelay)
}

func (p *path) pass(d time.Duration) {
	end := p.now.Add(d)
	for p.limits.Wake.Due(end) {
		p.wake()
	}
	p.now = end
}

func (p *path) wake() {
	p.now = max(p.now, p.limits.Wake)
	p.tell(congestion.Event{Kind: congestion.Timer})
}

func (p *path) tell(e congestion.Event) {
	p.run.Tick()
	e.Now = p.now
	e.MTU = p.mtu
	e.InFlight = p.inFlight
	e.RTT = &p.rtt
	e.Queued = p.queued
	e.ECN, e.Arrivals = !p.signals.cleared && !p.signals.oldPeer, !p.signals.oldPeer
	p.limits = p.controller.Handle(&e)
}
