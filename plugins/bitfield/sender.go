package bitfield

import (
	"math/bits"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/seqnum"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/window/ledger"
	"github.com/porous-go/porous/pkg/wire"
)

const maxOutstanding = 1 << 16

type sender struct {
	cfg  *Config
	rtt  *rtt.Estimate
	sent ledger.Ledger
	// newestAck is the newest ack that the peer's field is known to have.
	newestAck uint64
}

func newSender(cfg *Config, p window.Params) sender {
	return sender{cfg: cfg, rtt: p.RTT, sent: ledger.New(ids.First(p.FirstID), p.RTT)}
}

func (s *sender) NextID() (uint32, bool) {
	return ids.Wrap(s.sent.Next()), s.sent.Next()-s.sent.Oldest() < maxOutstanding
}

func (s *sender) OnSent(sent window.Sent) { s.sent.OnSent(s.sent.Next(), sent) }

func (s *sender) OnAck(now mono.Time, block []byte, report *window.Report) error {
	r := wire.NewReader(block)
	delay, givesRTT := readDelay(&r)
	if r.Len() == 0 || r.Len()%fieldSize != 0 {
		return wire.ErrMalformed
	}
	for ; r.Len() > 0; givesRTT = false {
		f := readField(&r)
		ack := ids.Unwrap(f.ack, s.sent.Next())
		if ack >= s.sent.Next() {
			continue // it acks an ID that was never sent, so its bits are ignored too
		}
		if givesRTT {
			s.sent.Sample(ack, min(delay, s.cfg.AckDelay), report)
		}
		s.onField(now, ack, f.bits, report)
	}
	return nil
}

// onField acks each run of bits, oldest first.
func (s *sender) onField(now mono.Time, ack uint64, m idBits, report *window.Report) {
	s.newestAck = max(s.newestAck, ack)
	for m != 0 {
		oldest := bits.Len64(uint64(m))
		newest := bits.Len64(uint64(^m & (1<<oldest - 1)))
		s.sent.Ack(now, seqnum.Range{Start: ack + 1 - uint64(oldest), End: ack + 1 - uint64(newest)}, report)
		m &= 1<<newest - 1
	}
}

func (s *sender) Review(now mono.Time, report *window.Report) {
	for id, f := s.sent.Longest(); f != nil && s.lostAt(id, f) <= now; id, f = s.sent.Longest() {
		s.sent.Abandon(now, id, report)
	}
}

func (s *sender) Deadline() mono.Time {
	if id, f := s.sent.Longest(); f != nil {
		return s.lostAt(id, f)
	}
	return 0
}

func (s *sender) lostAt(id uint64, f *ledger.Frame) mono.Time {
	timedOut := f.SentAt.Add(max(s.cfg.Timeout, s.rtt.Timeout()+s.cfg.AckDelay))
	if id+ackBits >= s.newestAck {
		return timedOut
	}
	// The field has passed the frame, so it is lost at once, unless the path has been seen to
	// reorder that far.
	return mono.Earliest(timedOut, s.sent.OvertakenAt(f))
}
