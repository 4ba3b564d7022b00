package model

import (
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/mono"
)

// expirySlack is how late the notice of an expired message may be.
const expirySlack = 5 * time.Millisecond

func checkRests(s *side) error {
	for _, r := range s.rests {
		for _, m := range s.sent {
			switch {
			case m.sentAt >= r.at:
			case m.reliable() && !m.readAt.Due(r.at):
				return errors.Errorf("%v had not arrived by %v: %+v", m, clock(r.at), r)
			case m.notify && !m.noticeAt.Due(r.at):
				return errors.Errorf("%v had no notice by %v: %+v", m, clock(r.at), r)
			}
		}
		if r.queued != 0 || r.inFlight != 0 || r.held > mayStayHeld(s.other, r) || len(r.full) > 0 {
			return errors.Errorf("it had not drained by %v: %+v", clock(r.at), r)
		}
	}
	return nil
}

// mayStayHeld is a generous cost of the messages that may have come only in part, or as a duplicate.
func mayStayHeld(sender *side, r rest) (cost int) {
	for _, m := range sender.sent {
		switch {
		case m.reliable() || m.sentAt >= r.at:
		case !m.readAt.Due(r.at), mayBeSentAgain(sender, m, r.at):
			cost += 2*len(m.data) + 512
		}
	}
	return cost
}

// mayBeSentAgain reports whether a passive value can have had a second attempt by this time: because
// the first has failed, or because it was still in a jitter buffer when its receipt was made.
func mayBeSentAgain(s *side, m *message, t mono.Time) bool {
	return m.keyed && m.mode == porous.Passive && (s.channels[m.channel].skipsOvertaken || mayBeOvertakenBy(s, m, t))
}

func checkSieges(s *side) error {
	for _, g := range s.sieges {
		if m := g.message; g.awaitNotice && !m.noticeAt.Due(g.liftedAt) {
			return errors.Errorf("%v had no notice until the flood stopped at %v", m, clock(g.liftedAt))
		} else if !g.awaitNotice && !m.readAt.Due(g.liftedAt) {
			return errors.Errorf("%v did not arrive until the flood stopped at %v", m, clock(g.liftedAt))
		}
	}
	return nil
}

func checkBypasses(s *side) error {
	for _, b := range s.bypasses {
		for _, m := range b.messages {
			if !m.readAt.Due(b.resumedAt) {
				return errors.Errorf("%v did not arrive until another channel's Receiver was read at %v", m, clock(b.resumedAt))
			}
		}
	}
	return nil
}

func checkExpiries(s *side) error {
	for _, e := range s.expiries {
		if e.queuedAfter > e.queuedBefore || e.full {
			return errors.Errorf("expired messages kept their room: %d bytes queued, from %d; full: %v", e.queuedAfter, e.queuedBefore, e.full)
		}
		if e.queuedAfter < e.queuedBefore { // the channel got on, so they may have started
			continue
		}
		for _, m := range e.messages {
			if late := m.noticeAt.Sub(m.sentAt) - m.ttl; m.acked || late < -s.clockStep || late > expirySlack+s.clockStep {
				return errors.Errorf("%v never started, and got its notice at %v; acked: %v", m, clock(m.noticeAt), m.acked)
			}
		}
	}
	return nil
}
