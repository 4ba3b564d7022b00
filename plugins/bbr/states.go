package bbr

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// highGain is the smallest gain that doubles the delivery rate each round.
	highGain = 2 / math.Ln2
	// The pipe is full after three rounds in which the bandwidth grew by under 25%.
	growth, flatRounds = 1.25, 3
	// The paper's ProbeBW is a round up, a round down and six of cruising.
	cruiseRounds = 6
	probeRTTTime = 200 * time.Millisecond
)

type state uint8

const (
	startup state = iota
	drain
	probeUp
	probeDown
	cruise
	policed
	probeRTT
)

var states = [...]struct {
	name                   string
	pacingGain, windowGain float64
}{
	startup:   {"startup", highGain, highGain},
	drain:     {"drain", 1 / highGain, highGain},
	probeUp:   {"probe up", 1.25, 2},
	probeDown: {"probe down", 0.75, 2},
	cruise:    {"cruise", 1, 2},
	policed:   {"policed", 1, 2},
	probeRTT:  {"probe rtt", 1, 1},
}

// machine chooses the state, and so the gains.
type machine struct {
	state state
	// since is when the state or its latest cruising round began. In probeRTT it is when the bytes
	// in flight reached their minimum, and zero until then.
	since mono.Time
	// plateau is the bandwidth that startup last grew to, flat rounds ago.
	plateau           float64
	flat, cruisesLeft uint8
	pipeFull          bool
	// drainedAt is how many bytes had been delivered when ProbeRTT reached its minimum in flight.
	drainedAt int64
	random    rand.PCG
}

func (m *machine) enter(s state, now mono.Time) { m.state, m.since = s, now }

// onRound looks for the plateau that shows a full pipe.
func (m *machine) onRound(p *path) {
	switch best := p.rates.Best(); {
	case m.pipeFull || p.appLimited:
	case best >= growth*m.plateau:
		m.plateau, m.flat = best, 0
	default:
		m.flat++
		m.pipeFull = m.flat >= flatRounds
	}
}

// onAck leaves the current state if its exit condition is met.
func (m *machine) onAck(e *congestion.Event, p *path) {
	flight := float64(e.InFlight + congestion.Bytes(e.Acked) + congestion.Bytes(e.Lost))
	roundOver := e.Now.Sub(m.since) > p.roundTrip(e)
	switch m.state {
	case startup:
		if m.pipeFull {
			m.enter(drain, e.Now)
		}
	case drain:
		if float64(e.InFlight) <= p.inflight(e, 1) {
			m.beginCycle(e.Now)
		}
	case probeUp:
		// A short queue may not hold the extra quarter, so a loss ends the probe too.
		if roundOver && (len(e.Lost) > 0 || flight >= p.inflight(e, states[probeUp].pacingGain)+float64(2*e.MTU)) {
			m.enter(probeDown, e.Now)
		}
	case probeDown:
		if roundOver || flight <= p.inflight(e, 1) {
			m.cruiseFor(cruiseRounds, e.Now)
		}
	case cruise:
		if roundOver {
			m.cruiseFor(m.cruisesLeft-1, e.Now)
		}
	case policed:
		if p.policer.limit == 0 {
			m.beginCycle(e.Now)
		}
	case probeRTT:
		m.handleProbeRTT(e, p)
	}
	if p.policer.limit > 0 && m.state >= probeUp && m.state <= cruise {
		m.enter(policed, e.Now)
	}
}

// beginCycle starts ProbeBW at a random phase, so that flows do not probe in step. It never starts
// at probeDown, because there is no queue to drain.
func (m *machine) beginCycle(now mono.Time) {
	m.cruiseFor(uint8(m.random.Uint64()%(cruiseRounds+1)), now)
}

func (m *machine) cruiseFor(rounds uint8, now mono.Time) {
	m.cruisesLeft = rounds
	m.enter(cruise, now)
	if rounds == 0 {
		m.enter(probeUp, now)
	}
}

// handleProbeRTT keeps the bytes in flight at their minimum for 200 ms and at least one round.
func (m *machine) handleProbeRTT(e *congestion.Event, p *path) {
	p.appLimitedUntil = e.Delivery.Total + int64(e.InFlight)
	switch {
	case m.since == 0:
		if e.InFlight <= minFrames*e.MTU {
			m.since, m.drainedAt = e.Now, e.Delivery.Total
		}
	case e.Now.Sub(m.since) >= probeRTTTime && e.Delivery.Prior >= m.drainedAt:
		p.minRTTAt = e.Now
		m.enter(startup, e.Now)
		if m.pipeFull {
			m.beginCycle(e.Now)
		}
	}
}
