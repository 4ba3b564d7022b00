package sender

import (
	"time"

	"github.com/porous-go/porous/internal/engine/flight"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

// Arrival describes a received frame: its time, size and ECN codepoint, and the trailer after its
// body.
type Arrival struct {
	At   mono.Time
	Size int
	ECN  congestion.Codepoint
	format.Timing
	Signals format.Signals
}

// UpdateLateness updates the host delays in the RTT estimate, which plugins add to their timeouts.
func (s *Sender) UpdateLateness() {
	host, e := &s.shared.Host, s.params.RTT
	e.Granularity = max(time.Millisecond, host.Granularity())
	e.Wait = host.Lateness() + s.peerLateness + s.ackFrequency.Gap()
}

// addRTTSample takes an RTT sample for a frame that was sent at sentAt. The time that either host
// left a frame unread is not part of the path, and is subtracted. The peer's ack delay stays in the
// sample. The controller is told to discount it, and also the queueing delay of our own burst.
func (s *Sender) addRTTSample(fb *flight.Feedback, arrival *Arrival, sentAt mono.Time, ackDelay time.Duration) {
	s.peerLateness = arrival.Lateness
	s.UpdateLateness()
	if sentAt < max(s.shared.Host.StalledUntil, s.pathSince) {
		return
	}
	e, ackDelay := s.params.RTT, max(ackDelay, 0)
	if !s.sampled && (s.pathSince != 0 || e.Wait > 0) { // discard the handshake's sample, which includes the hosts' delays
		*e = rtt.New()
		s.UpdateLateness()
	}
	s.sampled = true
	e.Add(arrival.At.Sub(sentAt)-max(arrival.Held-ackDelay, 0), ackDelay)
	fb.Event.Sample = e.Latest
	fb.Event.AckDelay = min(ackDelay+s.shared.Host.Burst(), e.Latest)
	fb.Event.BurstDelay = max(fb.Event.AckDelay-ackDelay, 0)
}
