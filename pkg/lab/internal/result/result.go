// Package result turns measurements into figures, says what they show, and
// writes them as a table, JSON or CSV.
package result

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/stats"
	"github.com/porous-go/porous/pkg/lab/internal/sweep"
)

// Mode says what carried the frames.
type Mode string

// The modes.
const (
	Simulated Mode = "simulated"
	Loopback  Mode = "udp"
	Remote    Mode = "remote"
)

// Comparison is the outcome of one command.
type Comparison struct {
	// Command runs it all again, and Build names the program's version.
	Command, Build string
	Mode           Mode
	// Seed is that of the first run.
	Seed     uint64
	Runs     int
	Sections []*Section
	// Sweep is nil unless each section is a point of a sweep.
	Sweep *Sweep
	// Baseline is the stack that the user wants the others compared with, if any.
	Baseline string
	// Misses names the figures that missed a gate.
	Misses []string
	// Search is nil unless the sections are the findings of a search.
	Search *Search

	// cuts caches the results of maxPValue.
	cuts map[[2]StackID]float64
}

// Section is the outcome of one scenario, at one point if there is a sweep.
type Section struct {
	Scenario *scenario.Scenario
	Point    sweep.Point
	// Command runs this section alone again.
	Command string
	// Together says that the stacks shared the link.
	Together bool
	Rows     []*Row

	// keys caches the result of Keys.
	keys []Key
}

// Row is the outcome of one stack in one scenario.
type Row struct {
	// Stack is as the user typed it, with its secrets hidden. Plugins spells out every setting.
	Stack   string
	Plugins []string
	// Handshake names the plugin of that slot.
	Handshake string
	// Tuned says that a sweep has changed one of its settings.
	Tuned bool
	// twin counts the section's earlier rows that have the same Stack.
	twin int
	// Samples has one for each seed.
	Samples []Sample
}

func (r *Row) collect(figure func(*Sample) float64) []float64 {
	values := make([]float64, len(r.Samples))
	for i := range r.Samples {
		values[i] = figure(&r.Samples[i])
	}
	return values
}

func (r *Row) values(k Key) []float64 {
	return r.collect(func(s *Sample) float64 {
		if k.Stream == "" {
			return s.Figures[k.Metric]
		}
		if i := slices.IndexFunc(s.Streams, func(st StreamSample) bool { return st.Name == k.Stream }); i >= 0 {
			return s.Streams[i].Figures[k.Metric]
		}
		return math.NaN()
	})
}

// Estimate returns the mean of a figure over the runs.
func (r *Row) Estimate(k Key) stats.Estimate { return stats.Summarize(r.values(k)) }

// Label names a flow among those of its stack.
func (f FlowSample) Label() string {
	if f.Background {
		return f.Name + " (" + f.Stack + ")"
	}
	return f.Name
}

// Name returns the scenario's name, and the point if there is one.
func (s *Section) Name() string { return strings.TrimSpace(s.Scenario.Name + " " + s.Point.String()) }

// Title returns the name, and the scenario's summary if it has one.
func (s *Section) Title() string {
	return strings.TrimSuffix(s.Name()+": "+s.Scenario.Summary, ": ")
}

// Link says what the section's path is like.
func (c *Comparison) Link(s *Section) string {
	if c.Mode == Remote {
		return "a real path"
	}
	return s.Scenario.DescribeLink()
}

// Traffic says what the section's flows send.
func (s *Section) Traffic() string {
	traffic := s.Scenario.DescribeTraffic()
	if s.Together && len(s.Rows) > 1 {
		return traffic + "; the stacks share the link"
	}
	return traffic
}

const intervalNote = " ± is the 95% interval of the mean."

// Method says in a sentence or two how the figures came about.
func (c *Comparison) Method() string {
	if c.Search != nil {
		return c.Search.method(c)
	}
	where := map[Mode]string{
		Simulated: "Simulated",
		Loopback:  "Measured in real time, on loopback through the relay",
		Remote:    "Measured in real time, on a real path",
	}[c.Mode]
	if c.Runs == 1 {
		return fmt.Sprintf("%s, once, with seed %d. One run cannot tell a difference from chance: add --runs 5.", where, c.Seed)
	}
	return fmt.Sprintf("%s, %d times, with seeds %d to %d for every stack.", where, c.Runs, c.Seed, c.Seed+uint64(c.Runs-1)) + intervalNote
}

// Glossary describes the columns of all the sections, each name once.
func (c *Comparison) Glossary() []About {
	var shown []Metric
	for _, k := range c.Keys() {
		shown = append(shown, k.Metric)
	}
	for i := 0; !c.Swept() && i < len(c.Sections); i++ {
		for _, t := range c.Sections[i].Tables() {
			shown = append(shown, t.Columns...)
		}
	}
	return glossaryOf(shown)
}

func glossaryOf(shown []Metric) []About {
	var glossary []About
	for m := range metrics {
		if slices.Contains(shown, m) && !slices.ContainsFunc(glossary, func(a About) bool { return a.Name == m.About().Name }) {
			glossary = append(glossary, m.About())
		}
	}
	return append(glossary, About{Name: "p50, p95, p99", Meaning: "what 50%, 95% and 99% of frames or messages stay within"})
}
