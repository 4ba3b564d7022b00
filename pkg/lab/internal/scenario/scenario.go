// Package scenario describes an experiment: a path, the flows on it and what
// they send. It reads scenario files, and holds the built-in ones.
package scenario

import (
	"cmp"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// The limits on a scenario, all far above real use.
const (
	MaxDuration = 24 * time.Hour
	MaxFlows    = 256

	minDuration   = 100 * time.Millisecond
	maxFileSize   = 1 << 20
	maxTraceBytes = 64 << 20 // all the traces of one scenario
	maxNodes      = 200_000  // of YAML, with aliases expanded
	maxName       = 100
)

const defaultDuration = 30 * time.Second

// Scenario is an experiment, ready to run.
type Scenario struct {
	Name, Summary string
	Duration      time.Duration
	// Warmup is how much of the start the figures leave out.
	Warmup time.Duration
	// Forward and Reverse are the two directions of the bottleneck, over time.
	Forward, Reverse []Phase
	Flows            []Flow
	// Moves are those of the clients of the compared flows.
	Moves []Move
	// Shaped says that a link was described, and not left to the defaults.
	Shaped bool

	// Source is the text of its file, with its secrets hidden, and Traces are the files that it read.
	Source string
	Traces []InputFile
	// Recordings are those that it names, and Warnings say what a replay lacks of them.
	Recordings []*Recording
	Warnings   []string

	// linkText stands in for the phases that an outline lacks.
	linkText string
}

// Outline returns a copy that describes the scenario, but cannot run: it lacks the
// phases, which may be large.
func (s *Scenario) Outline() *Scenario {
	outline := *s
	outline.linkText = s.DescribeLink()
	outline.Forward = nil
	outline.Reverse = nil
	outline.Flows = slices.Clone(s.Flows)
	for i, f := range s.Flows {
		if f.Access != nil {
			outline.Flows[i].Access = &Access{text: f.Access.text}
		}
	}
	return &outline
}

// Flow is one connection, which carries messages one way.
type Flow struct {
	Name string
	// Stack is empty for a flow that uses the stack under comparison. It may hold
	// secrets, which ShownStack hides.
	Stack, ShownStack string
	// Server names the sending host, which flows with the same name share. Their
	// receivers dial it. It is empty for a flow with a host of its own.
	Server string
	// Reverse sends against the forward direction.
	Reverse bool
	// ExtraDelay is added to the link's, each way.
	ExtraDelay time.Duration
	// Access is nil unless it has a link of its own.
	Access *Access
	// Tick and Clock are those of both its hosts. A zero Clock is exact.
	Tick  Tick
	Clock time.Duration
	// Active is when it sends. It connects as the first span begins.
	Active   Spans
	Workload Workload
	// Where is the file and line that describe it.
	Where string
}

// Competes reports whether the flow counts towards fairness.
func (f Flow) Competes() bool { return !f.Reverse && f.Workload.Steady() }

// draft is a scenario as it was written, which flags may still change.
type draft struct {
	Scenario
	forward, reverse direction
	workload         Workload
	flows            []flowDraft
	traces           traceLoader
	recordings       recordingLoader
	// replayTimed says that the run lasts as long as its recordings, if it has any.
	replayTimed bool
	// ownDuration is the one that the file gives, if any.
	ownDuration time.Duration
}

// flowDraft is an entry in the list of flows, which stands for count of them.
type flowDraft struct {
	Flow
	count       int
	start, stop time.Duration
	pauses      Spans
	access      *accessDraft
}

func newDraft(name string) *draft {
	return &draft{
		Scenario:   Scenario{Name: name, Duration: defaultDuration},
		workload:   bulk(),
		traces:     traceLoader{read: readFile, loaded: map[string]loadedTrace{}},
		recordings: recordingLoader{read: readRecording, loaded: map[string]*Recording{}},
	}
}

// finish applies the flags, and works out the phases and the flows.
func (d *draft) finish(flags []Flag) (*Scenario, error) {
	if err := d.override(flags); err != nil {
		return nil, err
	}
	if err := cmp.Or(d.forward.needsLoss(&d.reverse), d.reverse.needsLoss(&d.forward)); err != nil {
		return nil, err
	}
	d.assignWorkloads()
	if err := cmp.Or(withFlag(flags, "flows", d.setFlowCount), withFlag(flags, "warmup", d.setWarmup)); err != nil {
		return nil, err
	}
	d.flows = expand(d.flows)
	if end := d.replayEnd(); d.replayTimed && end > 0 {
		d.Duration = end
		d.warnOfLateChanges()
	} else if d.replayTimed {
		d.Duration = cmp.Or(d.ownDuration, defaultDuration)
	}
	d.forward.opposite, d.reverse.opposite = &d.reverse, &d.forward
	var err error
	d.Forward, err = d.forward.phases(d.Duration)
	if err != nil {
		return nil, err
	}
	d.Reverse, err = d.reverse.phases(d.Duration)
	if err != nil {
		return nil, err
	}
	d.Moves, err = d.forward.playMoves(d.Duration)
	if err != nil {
		return nil, err
	}
	d.Shaped = len(d.forward.settings)+len(d.reverse.settings) > 0
	d.Traces = d.traces.files
	d.Recordings = d.recordings.named
	if err := d.playAccess(); err != nil {
		return nil, err
	}

	for _, f := range d.flows {
		if f.start >= d.Duration {
			return nil, errors.Errorf("%s: the flow starts at %s, so the duration must be longer than %s",
				f.Where, units.FormatDuration(f.start), units.FormatDuration(d.Duration))
		}
		f.Active = Spans{{f.start, min(cmp.Or(f.stop, d.Duration), d.Duration)}}.without(f.pauses)
		if len(f.Active) == 0 {
			return nil, errors.Errorf("%s: the flow is paused for the whole run; shorten its pauses", f.Where)
		}
		if err := d.fitReplays(&f.Flow); err != nil {
			return nil, err
		}
		d.Shaped = d.Shaped || f.ExtraDelay > 0
		d.Flows = append(d.Flows, f.Flow)
	}
	d.nameStreams()
	if err := cmp.Or(d.overrideFlows(flags), d.checkReplayBuffers(), d.checkServers(), d.checkWarmup()); err != nil {
		return nil, err
	}
	return &d.Scenario, nil
}

func (s *Scenario) setWarmup(text string) (err error) {
	s.Warmup, err = parseMoment(text)
	return err
}

// checkWarmup refuses a warm-up that leaves nothing to measure.
func (s *Scenario) checkWarmup() error {
	var end time.Duration
	for _, f := range s.compared() {
		end = max(end, f.Active[len(f.Active)-1].To)
	}
	if s.Warmup >= end {
		return errors.Errorf("a warmup of %s leaves nothing to measure, since the compared flows of %s stop at %s; shorten it, or run for longer",
			units.FormatDuration(s.Warmup), s.Name, units.FormatDuration(end))
	}
	return nil
}

// assignWorkloads gives the scenario's workload to each flow that has none.
func (d *draft) assignWorkloads() {
	if len(d.flows) == 0 {
		d.flows = []flowDraft{{count: 1}}
	}
	for i, f := range d.flows {
		if f.Workload.Streams == nil {
			d.flows[i].Workload = d.workload
		}
	}
}

// nameStreams keeps the unnamed streams of unlike flows apart, by the flows' names.
func (s *Scenario) nameStreams() {
	compared := s.compared()
	unlike := slices.ContainsFunc(compared, func(f *Flow) bool { return !f.Workload.sameStreams(compared[0].Workload) })
	for i := range s.Flows {
		f, prefix := &s.Flows[i], ""
		if unlike {
			prefix = f.Name + " "
		}
		f.Workload = f.Workload.named(prefix)
	}
}

// Compares reports whether f's stack is under comparison, and not the background.
func (s *Scenario) Compares(f Flow) bool { return f.Stack == "" || !s.Open() }

// compared returns the flows that a stack's figures pool.
func (s *Scenario) compared() []*Flow {
	var flows []*Flow
	for i, f := range s.Flows {
		if s.Compares(f) && !f.Reverse {
			flows = append(flows, &s.Flows[i])
		}
	}
	return flows
}

// Streams returns the streams that have a row of results, each name once.
func (s *Scenario) Streams() []Stream {
	var streams []Stream
	for _, f := range s.compared() {
		for _, stream := range f.Workload.Streams {
			if !slices.ContainsFunc(streams, func(other Stream) bool { return other.Name == stream.Name }) {
				streams = append(streams, stream)
			}
		}
	}
	return streams
}

// MinDelay returns a lower bound on the one-way delay of the flow's frames.
func (s *Scenario) MinDelay(f Flow) time.Duration {
	phases := s.Forward
	if f.Reverse {
		phases = s.Reverse
	}
	if f.Access != nil {
		return f.ExtraDelay + minDelay(phases) + minDelay(f.Access.Out)
	}
	return f.ExtraDelay + minDelay(phases)
}

func minDelay(phases []Phase) time.Duration {
	return slices.MinFunc(phases, func(a, b Phase) int { return cmp.Compare(a.Config.Delay, b.Config.Delay) }).Config.Delay
}

// Replays reports whether any flow plays a recording.
func (s *Scenario) Replays() bool {
	return slices.ContainsFunc(s.Flows, func(f Flow) bool { return slices.ContainsFunc(f.Workload.Streams, Stream.Replayed) })
}

// Varies reports whether the link changes over time.
func (s *Scenario) Varies() bool {
	varies := func(phases []Phase) bool {
		return len(phases) > 1 || phases[0].Config.Trace != nil || phases[0].Config.DelayTrace != nil
	}
	return varies(s.Forward) || varies(s.Reverse) || s.Moves != nil
}

// Open reports whether any flow uses the stack under comparison.
func (s *Scenario) Open() bool {
	return slices.ContainsFunc(s.Flows, func(f Flow) bool { return f.Stack == "" })
}
