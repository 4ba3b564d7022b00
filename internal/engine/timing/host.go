// Package timing separates the delay of the two hosts from that of the path. [Host] measures how
// late this host runs, [Acker] schedules its acks and reports their delay, and [AckFrequency] asks
// the peer for fewer acks when they congest the reverse path.
package timing

import (
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	// Lateness up to this much is treated as none.
	negligibleLateness = 2 * time.Millisecond
	// A longer pause is a stall, and says nothing about the usual step.
	maxStep = 100 * time.Millisecond
	// The longest step is remembered for one to two of these.
	stepMemory = 3 * time.Second
)

// Host measures how long a host leaves datagrams and deadlines waiting: for a step of
// its game loop, for a timer, or for a coarse clock to move. The zero Host is never late.
type Host struct {
	// MinGranularity is the best timer granularity that the driver expects.
	MinGranularity time.Duration
	// StalledUntil is when the host last resumed after a stall. Frames sent before then give no RTT
	// sample, since their acks may have waited unread for an unknown time.
	StalledUntil mono.Time

	// mean is of the time between steps (T_step in the POROUS paper), or of how late timers are.
	mean time.Duration
	// stepping says that the next poll is a step's.
	stepping  bool
	steppedAt mono.Time
	lastStep  time.Duration
	// The longest steps since longestSince, and in the stepMemory before that.
	longest, earlierLongest time.Duration
	longestSince            mono.Time

	lag lag
}

// Granularity returns how late the host usually is for a deadline.
func (h *Host) Granularity() time.Duration { return max(h.MinGranularity, h.mean) }

// Lateness returns the longest recent delay that the host has caused, or zero if that is
// negligible.
func (h *Host) Lateness() time.Duration {
	if late := max(h.Granularity(), h.longest, h.earlierLongest); late > negligibleLateness {
		return late
	}
	return 0
}

// Slack returns by how much a paced sender must be able to catch up, to reach its rate on this host.
func (h *Host) Slack() time.Duration { return max(2*h.Granularity(), h.Lateness()) }

// LongestStep returns the longest of the recent steps, or zero if the host is not stepped.
func (h *Host) LongestStep() time.Duration { return max(h.longest, h.earlierLongest) }

// Burst returns the queueing delay that the host itself causes on a link that it fills, by sending
// in one burst what a host with exact timers would pace.
func (h *Host) Burst() time.Duration { return min(h.Granularity(), h.Lateness()) }

// OnStep is called at the start of each step of a stepped host.
func (h *Host) OnStep(now mono.Time) {
	if step := now.Sub(h.steppedAt); h.steppedAt != 0 && step > 0 { // a coarse clock may not have moved
		if step > max(maxStep, 4*h.lastStep) {
			h.StalledUntil = now
		}
		if now.Sub(h.longestSince) >= stepMemory {
			h.longest, h.earlierLongest = 0, h.longest
			h.longestSince = now
		}
		h.mean += (min(step, maxStep) - h.mean) / 8
		h.longest = max(h.longest, min(step, format.MaxLateness))
		h.lastStep = step
	}
	h.steppedAt = now
	h.stepping = true
}

// OnPoll takes the deadline that the host was waiting for.
func (h *Host) OnPoll(now, deadline mono.Time) {
	if h.stepping {
		h.stepping = false
		return
	}
	h.longest = 0
	h.earlierLongest = 0
	if deadline.Due(now) {
		// One hiccup says little about the next timer.
		late := min(now.Sub(deadline), 4*max(h.mean, time.Millisecond), maxStep)
		h.mean += (late - h.mean) / 8
	}
}
