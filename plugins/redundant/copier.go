package redundant

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/ring"
	"github.com/porous-go/porous/pkg/window"
)

const (
	// A frame with floodBytes of small messages, and more waiting behind it, counts as bulk data.
	floodBytes = 512
	// The rate limit for copies lets unused bytes accumulate for up to maxCopyBurst.
	maxCopyBurst = 250 * time.Millisecond
	// maxPending bounds the frames that wait for copies, and so the cost of a review.
	maxPending = 64
)

// worthCopying reports whether a frame holds latency-sensitive messages. In bulk data, a copy would
// only delay the next original. A backlog alone does not decide, because a game's messages may
// share their frames with a download.
func worthCopying(s window.Sent) bool {
	return s.Copyable > 0 && (!s.Backlog || s.Copyable < floodBytes)
}

// copyPlan is the schedule of one frame's remaining copies.
type copyPlan struct {
	number uint64
	// The next copy is planned for plannedAt, one gap after the previous one, so that the copies
	// outlast a fade. To share a frame it may be sent half a gap earlier, or as late as latest.
	plannedAt, latest mono.Time
	gap               time.Duration
	copies            int
}

// copier decides when copies are sent. Whenever one is due, all others that may be sent go with it,
// so that they share a frame and its headers.
type copier struct {
	cfg     *Config
	pending ring.Queue[copyPlan]
	due     mono.Time
	// paidUntil is when the rate limit will have covered the copies granted so far.
	paidUntil mono.Time
	// newest is the latest frame that was worth copying.
	newest uint64
}

// onSent grants a frame as many of the wanted copies as the rate limit and the controller's
// allowance both cover, and spreads them over span.
func (c *copier) onSent(s window.Sent, wanted int, span time.Duration, allowance *allowance) {
	c.newest = s.Number
	if granted := allowance.grant(1, c.affordable(s, wanted), s.Copyable); granted > 0 {
		c.paidUntil = max(c.paidUntil, s.At).Add(time.Duration(granted) * c.cost(s))
		c.schedule(copyPlan{number: s.Number, plannedAt: s.At, gap: span / time.Duration(granted), copies: granted}, s.At, c.cfg.Spacing)
	}
}

// affordable returns how many of the wanted copies the rate limit covers.
func (c *copier) affordable(s window.Sent, wanted int) (copies int) {
	if c.pending.Len() == maxPending {
		return 0
	}
	for owing := max(c.paidUntil.Sub(s.At), 0); copies < wanted && owing < maxCopyBurst; owing += c.cost(s) {
		copies++
	}
	return copies
}

// cost returns how long the rate limit takes to cover one copy.
func (c *copier) cost(s window.Sent) time.Duration {
	return time.Duration(s.Copyable) * time.Second / time.Duration(c.cfg.Budget)
}

// schedule plans a frame's next copy, which may wait for up to slack to share a frame.
func (c *copier) schedule(plan copyPlan, now mono.Time, slack time.Duration) {
	plan.plannedAt = plan.plannedAt.Add(plan.gap)
	plan.latest = max(plan.plannedAt, now).Add(slack)
	c.enqueue(plan)
}

func (c *copier) enqueue(plan copyPlan) {
	c.pending.Push(plan)
	c.due = mono.Earliest(c.due, plan.latest)
}

func (c *copier) review(now mono.Time, r *window.Report) {
	if !c.due.Due(now) {
		return
	}
	c.due = 0
	for range c.pending.Len() {
		plan := c.pending.Pop()
		if now < plan.plannedAt.Add(-plan.gap/2) {
			c.enqueue(plan)
			continue
		}
		r.Add(window.Copy, plan.number)
		plan.copies--
		switch {
		case plan.copies == 1 && plan.gap == 0: // the last copy is seldom needed, and sharing a frame makes it cheaper
			c.schedule(plan, now, c.cfg.Linger)
		case plan.copies > 0:
			c.schedule(plan, now, c.cfg.Spacing)
		}
	}
}

// copyNewest gives a probe useful data to carry. A probe is sent anyway, so it needs no allowance.
func (c *copier) copyNewest(r *window.Report) {
	if c.newest != 0 {
		r.Add(window.Copy, c.newest)
	}
}
