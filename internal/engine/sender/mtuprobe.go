package sender

import (
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

// PollBlackHole probes a path that loses frames of the base size or less. The peer was last
// heard at heardAt. An error says that the path has not carried them for the timeout.
func (s *Sender) PollBlackHole(now, heardAt mono.Time, timeout time.Duration) error {
	if !s.blackHole.Suspected() {
		return nil
	}
	size, err := s.blackHole.Poll(now, heardAt, timeout, s.params.RTT.Smoothed)
	if size > 0 {
		s.sendProbe(size)
		s.sendProbe(path.SmallProbe)
	}
	return err
}

// OnProbeAck takes the size of an MTU probe that has arrived.
func (s *Sender) OnProbeAck(now mono.Time, size int) {
	s.blackHole.OnProbeAck(size)
	if s.mtu.OnProbeAck(size) {
		s.notifyController(now, congestion.MTUChanged)
	}
}

func (s *Sender) sendProbe(size int) {
	link := s.params.Link
	link.SendControl(format.Control{Type: format.Probe, Size: size - link.SealOverhead()})
}
