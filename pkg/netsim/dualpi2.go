package netsim

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

// The defaults of RFC 9332 appendix A, figure 2.
const (
	coupling        = 2 // k
	piTarget        = 15 * time.Millisecond
	piMaxRTT        = 100 * time.Millisecond
	piInterval      = min(piTarget, piMaxRTT/3)
	piMaxRTTSeconds = float64(piMaxRTT) / float64(time.Second)
	// The gains are in Hz.
	piAlpha = 0.1 * float64(piInterval) / float64(piMaxRTT) / piMaxRTTSeconds
	piBeta  = 0.3 / piMaxRTTSeconds

	rampStart = 800 * time.Microsecond
	rampWidth = 400 * time.Microsecond

	// While both queues wait, L4S sends this many bytes for each Classic one, which
	// leaves Classic the sixteenth that appendix A.2 suggests.
	l4sWeight = 15
)

// dualPI2 is the DualQ Coupled AQM of RFC 9332 appendix A, with the rules of A.2 for
// slow links and overload. The link's own limit bounds the two queues together.
type dualPI2 struct {
	// classic is the bottleneck's queue, so what waits there stays when the AQM changes.
	classic *queue
	l4s     queue
	// l4sLead is the bytes that L4S has sent ahead of waiting Classic packets.
	l4sLead int

	// base is p′, from which the probabilities of both queues follow.
	base       float64
	lastDelay  time.Duration
	nextUpdate mono.Time

	classicTally, l4sTally tally
}

func newDualPI2(now mono.Time, classic *queue) *dualPI2 {
	return &dualPI2{classic: classic, nextUpdate: now.Add(piInterval)}
}

// push classifies a packet (figure 3).
func (d *dualPI2) push(now mono.Time, p *packet) {
	d.update(now)
	if p.ecn != ECT1 && p.ecn != CE {
		d.classic.push(p)
		return
	}
	// This is decided on arrival, as in Linux (appendix A.2), so that the last packet of a burst
	// can be marked too.
	p.alone = d.l4s.head == nil
	d.l4s.push(p)
}

// pop returns the next packet, perhaps marked, and whether to drop it (figure 7).
func (d *dualPI2) pop(now mono.Time) (p *packet, drop bool) {
	d.update(now)
	classic, l4s := d.classic.head, d.l4s.head
	switch {
	case classic == nil && l4s == nil:
		d.l4sLead = 0
	case l4s == nil || classic != nil && d.l4sLead >= l4sWeight*classic.size:
		p = d.classic.pop()
		drop = d.judgeClassic(p)
		if !drop && l4s != nil {
			d.l4sLead -= l4sWeight * p.size
		}
	default:
		p = d.l4s.pop()
		drop = d.judgeL4S(p, now.Sub(p.queued))
		if !drop && classic != nil {
			d.l4sLead += p.size
		}
	}
	return p, drop
}

// overloaded reports whether L4S marking has saturated. Then marks have failed to slow
// the senders, and both queues drop whatever the codepoint.
func (d *dualPI2) overloaded() bool { return coupling*d.base >= 1 }

func (d *dualPI2) judgeClassic(p *packet) (drop bool) {
	return d.classicTally.add(d.base*d.base) && (d.overloaded() || !p.mark())
}

func (d *dualPI2) judgeL4S(p *packet, waited time.Duration) (drop bool) {
	if d.overloaded() {
		return d.l4sTally.add(d.base*d.base) || !p.mark()
	}
	var native float64
	// On a slow link, one packet's time alone would be over the ramp.
	if !p.alone {
		native = min(float64(waited-rampStart)/float64(rampWidth), 1) // figure 5
	}
	if d.l4sTally.add(max(native, coupling*d.base)) {
		p.mark()
	}
	return false
}

// update runs the PI controller (figure 8) for each interval that has ended. It needs no
// timer, since the queues have not changed since the last call.
func (d *dualPI2) update(now mono.Time) {
	for ; d.nextUpdate <= now; d.nextUpdate = d.nextUpdate.Add(piInterval) {
		delay := max(d.classic.delay(d.nextUpdate), d.l4s.delay(d.nextUpdate))
		// The conversions keep a compiler from fusing operations, which would vary by machine.
		change := float64(piAlpha*(delay-piTarget).Seconds()) + float64(piBeta*(delay-d.lastDelay).Seconds())
		d.base = min(max(d.base+change, 0), 1)
		d.lastDelay = delay
		if d.base == 0 && d.classic.head == nil && d.l4s.head == nil { // the rest would change nothing
			d.nextUpdate = d.nextUpdate.Add(now.Sub(d.nextUpdate).Truncate(piInterval))
		}
	}
}

// tally selects packets at even intervals, where random choice would add noise (recur, in figure
// 4).
type tally float64

// add takes the probability of one packet, and reports whether it is picked.
func (t *tally) add(probability float64) bool {
	*t += tally(probability)
	if *t <= 1 {
		return false
	}
	*t--
	return true
}
