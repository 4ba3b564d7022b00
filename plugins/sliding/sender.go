package sliding

import (
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/window/ledger"
	"github.com/porous-go/porous/pkg/wire"
)

// sender is the post's transmitter. The ledger holds MA.
type sender struct {
	cfg   *Config
	rtt   *rtt.Estimate
	sent  ledger.Ledger
	timer timer
}

func newSender(cfg *Config, p window.Params) sender {
	return sender{cfg: cfg, rtt: p.RTT, sent: ledger.New(cfg.ids().First(p.FirstID), p.RTT), timer: timer{maxBackoff: p.MaxBackoff}}
}

func (s *sender) lnA() uint64 { return s.sent.Oldest() }
func (s *sender) lnS() uint64 { return s.sent.Next() }

func (s *sender) NextID() (uint32, bool) {
	return s.cfg.ids().Wrap(s.lnS()), s.lnS() < s.lnA()+uint64(s.cfg.Window)
}

func (s *sender) OnSent(sent window.Sent) {
	ids := s.cfg.ids()
	s.sent.OnSent(s.lnA()+uint64(ids.Distance(sent.ID, ids.Wrap(s.lnA()))), sent)
}

func (s *sender) OnAck(now mono.Time, block []byte, report *window.Report) error {
	r := wire.NewReader(block)
	h := readHeader(&r)
	extent, err := s.extent(r)
	if err != nil {
		return err
	}
	// LnR is unwrapped relative to LnS, because in a late block it is before LnA.
	behind := uint64(counts.Distance(counts.Wrap(s.lnS()), h.lnR))
	if behind > s.lnS() || extent > behind || behind >= counts.Size()/2 {
		return nil // it acks an ID that was never sent, so all of it is ignored
	}
	lnR, lnA := s.lnS()-behind, s.lnA()
	if h.givesRTT {
		s.sent.Sample(lnR+extent-1, min(h.delay, s.cfg.AckDelay), report)
	}
	s.sent.Ack(now, seqnum.Range{Start: lnA, End: lnR}, report)
	for r.Len() > 0 {
		for run := range readPiece(&r, s.cfg.Window).runs(lnR) {
			s.sent.Ack(now, run, report)
		}
	}
	s.timer.onAck(now, s.lnA() > lnA)
	return nil
}

// extent checks a block's pieces, and returns how far past LnR they end.
func (s *sender) extent(pieces wire.Reader) (extent uint64, err error) {
	for pieces.Len() > 0 {
		extent = max(extent, readPiece(&pieces, s.cfg.Window).extent())
	}
	if s.cfg.GoBackN && extent > 0 {
		pieces.Fail()
	}
	return extent, pieces.Err()
}

func (s *sender) Review(now mono.Time, report *window.Report) {
	for id, f := s.sent.Longest(); f != nil && s.lostAt(f) <= now; id, f = s.sent.Longest() {
		if !s.overtakenAt(f).Due(now) {
			s.timer.onExpiry(now, f.SentAt)
		}
		s.retransmit(id, report)
		if s.cfg.GoBackN {
			s.retransmitAfter(id, report)
		}
	}
}

func (s *sender) retransmit(id uint64, report *window.Report) {
	s.sent.Resend(id, s.cfg.ids().Wrap(id), report)
}

// retransmitAfter retransmits the frames after a lost one, which a go-back-N receiver discards.
func (s *sender) retransmitAfter(lost uint64, report *window.Report) {
	for id := lost + 1; id < s.lnS(); id++ {
		if s.sent.InFlight(id) != nil {
			s.retransmit(id, report)
		}
	}
}

func (s *sender) Deadline() mono.Time {
	if _, f := s.sent.Longest(); f != nil {
		return s.lostAt(f)
	}
	return 0
}

func (s *sender) lostAt(f *ledger.Frame) mono.Time {
	return mono.Earliest(s.overtakenAt(f), s.timer.expiry(f.SentAt, s.rtt.Timeout()+s.cfg.AckDelay))
}

func (s *sender) overtakenAt(f *ledger.Frame) mono.Time {
	if s.cfg.GoBackN {
		return 0
	}
	return s.sent.OvertakenAt(f)
}
