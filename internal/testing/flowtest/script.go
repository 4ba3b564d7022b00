package flowtest

import (
	"time"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
)

// MTU is the size of a script's frames, until it is changed.
const MTU = 1000

// Script plays the engine's part by hand, for tests of a controller's arithmetic.
type Script struct {
	// Limits is the controller's latest answer.
	congestion.Limits
	Now mono.Time
	// Flying holds the frames in flight, oldest first.
	Flying []congestion.Transmission

	controller congestion.Controller
	estimate   rtt.Estimate
	mtu        int
	newest     uint64
	delivered  int64
	// deliveredBefore has the bytes delivered when each frame left.
	deliveredBefore map[uint64]int64
}

// NewScript starts a controller.
func NewScript(controller congestion.Controller) *Script {
	s := &Script{Now: mono.Start, controller: controller, estimate: rtt.New(), mtu: MTU, deliveredBefore: map[uint64]int64{}}
	s.Tell(congestion.Event{Kind: congestion.Start})
	return s
}

// Tell fills in the fields that every event has, and passes the event to the controller.
func (s *Script) Tell(e congestion.Event) {
	if e.Sample > 0 {
		s.estimate.Add(e.Sample, e.AckDelay)
	}
	e.Now = s.Now
	e.MTU = s.mtu
	e.InFlight = congestion.Bytes(s.Flying)
	e.RTT = &s.estimate
	s.Limits = s.controller.Handle(&e)
}

// Frames returns the window in frames.
func (s *Script) Frames() float64 { return float64(s.Window) / float64(s.mtu) }

// Wait lets time pass.
func (s *Script) Wait(d time.Duration) { s.Now = s.Now.Add(d) }

// SetMTU changes the size of a frame.
func (s *Script) SetMTU(mtu int) {
	s.mtu = mtu
	s.Tell(congestion.Event{Kind: congestion.MTUChanged})
}

// Send sends full frames, whatever the limits.
func (s *Script) Send(frames int) {
	for range frames {
		s.newest++
		frame := congestion.Transmission{Number: s.newest, At: s.Now, Bytes: s.mtu}
		s.Flying = append(s.Flying, frame)
		s.deliveredBefore[s.newest] = s.delivered
		s.Tell(congestion.Event{Kind: congestion.Sent, Sent: frame})
	}
}

// Fill sends as many frames as the window has room for.
func (s *Script) Fill() { s.Send(s.Window/s.mtu - len(s.Flying)) }

// Ack acks the oldest frames one by one, as if the window had been the limit.
func (s *Script) Ack(frames int) {
	for range frames {
		acked := s.take(1)
		s.delivered += int64(acked[0].Bytes)
		sample := s.Now.Sub(acked[0].At)
		s.Tell(congestion.Event{
			Kind: congestion.Feedback, Acked: acked, Sample: sample, WindowLimited: true,
			Delivery: congestion.Delivery{Total: s.delivered, Prior: s.deliveredBefore[acked[0].Number], Interval: sample},
		})
	}
}

// Lose reports the oldest frames lost, and returns their numbers.
func (s *Script) Lose(frames int) (numbers []uint64) {
	lost := s.take(frames)
	s.Tell(congestion.Event{Kind: congestion.Feedback, Lost: lost})
	for _, frame := range lost {
		numbers = append(numbers, frame.Number)
	}
	return numbers
}

// Forgive reports that the losses of these frames were spurious.
func (s *Script) Forgive(numbers ...uint64) {
	s.Tell(congestion.Event{Kind: congestion.Feedback, LostInError: numbers})
}

// Rounds fills the window, waits a round trip and acks it all, so many times.
func (s *Script) Rounds(rounds int, roundTrip time.Duration) {
	for range rounds {
		s.Fill()
		s.Wait(roundTrip)
		s.Ack(len(s.Flying))
	}
}

// Stream is like Rounds, but fills the window again after each ack.
func (s *Script) Stream(rounds int, roundTrip time.Duration) {
	s.Fill()
	for range rounds {
		s.Wait(roundTrip)
		for range len(s.Flying) {
			s.Ack(1)
			s.Fill()
		}
	}
}

// Blackout loses all that is in flight, and then one frame a second for five seconds.
func (s *Script) Blackout() {
	for range 5 {
		s.Send(1)
		s.Wait(time.Second)
		s.Lose(len(s.Flying))
	}
}

func (s *Script) take(frames int) (oldest []congestion.Transmission) {
	oldest = s.Flying[:frames]
	s.Flying = s.Flying[frames:]
	return oldest
}
