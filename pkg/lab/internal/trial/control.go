package trial

import (
	"cmp"
	"slices"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// controlRecorder turns the engine's observations into steps. A controller's
// answer holds until its next, so each is weighted by how long it held.
type controlRecorder struct {
	timeline record.Timeline
	into     *record.Control

	begun  bool
	since  time.Duration
	window int
	rate   float64
	state  string
	spent  []stateTime // in the present step
}

type stateTime struct {
	state string
	time  time.Duration
}

func newControlRecorder(timeline record.Timeline, into *record.Control) *controlRecorder {
	into.Steps = make([]record.ControlStep, timeline.Steps())
	return &controlRecorder{timeline: timeline, into: into}
}

func (c *controlRecorder) observe(now time.Duration, stats *porous.Stats) {
	c.advance(now)
	c.begun = true
	c.since = now
	c.window = stats.Window
	c.rate = stats.Rate
	c.state = stats.State
	if step, ok := c.timeline.Index(now); ok && stats.MinRTT > 0 {
		c.into.Steps[step].RTT.Add(units.Milliseconds(stats.LatestRTT), 1)
		if now >= c.timeline.Warmup {
			c.into.RTT.Add(stats.LatestRTT)
		}
	}
}

// advance accounts for the time up to now.
func (c *controlRecorder) advance(now time.Duration) {
	for c.begun && c.since < min(now, c.timeline.Duration) {
		index, _ := c.timeline.Index(c.since)
		step, end := &c.into.Steps[index], c.timeline.End(index)
		held := min(now, end) - c.since
		c.since += held
		if c.window < congestion.Unlimited {
			step.Window.Add(float64(c.window), float64(held))
		}
		if c.rate > 0 {
			step.Rate.Add(c.rate, float64(held))
		}
		c.spend(held)
		if c.since == end {
			step.State = slices.MaxFunc(c.spent, func(a, b stateTime) int { return cmp.Compare(a.time, b.time) }).state
			c.spent = c.spent[:0]
		}
	}
}

func (c *controlRecorder) spend(held time.Duration) {
	const maxStates = 16 // a controller could put a counter in the name
	if i := slices.IndexFunc(c.spent, func(s stateTime) bool { return s.state == c.state }); i >= 0 {
		c.spent[i].time += held
	} else if len(c.spent) < maxStates {
		c.spent = append(c.spent, stateTime{c.state, held})
	}
}

// stop ends the record, when the run or the connection ends.
func (c *controlRecorder) stop(now time.Duration) {
	c.advance(now)
	c.begun = false
}
