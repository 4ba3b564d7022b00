package traffic

import (
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/scenario"
)

// stall finds the longest time in which a stream delivered nothing. Time that
// its flow spent paused does not count, nor does the warm-up.
type stall struct {
	warmup time.Duration
	begun  bool
	// first and last are the times of deliveries.
	first, last time.Duration
	// minLatency is the minimum latency so far, which stands for the path's own delay.
	minLatency time.Duration
	longest    time.Duration
}

func (s *stall) onDelivery(now, latency time.Duration, active scenario.Spans) {
	if !s.begun {
		*s = stall{warmup: s.warmup, begun: true, first: now, last: now, minLatency: latency}
	}
	s.minLatency = min(s.minLatency, latency)
	s.cover(s.last, now, active)
	s.last = now
}

// finish adds the waits for the first delivery and after the last. A stream is
// expected from its first due time to end, each later by the path's own delay.
func (s *stall) finish(firstDue, end time.Duration, active scenario.Spans) time.Duration {
	if !s.begun {
		s.cover(firstDue, end, active)
		return s.longest
	}
	s.cover(firstDue+s.minLatency, s.first, active)
	s.cover(s.last, end+s.minLatency, active)
	return s.longest
}

// cover counts a stretch without deliveries, less the pauses as the receiver sees them.
func (s *stall) cover(from, to time.Duration, active scenario.Spans) {
	from = max(from, s.warmup)
	length := to - from
	for i := 1; i < len(active) && length > s.longest; i++ {
		pauseFrom, pauseTo := active[i-1].To+s.minLatency, active[i].From+s.minLatency
		length -= max(min(to, pauseTo)-max(from, pauseFrom), 0)
	}
	s.longest = max(s.longest, length)
}
