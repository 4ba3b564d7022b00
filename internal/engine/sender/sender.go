// Package sender turns a queue's pieces into frames, as fast as the window, the
// congestion controller and the pacer allow, and turns the peer's acks into verdicts
// for the flight and events for the controller. It is the one caller of those two
// plugins' sending side, and checks each of their answers.
package sender

import (
	"time"

	"github.com/porous-go/porous/internal/engine/flight"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/engine/timing"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/congestion/breaker"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/window"
)

// Shared is what the senders of one host have in common.
type Shared struct {
	// The plugins, to name in a breach.
	Codec      codec.Factory
	Window     window.Factory
	Congestion congestion.Factory

	// CanMark says that the socket can set ECN codepoints.
	CanMark bool
	Host    timing.Host
	Scratch Scratch
	loss    hostLoss
	Uplink
}

// Scratch is working memory. Only one sender runs at a time, so one serves them all.
// The zero Scratch is ready.
type Scratch struct {
	Lists    flight.Pool
	builder  builder
	parts    []window.Part
	repair   []byte
	arrivals []byte
	report   window.Report
	feedback flight.Feedback
	// event is for the controller's events other than feedback.
	event congestion.Event
}

// Params is what a sender works with: its connection's plugins and parts.
type Params struct {
	Codec      codec.Codec
	Window     window.Window
	Controller congestion.Controller
	// Repairer is the window, if that is one.
	Repairer window.Repairer

	Queue *queue.Queue
	Link  *path.Link
	RTT   *rtt.Estimate
	// Signals says that the peer has [format.ExtensionSignals].
	Signals bool
	// Seed is for the breaker.
	Seed uint8

	linkMTU uint16
}

// Sender is the sending loop of one connection. The zero Sender has only statistics.
type Sender struct {
	Acker timing.Acker

	shared *Shared
	params Params
	// limits is the controller's latest answer.
	limits congestion.Limits
	// breaker stands in for a controller that says nothing of repair. It is nil until the window asks.
	breaker *breaker.Breaker

	flight    flight.Flight
	pacer     flight.Pacer
	mtu       path.MTU
	blackHole path.BlackHole
	rate      flight.SendRate
	thinner   timing.Thinner
	signals

	// peerLateness is what the peer has last said of its host.
	peerLateness time.Duration
	// pathSince is when the connection moved to its path, or zero.
	pathSince mono.Time
	// waitingSince is when the first frame left that no ack has followed, or zero.
	waitingSince mono.Time
	// pacedUntil is set while the pacer holds a frame back.
	pacedUntil mono.Time
	// windowFullAt is the newest transmission at which the congestion window was full.
	windowFullAt uint64
	// blocker is what ended the latest Transmit.
	blocker recording.Blocker
	// sampled says that an answer has timed the path.
	sampled bool
	// lossProbe says that the window wants one frame sent whatever the congestion window is.
	lossProbe bool
	holdAcks  bool
	// backlogFrames counts those in a row that have left data waiting, up to maxBurstFrames.
	backlogFrames uint8
	// lossCounted is the interval in which the host last counted its loss.
	lossCounted uint16
	// repairsInARow counts the repairs, written or not, since none was due.
	repairsInARow int16
}

// Stats is how a sender stands.
type Stats struct {
	Limits                 congestion.Limits
	MTU, InFlight          int
	Loss, SendRate         float64
	FramesSent, FramesLost uint64
	Repairs                flight.Repairs
}

// Open starts a zero Sender. The bandwidth is in bytes a second, or zero for no limit.
func (s *Sender) Open(now mono.Time, shared *Shared, p Params, linkMTU int, bandwidth float64) {
	s.shared, s.params, s.flight.Pool = shared, p, &shared.Scratch.Lists
	s.params.linkMTU, s.mtu, s.pacer.Bandwidth = uint16(linkMTU), path.NewMTU(linkMTU, p.Link.Remote), bandwidth
	s.notifyController(now, congestion.Start)
}

// Close lets go of all but the statistics.
func (s *Sender) Close() {
	s.leaveShaper()
	s.params, s.signals, s.blocker = Params{}, signals{}, recording.NotBlocked
	s.flight.Abandon()
}

// Params returns what the sender was opened with, until it is closed. Arriving frames pass
// through the same plugins.
func (s *Sender) Params() *Params { return &s.params }

// HoldAcks keeps all acks from leaving, or lets them go again.
func (s *Sender) HoldAcks(hold bool) { s.holdAcks = hold }

// AckGap returns the least time that the peer should leave between its acks.
func (s *Sender) AckGap() time.Duration { return s.thinner.Gap() }

// Probe has one frame sent although the congestion window is full, if any await an ack.
func (s *Sender) Probe() {
	s.lossProbe = s.lossProbe || s.waitingSince != 0 && s.limits.Window > 0
}

// OnNewPath starts over, as in RFC 9000 section 9.4. The controller hears of the frames
// in flight as lost before it hears of the path, and nothing of them afterwards.
func (s *Sender) OnNewPath(now mono.Time) {
	fb := s.beginFeedback()
	s.flight.OnNewPath(fb)
	s.readSignals(fb, &Arrival{At: now})
	s.finishFeedback(now, fb)

	// Plugins may count on a Min that has been set, so a stand-in waits for the first sample.
	unknown := rtt.New()
	unknown.Min = min(s.params.RTT.Min, unknown.Smoothed)
	*s.params.RTT, s.pathSince, s.sampled = unknown, now, false
	s.mtu = path.NewMTU(int(s.params.linkMTU), s.params.Link.Remote)
	s.blackHole = path.BlackHole{}
	s.rate, s.thinner, s.breaker = flight.SendRate{}, timing.Thinner{}, nil
	if s.marker != nil {
		s.marker.OnNewPath()
	}
	s.UpdateLateness()
	s.notifyController(now, congestion.PathChanged)
	s.notifyController(now, congestion.MTUChanged)
}

// Blocker returns what keeps the sender from sending all that the queue offers.
func (s *Sender) Blocker() recording.Blocker { return s.blocker }

// InFlight returns the bytes that are neither acked nor lost.
func (s *Sender) InFlight() int { return s.flight.Bytes() }

// MTU returns the size of a full frame, or zero before Open.
func (s *Sender) MTU() int { return s.mtu.Size() }

// Stats returns how the sender stands.
func (s *Sender) Stats() Stats {
	loss, lost := s.flight.Loss()
	stats := Stats{
		Limits: s.limits, MTU: s.mtu.Size(), InFlight: s.flight.Bytes(),
		Loss: loss, FramesSent: s.flight.Newest(), FramesLost: lost, Repairs: s.flight.Repairs,
	}
	if s.params.RTT != nil {
		stats.SendRate = s.rate.Estimate(&s.limits, s.bandwidth(), s.mtu.Size(), s.params.RTT)
	}
	return stats
}

// Deadline returns when one of the Poll methods or Transmit is next needed, or zero.
func (s *Sender) Deadline() mono.Time {
	at := mono.Earliest(mono.Earliest(s.params.Window.Deadline(), s.ackDue()), mono.Earliest(s.limits.Wake, s.pacedUntil))
	return mono.Earliest(at, s.blackHole.Deadline())
}
