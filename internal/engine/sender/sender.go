// Package sender is a connection's sending loop. It packs queued data into frames, as fast as the
// window, the congestion controller and the pacer allow, and it processes the peer's acks. It is
// the only caller of those two plugins' sending side, and checks each of their answers.
//
// # Loss detection
//
// The window plugin has the rules: read plugins/sentinel, which is the default, or
// plugins/redundant, which follows RFC 9002. Both take their packet and time thresholds from
// pkg/window/ledger. [Sender.HandleAck] has it read the ack block, updates the RTT estimate, and
// then has it look for losses. If no ack comes, [Sender.PollLossTimer] does so at the window's
// deadline. The window answers with a verdict for each transmission that it has decided on, and may
// ask for a probe, as at QUIC's probe timeout. [flight.Flight.Apply] passes the verdicts to the
// data in those frames, and the controller gets them as one event.
//
// # Retransmission
//
// After the verdict Lost, which redundant gives, a frame's reliable data returns to its channel,
// and is sent in new frames ahead of that channel's new messages, as in QUIC. After the verdict
// Resend, which sentinel gives, the frame is retransmitted under its old ID, ahead of all other
// frames.
//
// # Repair
//
// Repair is redundancy that is sent before any loss is known: copies of small messages, which the
// window asks for with the verdict Copy, and parity, which travels in repair frames. The controller
// sets the allowance, which is the highest ratio of repair to other bytes, and the window decides
// how to spend it. Copies leave in ordinary frames, ahead of new data. A repair frame is sent when
// the window says that one is due, after retransmissions under old IDs and before new data. Like
// any frame it is paced, and counts against the congestion window.
package sender

import (
	"time"

	"github.com/porous-go/porous/internal/engine/flight"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/internal/engine/timing"
	"github.com/porous-go/porous/internal/prefetch"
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
	// The plugins' factories, to name the culprit in an error.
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
	// Repairer is the window if it supports repair frames, or nil.
	Repairer window.Repairer

	Queue *queue.Queue
	Link  *path.Link
	RTT   *rtt.Estimate
	// Signals says that the peer can report ECN counts and arrival times, which are congestion
	// signals, and unrelated to those of a sequencer.
	Signals bool
	// Seed randomizes the breaker's backoff.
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
	// breaker sets the allowance if the controller sets none. It is nil until the window asks
	// for one.
	breaker *breaker.Breaker

	flight       flight.Flight
	pacer        flight.Pacer
	mtu          path.MTU
	blackHole    path.BlackHole
	rate         flight.SendRate
	ackFrequency timing.AckFrequency
	signals

	// peerLateness is the host delay that the peer last reported.
	peerLateness time.Duration
	// pathSince is when the connection moved to its path, or zero.
	pathSince mono.Time
	// waitingSince is the time since which frames have been in flight without any ack, or zero.
	waitingSince mono.Time
	// pacedUntil is set while the pacer holds a frame back.
	pacedUntil mono.Time
	// windowFullAt is the newest transmission at which the congestion window was full.
	windowFullAt uint64
	// blocker is what ended the latest Transmit.
	blocker recording.Blocker
	// sampled says that the current path has given an RTT sample.
	sampled bool
	// lossProbe says that the window wants one frame sent whatever the congestion window is.
	lossProbe bool
	holdAcks  bool
	// backlogFrames counts the consecutive frames that have left data queued, up to maxBurstFrames.
	backlogFrames uint8
	// lossCounted is the interval in which the host last counted its loss.
	lossCounted uint16
	// repairsInARow counts consecutive calls of AppendRepair, to catch a window that is stuck.
	repairsInARow int16
}

// Stats holds a sender's statistics.
type Stats struct {
	Limits                 congestion.Limits
	MTU, InFlight          int
	Loss, SendRate         float64
	FramesSent, FramesLost uint64
	Repairs                flight.Repairs
}

// Open starts a zero Sender. The bandwidth is in bytes a second, or zero for no limit.
func (s *Sender) Open(now mono.Time, shared *Shared, p Params, linkMTU int, bandwidth float64) {
	s.shared = shared
	s.params = p
	s.flight.Pool = &shared.Scratch.Lists
	s.params.linkMTU = uint16(linkMTU)
	s.mtu = path.NewMTU(linkMTU, p.Link.Remote)
	s.pacer.Bandwidth = bandwidth
	s.notifyController(now, congestion.Start)
}

// Close releases everything except the statistics.
func (s *Sender) Close() {
	s.leaveShaper()
	s.params = Params{}
	s.signals = signals{}
	s.blocker = recording.NotBlocked
	s.flight.Abandon()
}

// Params returns what the sender was opened with, until it is closed. Arriving frames pass
// through the same plugins.
func (s *Sender) Params() *Params { return &s.params }

// HoldAcks suspends or resumes the sending of acks.
func (s *Sender) HoldAcks(hold bool) { s.holdAcks = hold }

// AckGap returns the minimum time that the peer should leave between its acks.
func (s *Sender) AckGap() time.Duration { return s.ackFrequency.Gap() }

// Probe lets one frame be sent even if the congestion window is full, provided that some frame
// awaits an ack.
func (s *Sender) Probe() {
	s.lossProbe = s.lossProbe || s.waitingSince != 0 && s.limits.Window > 0
}

// OnNewPath resets the congestion controller and the RTT estimate (RFC 9000 section 9.4). The
// frames in flight are reported to the controller as lost before the path change is, and never
// afterwards.
func (s *Sender) OnNewPath(now mono.Time) {
	fb := s.beginFeedback()
	s.flight.OnNewPath(fb)
	s.readSignals(fb, &Arrival{At: now})
	s.finishFeedback(now, fb)

	// Plugins may rely on Min being set, so it gets a placeholder until the first sample.
	unknown := rtt.New()
	unknown.Min = min(s.params.RTT.Min, unknown.Smoothed)
	*s.params.RTT = unknown
	s.pathSince = now
	s.sampled = false
	s.mtu = path.NewMTU(int(s.params.linkMTU), s.params.Link.Remote)
	s.blackHole = path.BlackHole{}
	s.rate = flight.SendRate{}
	s.ackFrequency = timing.AckFrequency{}
	s.breaker = nil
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

// Stats returns the sender's statistics.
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

// Prefetch brings the plugins and the oldest frame in flight into the cache.
func (s *Sender) Prefetch(depth prefetch.Depth) {
	s.flight.Prefetch(depth)
	if depth == 1 {
		prefetch.Plugin(s.params.Window)
		prefetch.Plugin(s.params.Controller)
	}
}
