package model

import (
	"slices"
	"time"

	"github.com/pkg/errors"
)

// longestStreamWait is how long a message of a paced stream may wait in a backlog that grows.
const longestStreamWait = 500 * time.Millisecond

// maxFraming is the most that bundling adds to the unsent bytes, as one message is queued.
const maxFraming = 8

func checkSuperseded(s *side) error {
	for _, m := range s.sent {
		if m.readAt != 0 && m.supersededUnsent() {
			return errors.Errorf("%v was read, though it had not left before %v", m, m.successor)
		}
	}
	return nil
}

// supersededUnsent reports whether m cannot have begun to leave before its successor came.
func (m *message) supersededUnsent() bool {
	return m.successor != nil && (m.successor.framesBefore == m.framesBefore || m.supersededBy(m.stalledUntil))
}

func checkStreams(s *side) error {
	for _, m := range s.sent {
		if m.readAt != 0 && m.wentStale() {
			return errors.Errorf("%v was read, though it had waited until %v", m, clock(m.stalledUntil))
		}
	}
	return nil
}

func (m *message) wentStale() bool {
	return m.paced && m.stalledUntil.Sub(m.sentAt) > longestStreamWait
}

func checkBursts(s *side) error {
	for _, b := range s.bursts {
		if s.disturbedIn(b.span) {
			continue
		}
		for _, m := range b.messages {
			if m.readAt == 0 {
				return errors.Errorf("%v, one of %d, was never read; its notice came at %v", m, len(b.messages), clock(m.noticeAt))
			}
		}
	}
	return nil
}

// checkMaxUnsent leaves out a message that may have taken the place of an older one with its key.
func checkMaxUnsent(s *side) error {
	for _, m := range s.sent {
		if m.maxUnsent > 0 && !m.replaces && m.unsentAhead >= m.maxUnsent+maxFraming {
			return errors.Errorf("%v was accepted behind %d bytes, with a MaxUnsent of %d", m, m.unsentAhead, m.maxUnsent)
		}
	}
	return nil
}

func checkKeyTurns(s *side) error {
	if key := slices.Index(s.keyTurns, 0); key >= 0 {
		return errors.Errorf("key %d was refused in every tick; the keys' turns were %v", key, s.keyTurns)
	}
	return nil
}

func (s *side) disturbedIn(during span) bool {
	next, _ := slices.BinarySearch(s.disturbances, during.from)
	return next < len(s.disturbances) && s.disturbances[next] <= during.to
}
