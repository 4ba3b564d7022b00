package windowtest

import (
	"math"
	"time"

	"github.com/porous-go/porous/internal/testing/kit"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/window"
)

const (
	oneWay     = 20 * time.Millisecond
	maxBackoff = 2 * time.Second
	// maxInFlight stands in for a congestion window.
	maxInFlight = 300
)

// flow sends frames from one window to another, harder than a controller would let
// them be sent, and with the least room for acks. Only those that are offered to a
// Repairer have any bytes.
type flow struct {
	run              *kit.Run
	clock            *netsim.Network
	sender, receiver window.Window
	record           *record
	rtt              rtt.Estimate
	review, ack      *netsim.Timer
	sentAt           []mono.Time
	// repairs holds all that the sender has written.
	repairs [][]byte

	// backlog counts the new frames to send.
	backlog int
	probe   bool
	// impairment is the probability of a loss, and also of a duplicate and of extra delay.
	impairment float64
	down       bool
}

func newFlow(r *kit.Run, f window.Factory) *flow {
	f = watch(r, f)
	w := &flow{run: r, clock: netsim.New(r.Seed), rtt: rtt.New()}
	first, peerFirst, peerRTT := math.MaxUint32-r.Edgy(500), r.Rand.Uint32(), rtt.New()
	open := func(first, peerFirst uint32, estimate *rtt.Estimate) window.Window {
		return f.New(window.Params{
			FirstID: first, PeerFirstID: peerFirst, RTT: estimate, MaxBackoff: maxBackoff, Extensions: f.Extensions,
			Allowance: ampleAllowance{},
		})
	}
	w.sender, w.receiver = open(first, peerFirst, &w.rtt), open(peerFirst, first, &peerRTT)
	w.record = monitorOf(w.sender).sent
	w.review, w.ack = w.clock.NewTimer(w.reviewFlight), w.clock.NewTimer(w.sendAcks)
	return w
}

// flood sends over a clean link, an impaired one, an outage and a clean link again.
func (w *flow) flood() {
	w.offer(400)
	w.drain()
	for _, impairment := range []float64{0.02, 0.3} {
		w.impairment = impairment
		w.offer(400)
		w.run.Pass(w.clock, 500*time.Millisecond)
	}
	w.down = true
	w.offer(50)
	w.run.Pass(w.clock, 5*time.Second)
	w.down, w.impairment = false, 0
	w.drain()

	before := w.record.accepted
	w.offer(20)
	w.drain()
	w.run.Require(w.record.accepted == before+20, letsFramesBy, "after a blackout, it accepted %d of 20", w.record.accepted-before)
}

// forge garbles acks and IDs. The flow may then stall, but within the rules.
func (w *flow) forge() {
	w.run.Hostile, w.impairment = true, 0.05
	for range 20 {
		w.offer(20)
		w.run.Pass(w.clock, oneWay)
	}
	w.run.Pass(w.clock, time.Second)
}

func (w *flow) offer(frames int) {
	w.backlog += frames
	w.send()
}

func (w *flow) drain() {
	left := func() int { return w.backlog + w.record.unfinished }
	for before := left(); before > 0; before = left() {
		if !w.run.Await(w.clock, kit.Patience, func() bool { return left() < before }) {
			w.run.Require(w.record.unfinished == 0, judgesAll, "%d had none that stood after %v", w.record.unfinished, kit.Patience)
			w.run.Fail(reopens, "with nothing in flight, NextID refused for %v", kit.Patience)
		}
	}
}

func (w *flow) send() {
	for {
		s := window.Sent{Number: uint64(len(w.sentAt) + 1), At: w.clock.Now(), Bytes: 1200, Reliable: w.run.Chance(0.7)}
		if v, ok := w.record.nextResend(); ok {
			s.ID, s.Resent = v.ID, true
		} else {
			s.ID, ok = w.sender.NextID()
			if !ok || !w.maySend() {
				break
			}
			if w.repairDue() {
				w.sendRepair(s)
				continue
			}
			if w.backlog > 0 {
				w.backlog--
			}
		}
		s.Backlog = w.backlog > 0
		if s.Reliable && !s.Resent && w.run.Chance(0.5) {
			s.Bytes, s.Copyable = 120, 100
		}
		w.transmit(s, w.protect(s))
	}
	w.probe = false
	w.arm(w.review, w.sender.Deadline())
}

func (w *flow) maySend() bool {
	return w.probe || (w.backlog > 0 || w.repairDue()) && w.record.unfinished < maxInFlight
}

// transmit sends a frame. Its content is nil unless it is protected, or a repair.
func (w *flow) transmit(s window.Sent, content []byte) {
	w.probe = false
	w.sentAt = append(w.sentAt, s.At)
	w.sender.OnSent(s)
	w.carry(func() { w.arrive(s, content) })
}

func (w *flow) arrive(s window.Sent, content []byte) {
	if w.run.Hostile && w.run.Chance(0.1) {
		w.receive(s.ID+w.run.Edgy(math.MaxUint32), s.Repair, content)
	}
	if w.run.Hostile && content != nil && w.run.Chance(0.3) {
		content = w.run.Garble(content)
	}
	w.receive(s.ID, s.Repair, content)
	w.sendAcks()
}

func (w *flow) sendAcks() {
	for now := w.clock.Now(); w.receiver.AckDue().Due(now); {
		if block := w.receiver.AppendAck(nil, now, window.MinAckRoom); len(block) > 0 {
			w.carry(func() { w.takeAck(block) })
		}
	}
	w.arm(w.ack, w.receiver.AckDue())
}

func (w *flow) takeAck(block []byte) {
	if w.run.Hostile && w.run.Chance(0.7) {
		block = w.run.Garble(block)
		if len(block) == 0 {
			return
		}
	}
	var report window.Report
	_ = w.sender.OnAck(w.clock.Now(), block, &report) // the monitor has judged it
	if w.record.find(report.Sampled) != nil {
		w.rtt.Add(w.clock.Now().Sub(w.sentAt[report.Sampled-1]), report.AckDelay)
	}
	w.probe = report.Probe
	w.reviewFlight()
}

func (w *flow) reviewFlight() {
	var report window.Report
	w.sender.Review(w.clock.Now(), &report)
	w.probe = w.probe || report.Probe
	w.send()
}

func (w *flow) carry(arrive func()) {
	if w.down || w.run.Chance(w.impairment) {
		return
	}
	for again := true; again; again = w.run.Chance(w.impairment) {
		delay := oneWay
		if w.run.Chance(w.impairment) {
			delay += time.Duration(w.run.Rand.Int64N(int64(3 * oneWay)))
		}
		w.clock.After(delay, arrive)
	}
}

func (w *flow) arm(timer *netsim.Timer, at mono.Time) {
	if at == 0 {
		timer.Stop()
	} else {
		timer.Reset(max(at, w.clock.Now()))
	}
}

// ampleAllowance is more repair than a window would ask for.
type ampleAllowance struct{}

func (ampleAllowance) Repair() float64 { return 8 }
