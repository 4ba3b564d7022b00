package result

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"math"
	"strconv"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/stats"
	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// formatVersion changes only if a key is removed, or changes its meaning.
const formatVersion = 1

// number is null where it does not apply. Six digits are more than any run can
// tell, and keep rounding noise out of the files.
type number float64

func (n number) String() string {
	if math.IsNaN(float64(n)) {
		return ""
	}
	return strconv.FormatFloat(Rounded(float64(n)), 'f', -1, 64)
}

func (n number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) {
		return []byte("null"), nil
	}
	return []byte(n.String()), nil
}

// Rounded returns x as the files have it.
func Rounded(x float64) float64 { return units.Round(x, 6) }

// Plain writes x as the files do, or nothing if it does not apply.
func Plain(x float64) string { return number(x).String() }

func interval(m Metric, e stats.Estimate) (low, high number) {
	from, to := m.Interval(e)
	return number(from), number(to)
}

// flat is an object with the keys of head, a pair of keys for each metric, and
// then the keys of tail.
type flat[Head, Tail any] struct {
	head      Head
	metrics   []Metric
	estimates Estimates
	tail      Tail
}

func (f flat[Head, Tail]) MarshalJSON() ([]byte, error) {
	head, err := json.Marshal(f.head)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	tail, err := json.Marshal(f.tail)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	out := head[:len(head)-1]
	for _, m := range f.metrics {
		e, key := f.estimates[m], m.About().Key
		mean, _ := number(e.Mean).MarshalJSON()
		ends := "null"
		if low, high := interval(m, e); !math.IsNaN(e.Margin) {
			ends = "[" + low.String() + "," + high.String() + "]"
		}
		out = append(out, `,"`+key+`":`+string(mean)+`,"`+key+`_ci95":`+ends...)
	}
	if len(tail) > len("{}") {
		out = append(out, ',')
	}
	return append(out, tail[1:]...), nil
}

type (
	// fileJSON is followed by the lists "results" and "scenarios".
	fileJSON struct {
		Version int          `json:"version"`
		Command string       `json:"command"`
		Build   string       `json:"build"`
		Mode    Mode         `json:"mode"`
		Seed    uint64       `json:"seed"`
		Runs    int          `json:"runs"`
		Summary *summaryJSON `json:"summary,omitempty"`
		Misses  []string     `json:"misses,omitempty"`
		Search  *Search      `json:"search,omitempty"`
	}
	rowJSON = flat[rowName, rowRest]
	rowName struct {
		Scenario string            `json:"scenario"`
		Stack    string            `json:"stack"`
		Sweep    map[string]string `json:"sweep,omitempty"`
	}
	rowRest struct {
		Plugins  []string     `json:"plugins"`
		Streams  []streamJSON `json:"streams"`
		Flows    []flowJSON   `json:"flows,omitempty"`
		Warnings []string     `json:"warnings,omitempty"`
	}
	streamJSON = flat[streamName, struct{}]
	streamName struct {
		Name string `json:"name"`
	}
	flowJSON = flat[flowName, flowRest]
	flowRest struct {
		Streams []streamJSON `json:"streams"`
	}
	flowName struct {
		Name       string `json:"name"`
		Stack      string `json:"stack"`
		Background bool   `json:"background"`
		Reverse    bool   `json:"reverse"`
	}
	scenarioJSON struct {
		Name       string               `json:"name"`
		Sweep      map[string]string    `json:"sweep,omitempty"`
		Link       string               `json:"link"`
		Traffic    string               `json:"traffic"`
		Duration   number               `json:"duration_s"`
		Command    string               `json:"command"`
		Source     string               `json:"source,omitempty"`
		Traces     []scenario.InputFile `json:"traces,omitempty"`
		Recordings []scenario.InputFile `json:"recordings,omitempty"`
		Verdicts   []string             `json:"verdicts,omitempty"`
	}
)

// WriteJSON writes the figures, and what is needed to get them again.
func WriteJSON(w io.Writer, c *Comparison) error {
	head, err := json.MarshalIndent(fileJSON{formatVersion, c.Command, c.Build, c.Mode, c.Seed, c.Runs, newSummaryJSON(c), c.Misses, c.Search}, "", "  ")
	if err != nil {
		return errors.WithStack(err)
	}
	out := bufio.NewWriter(w) // which keeps its first error for Flush
	fmt.Fprintf(out, "%s", bytes.TrimSuffix(head, []byte("\n}")))
	err = cmp.Or(writeList(out, "results", c.resultsJSON), writeList(out, "scenarios", c.scenariosJSON))
	fmt.Fprint(out, "\n}\n")
	return cmp.Or(err, errors.WithStack(out.Flush()))
}

// writeList encodes one item at a time, so that a sweep's JSON is never in memory whole.
func writeList[T rowJSON | scenarioJSON](out *bufio.Writer, key string, items iter.Seq[T]) error {
	fmt.Fprintf(out, ",\n  %q: [", key)
	separator := ""
	for item := range items {
		text, err := json.MarshalIndent(item, "    ", "  ")
		if err != nil {
			return errors.WithStack(err)
		}
		fmt.Fprintf(out, "%s\n    %s", separator, text)
		separator = ","
	}
	fmt.Fprint(out, "\n  ]")
	return nil
}

func (c *Comparison) resultsJSON(yield func(rowJSON) bool) {
	for _, s := range c.Sections {
		for _, row := range s.Rows {
			whole := row.Whole()
			rest := rowRest{row.Plugins, streamsJSON(whole), flowsJSON(row), row.Notes(c.Seed)}
			if !yield(rowJSON{rowName{s.Scenario.Name, row.Stack, s.Point.Map()}, AllMetrics, whole.Estimates, rest}) {
				return
			}
		}
	}
}

func (c *Comparison) scenariosJSON(yield func(scenarioJSON) bool) {
	for i, s := range c.Sections {
		source := s.Scenario.Source
		if i > 0 && c.Sections[i-1].Scenario.Name == s.Scenario.Name {
			source = "" // a sweep's first point has it
		}
		if !yield(scenarioJSON{
			Name: s.Scenario.Name, Sweep: s.Point.Map(), Link: c.Link(s), Traffic: s.Traffic(), Duration: number(s.Scenario.Duration.Seconds()),
			Command: s.Command, Source: source, Traces: s.Scenario.Traces, Recordings: s.Scenario.RecordingFiles(), Verdicts: c.Verdicts(s),
		}) {
			return
		}
	}
}

func flowsJSON(row *Row) []flowJSON {
	flows := row.Samples[0].Flows
	if len(flows) < 2 {
		return nil
	}
	out := make([]flowJSON, len(flows))
	for i, f := range flows {
		part := row.Flow(i)
		out[i] = flowJSON{flowName{f.Name, f.Stack, f.Background, f.Reverse}, AllMetrics, part.Estimates, flowRest{streamsJSON(part)}}
	}
	return out
}

func streamsJSON(p Part) []streamJSON {
	out := make([]streamJSON, len(p.Streams))
	for i, stream := range p.Streams {
		out[i] = streamJSON{head: streamName{stream.Label}, metrics: StreamMetrics, estimates: stream.Estimates}
	}
	return out
}
