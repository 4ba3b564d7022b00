package model

import (
	"github.com/pkg/errors"

	"github.com/porous-go/porous"
)

// checkKeyOrder holds on every sequencer.
func checkKeyOrder(s *side) error {
	lastRead := map[channelKey]*message{}
	for _, r := range s.other.reads {
		m := r.message
		if !m.keyed {
			continue
		}
		if last := lastRead[m.channelKey()]; last != nil && last.position > m.position {
			return errors.Errorf("%v was read after %v", m, last)
		}
		lastRead[m.channelKey()] = m
	}
	return nil
}

func checkLastValues(s *side) error {
	closed := closeSucceeded(s)
	for _, m := range s.sent {
		if !m.mustArriveIfLast(s.sizeLimit()) {
			continue
		}
		for _, r := range s.rests {
			if m.sentAt < r.at && !m.supersededBy(r.at) && !m.readAt.Due(r.at) {
				return errors.Errorf("%v had not arrived by the rest at %v", m, clock(r.at))
			}
		}
		if closed && m.successor == nil && m.readAt == 0 {
			return errors.Errorf("it closed at %v, ended with %q at %v, and %v could not be read", clock(s.closedAt), s.err, clock(s.endedAt), m)
		}
	}
	return nil
}

// closeSucceeded reports whether a side's Close finished its flush. The error alone does not show
// that, since ErrUnflushed is only about reliable messages.
func closeSucceeded(s *side) bool {
	if s.closedAt == 0 || s.abortedAt != 0 || !errors.Is(s.err, porous.ErrClosed) || errors.Is(s.err, porous.ErrUnflushed) {
		return false
	}
	var closed *porous.CloseError
	endedByItself := errors.As(s.err, &closed) && !closed.Remote
	if endedByItself && s.endedAt.Sub(s.closedAt) < s.timeout-s.clockStep { // too soon to have given up
		return true
	}
	return closedInPeace(s) && !starvedOfReads(s) && !starvedOfReads(s.other) && s.narrowedAt == 0 && s.other.narrowedAt == 0
}
