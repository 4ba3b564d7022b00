package model

import (
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous"
)

const (
	// readMargin is how much sooner than Timeout a reader must read to keep a flush going.
	readMargin = 2 * time.Second
	// farewellTime covers the repeats of a close frame that gets no answer.
	farewellTime = 6 * time.Second
)

func checkCleanEnd(s *side) error {
	if s.endedAt == 0 || errors.Is(s.err, porous.ErrUnflushed) {
		return nil
	}
	for _, m := range s.sent {
		if m.reliable() && m.readAt == 0 {
			return errors.Errorf("it ended with %q, and %v could not be read", s.err, m)
		}
	}
	return nil
}

func checkCause(s *side) error {
	asked := earliest(s.closedAt, s.abortedAt, s.other.closedAt, s.other.abortedAt).Due(s.endedAt)
	// Whatever ends the other side first is judged there.
	followed := s.other.endedAt != 0 && s.other.endedAt < s.endedAt
	switch {
	case s.endedAt == 0:
	case blamesPath(s), blamesPath(s.other) && errors.Is(s.err, porous.ErrClosed):
	case errors.Is(s.err, porous.ErrTooLarge) && queuedOversize(s):
	case errors.Is(s.err, porous.ErrClosed) && (asked || queuedOversize(s.other)):
	case errors.Is(s.err, porous.ErrRefused) && (asked || followed):
	case errors.Is(s.err, porous.ErrTimeout) && (s.endedAt <= s.workingSince || followed):
	default:
		return errors.Errorf("it ended at %v with %q", clock(s.endedAt), s.err)
	}
	return nil
}

func blamesPath(s *side) bool {
	return errors.Is(s.err, porous.ErrTimeout) && strings.Contains(s.err.Error(), "the path does not carry")
}

func checkNarrowPath(s *side) error {
	switch {
	case s.narrowedAt == 0 && blamesPath(s):
		return errors.Errorf("its path carried the base size, and it ended with %q", s.err)
	case !errors.Is(s.err, porous.ErrUnflushed): // all that it sent may have fitted
	case s.narrowedAt != 0 && s.endedAt.Sub(s.narrowedAt) > s.timeout+farewellTime+timeForLostProbes(s):
		return errors.Errorf("its path became too narrow at %v, and it ended only at %v", clock(s.narrowedAt), clock(s.endedAt))
	}
	return nil
}

// timeForLostProbes is how much random loss can delay the finding. It takes an answer to each of
// the last 8 of 32 probes in a Timeout, so each of those that is lost costs one more interval.
func timeForLostProbes(s *side) (delay time.Duration) {
	for _, at := range s.narrowLosses {
		if at.Sub(s.narrowedAt) > s.timeout*3/4 {
			delay += s.timeout / 32
		}
	}
	return delay
}

// queuedOversize reports whether a side took a reliable message while connecting that
// turned out to be too large, which ends the attempt.
func queuedOversize(s *side) bool {
	return slices.ContainsFunc(s.sent, func(m *message) bool {
		return m.reliable() && len(m.data) > s.sizeLimit() && (s.openedAt == 0 || m.sentAt <= s.openedAt)
	})
}

func checkEndReported(s *side) error {
	switch {
	case !s.known:
	case s.endedAt == 0:
		return errors.Errorf("it never ended; it closed at %v, and the other side at %v", clock(s.closedAt), clock(s.other.closedAt))
	case !s.toldOfEnd:
		return errors.New("the application was not told of the end")
	case s.afterEnd > 0:
		return errors.Errorf("%d messages or notices came after the end", s.afterEnd)
	}
	return nil
}

// closedInPeace reports whether a side called Close, and neither the link nor an abort
// can have cut that short.
func closedInPeace(s *side) bool {
	return s.closedAt != 0 && earliest(s.closedAt, s.other.closedAt) >= s.workingSince &&
		s.abortedAt == 0 && s.other.abortedAt == 0 && !queuedOversize(s) && !queuedOversize(s.other)
}

// flushTimeout is how long a side's flush may stall. If both close, both wait for it.
func flushTimeout(s *side) time.Duration {
	if s.other.closedAt != 0 {
		return min(s.timeout, s.other.timeout)
	}
	return s.timeout
}

// starvedOfReads reports whether the other application let a side's flush stall.
func starvedOfReads(s *side) bool {
	return s.closedAt != 0 && slices.ContainsFunc(s.other.neglects, func(n span) bool {
		return min(n.to, s.endedAt).Sub(max(n.from, s.closedAt)) > flushTimeout(s)-readMargin
	})
}

func checkFlushFinishes(s *side) error {
	if closedInPeace(s) && errors.Is(s.err, porous.ErrUnflushed) && !starvedOfReads(s) && !starvedOfReads(s.other) {
		return errors.Errorf("it closed at %v (the other side: %v), and ended at %v with %q",
			clock(s.closedAt), clock(s.other.closedAt), clock(s.endedAt), s.err)
	}
	return nil
}

func checkStalledFlush(s *side) error {
	if s.closedAt == 0 {
		return nil
	}
	if closedInPeace(s) && s.other.closedAt == 0 && errors.Is(s.err, porous.ErrUnflushed) && s.endedAt.Sub(s.closedAt) < s.timeout-s.clockStep {
		return errors.Errorf("it closed at %v, and gave up already at %v", clock(s.closedAt), clock(s.endedAt))
	}
	// When both sides close, each waits for the other's flush too.
	progress, patience := max(s.closedAt, s.openedAt), s.timeout
	for _, end := range []*side{s, s.other} {
		if end.closedAt == 0 {
			continue
		}
		progress, patience = max(progress, end.closedAt, end.busyAt), max(patience, end.timeout)
		for _, r := range end.other.reads {
			if r.at <= s.endedAt {
				progress = max(progress, r.at)
			}
		}
	}
	if s.endedAt.Sub(progress) > patience+farewellTime {
		return errors.Errorf("nothing got on after %v, and it ended only at %v", clock(progress), clock(s.endedAt))
	}
	return nil
}
