// Package record holds the raw measurements of one run, in memory that does not
// grow with the run's length.
package record

import (
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/stats"
)

// Background is the row of a flow that competes but is not compared.
const Background = -1

// Run is what was measured in one run of a scenario.
type Run struct {
	Timeline
	// Forward and Reverse have no steps for a real path.
	Forward, Reverse Capacity
	Flows            []*Flow
}

// CapacityFor returns that of the direction in which f sends.
func (r *Run) CapacityFor(f *Flow) Capacity {
	if f.Reverse {
		return r.Reverse
	}
	return r.Forward
}

// Capacity is the bytes that one direction could have carried.
type Capacity struct {
	Steps []float64
	// Warmup is the part of their sum that came in the warm-up.
	Warmup float64
}

// Timeline cuts a run into steps. Those cover the whole run. Every other measurement
// leaves out the warm-up, unless it says otherwise.
type Timeline struct {
	Duration, Step time.Duration
	Warmup         time.Duration `json:"-"`
}

// NewTimeline picks a round step that gives no more points than a plot shows.
func NewTimeline(duration time.Duration) Timeline {
	const maxSteps = 400
	for decade := 100 * time.Millisecond; ; decade *= 10 {
		for _, step := range []time.Duration{decade, 2 * decade, 5 * decade} {
			if duration <= maxSteps*step {
				return Timeline{Duration: duration, Step: step}
			}
		}
	}
}

// Steps returns the number of steps, of which the last may be short.
func (t Timeline) Steps() int { return int((t.Duration + t.Step - 1) / t.Step) }

// Index returns the step that holds a time, or false for a time in the drain.
func (t Timeline) Index(at time.Duration) (int, bool) {
	return int(at / t.Step), at >= 0 && at < t.Duration
}

// Measured returns the length of the run without its warm-up.
func (t Timeline) Measured() time.Duration { return t.Duration - t.Warmup }

// End returns when step i ends.
func (t Timeline) End(i int) time.Duration { return min(time.Duration(i+1)*t.Step, t.Duration) }

// Flow is what was measured of one connection.
type Flow struct {
	Name, Stack string
	// Row says which of the run's compared stacks it counts for, or Background.
	Row     int
	Reverse bool
	// Competes says that it counts towards fairness.
	Competes bool
	// Failure says why the connection ended early, or never opened.
	Failure string
	// Connect is how long the handshake took, as the client saw it, even in the warm-up.
	Connect time.Duration

	// Offers has an entry for each stream of the workload.
	Offers []Offer
	Arrivals
	Path
	Control
}

// Offer is what the sending application had for one stream.
type Offer struct {
	Name string
	// Messages counts those that fell due, or that a greedy stream sent.
	Messages int64
}

// Arrivals is what the receiving application saw.
type Arrivals struct {
	// Messages and Payload include the drain. A message belongs to the warm-up if it was
	// due then, and its payload does if it arrived then.
	Messages, Payload int64
	// WarmupPayload is the part of StepPayload that arrived in the warm-up.
	WarmupPayload int64 `json:"-"`
	// Overlap is the payload that arrived while all competing flows were sending.
	Overlap int64
	// StepPayload is the payload of each step.
	StepPayload []int64
	// Streams match the flow's Offers. It is empty if a remote server reports only the flow's
	// totals.
	Streams []StreamArrivals
	// Transit is the time that greedy streams' messages took, from when they were
	// accepted. It needs a shared clock.
	Transit stats.Histogram `json:"-"`
}

// StreamArrivals is what the receiving application saw of one stream.
type StreamArrivals struct {
	// Messages includes the drain, and RunPayload does not.
	Messages, RunPayload int64
	Timing               `json:"-"`
	// Completion is the time that each transfer of an on-off stream took. It needs a shared clock.
	Completion stats.Histogram `json:"-"`
}

// Timing is how punctual a timed stream was. It needs a shared clock.
type Timing struct {
	// Measured says that the rest is complete.
	Measured bool
	// Latency counts from when each message was due.
	Latency stats.Histogram
	OnTime  int64
	// Stall is the longest time in which nothing was delivered.
	Stall time.Duration
}

// Path is what the links saw.
type Path struct {
	// Wire is the bytes sent both ways, with headers and the drain.
	Wire int64
	// Dropped counts the sender's frames that the link lost, without the drain.
	Dropped int64
	// Marked counts those that it carried with a mark of congestion.
	Marked int64
	// Carried is the sender's bytes through the bottleneck, and StepCarried those of each step.
	Carried     int64
	StepCarried []int64
	Delay, Wait stats.Histogram
	// StepDelay is the one-way delay in each step, in milliseconds.
	StepDelay []Mean
}

// Control is what the sender's engine reported.
type Control struct {
	// Frames counts those that carried data.
	Frames int64
	RTT    stats.Histogram
	Steps  []ControlStep
}

// ControlStep is the sender in one step.
type ControlStep struct {
	// Window is in bytes, Rate in bytes a second and RTT in milliseconds.
	Window, Rate, RTT Mean
	// State is the one that the controller spent longest in.
	State string
}

// Mean is a weighted mean. It is NaN while empty.
type Mean struct{ sum, weight float64 }

// Add takes in x with the given weight.
func (m *Mean) Add(x, weight float64) {
	m.sum += x * weight
	m.weight += weight
}

// Merge takes in all that other has.
func (m *Mean) Merge(other Mean) {
	m.sum += other.sum
	m.weight += other.weight
}

// Value returns the mean.
func (m Mean) Value() float64 { return m.sum / m.weight }
