package result

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/shell"
	"github.com/porous-go/porous/pkg/lab/internal/stats"
	"github.com/porous-go/porous/pkg/plugin"
)

// Saved holds the results that any release's WriteJSON has written.
type Saved struct {
	Command   string
	Mode      Mode
	scenarios map[string]*SavedScenario
	// sources has the text of each scenario, by what followed --scenario.
	sources map[string]string
}

// SavedScenario is a saved section.
type SavedScenario struct {
	Name, Link, Traffic, Source, Command string
	Sweep                                map[string]string
	Traces, Recordings                   []scenario.InputFile
	Results                              []*SavedResult `json:"-"`
}

// SavedResult is a saved row, or one of its streams or flows.
type SavedResult struct {
	Scenario, Stack, Name string
	Sweep                 map[string]string
	Streams, Flows        []SavedResult
	estimates             Estimates
}

// ReadJSON reads saved results. It redacts their secrets, since a file may hold them as they were
// typed.
func ReadJSON(catalog plugin.Catalog, data []byte) (*Saved, error) {
	var file struct {
		Version   int
		Command   string
		Mode      Mode
		Results   []SavedResult
		Scenarios []SavedScenario
	}
	err := json.Unmarshal(data, &file)
	switch {
	case file.Version > formatVersion:
		return nil, errors.Errorf("it has version %d, and this program reads version %d", file.Version, formatVersion)
	case err != nil:
		return nil, errors.Errorf("it is not the JSON of a comparison (%v)", err)
	case file.Version != formatVersion || len(file.Results) == 0:
		return nil, errors.New("it holds no results of a comparison")
	}
	saved := &Saved{Command: redactCommand(catalog, file.Command), Mode: file.Mode, scenarios: map[string]*SavedScenario{}, sources: map[string]string{}}
	draws := map[string]int{}
	for i := range file.Scenarios {
		s := &file.Scenarios[i]
		if i > 0 && s.Source == "" && s.Name == file.Scenarios[i-1].Name {
			s.Source = file.Scenarios[i-1].Source
		} else {
			s.Source = scenario.RedactSource(catalog, s.Source)
			for _, f := range flagsOf(s.Command) {
				if f.Name == "scenario" {
					saved.sources[strings.ToLower(f.Value)] = s.Source
				}
			}
		}
		id := sectionID(s.Name, s.Sweep)
		saved.scenarios[id] = s
		draws[id]++
	}
	for i, r := range file.Results {
		if s := saved.Scenario(r.Scenario, r.Sweep); s != nil {
			s.add(catalog, &file.Results[i])
		}
	}
	// A sample may draw a point twice, with the same results each time.
	for id, s := range saved.scenarios {
		s.Results = s.Results[:len(s.Results)/draws[id]]
	}
	return saved, nil
}

func (s *SavedScenario) add(catalog plugin.Catalog, r *SavedResult) {
	for _, part := range append(r.Flows, *r) {
		s.Traffic = strings.ReplaceAll(s.Traffic, part.Stack, catalog.Redact(part.Stack))
	}
	r.Stack = catalog.Redact(r.Stack)
	r.Flows = nil
	s.Results = append(s.Results, r)
}

func redactCommand(catalog plugin.Catalog, command string) string {
	words := shell.Split(command)
	for i, word := range words {
		words[i] = catalog.Redact(word)
	}
	return shell.Join(words)
}

func sectionID(name string, point map[string]string) string { return fmt.Sprintf("%q %q", name, point) }

// Scenario returns the section of that name at that point, or nil.
func (s *Saved) Scenario(name string, point map[string]string) *SavedScenario {
	return s.scenarios[sectionID(name, point)]
}

// Source returns the text that --scenario NAME stood for, or nothing if that did not run.
func (s *Saved) Source(name string) string { return s.sources[strings.ToLower(name)] }

// UnmarshalJSON reads the named fields, and a pair of keys for each metric.
func (r *SavedResult) UnmarshalJSON(data []byte) error {
	type fields SavedResult // without this method
	var keys map[string]json.RawMessage
	if err := json.Unmarshal(data, (*fields)(r)); err != nil {
		return errors.WithStack(err)
	}
	if err := json.Unmarshal(data, &keys); err != nil {
		return errors.WithStack(err)
	}
	for m := range metrics {
		// A null, or a key that the file lacks, leaves these as they are.
		mean, ends, key := math.NaN(), [2]float64{math.NaN(), math.NaN()}, m.About().Key
		if keys[key] != nil && json.Unmarshal(keys[key], &mean) != nil || keys[key+"_ci95"] != nil && json.Unmarshal(keys[key+"_ci95"], &ends) != nil {
			return errors.Errorf("%s is not a number with its interval", key)
		}
		// One end may have been cut to what the metric can be.
		r.estimates[m] = stats.Estimate{Mean: mean, Margin: max(mean-ends[0], ends[1]-mean)}
	}
	return nil
}

// Estimate returns a figure, which is not known if the file lacks it.
func (r *SavedResult) Estimate(k Key) stats.Estimate {
	if k.Stream == "" {
		return r.estimates[k.Metric]
	}
	for _, stream := range r.Streams {
		if stream.Name == k.Stream {
			return stream.estimates[k.Metric]
		}
	}
	return stats.Summarize(nil)
}
