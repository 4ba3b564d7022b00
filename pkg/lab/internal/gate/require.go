// Package gate checks a comparison's results against stated bounds, or against earlier results.
// Each gate first checks that it fits the comparison, before anything runs.
package gate

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// Gate returns a sentence for each result that misses it, once the comparison has run.
type Gate func() []string

// requirement is a bound on a figure.
type requirement struct {
	key     result.Key
	atLeast bool
	bound   float64
}

// requirementForm splits at the last operator, since a stream's name may hold one.
var requirementForm = regexp.MustCompile(`^(.*\S)\s*([<>])=\s*(.+)$`)

// Require reads text such as "latency_p99_ms<=50" or "events.on_time>=99%".
func Require(c *result.Comparison, text string) (Gate, error) {
	parts := requirementForm.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return nil, errors.New(`write KEY<=VALUE or KEY>=VALUE, in quotes for the shell, such as 'latency_p99_ms<=50'`)
	}
	r := requirement{atLeast: parts[2] == ">"}
	var err error
	r.key, err = parseKey(c, parts[1])
	if err != nil {
		return nil, err
	}
	r.bound, err = parseBound(r.key.Metric, parts[3])
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(c.Sections, func(s *result.Section) bool { return r.keys(c, s, s.Scenario.Streams()) != nil }) {
		return nil, errors.Errorf("no result will have %s, which needs %s", r.key, r.key.Needs())
	}
	return func() []string { return r.misses(c) }, nil
}

func parseKey(c *result.Comparison, text string) (result.Key, error) {
	dot := strings.LastIndex(text, ".")
	name, among := strings.ToLower(text[dot+1:]), result.AllMetrics
	if dot >= 0 {
		among = result.StreamMetrics
	}
	var keys, streams []string
	for _, m := range among {
		keys = append(keys, m.About().Key)
	}
	i := slices.Index(keys, name)
	switch {
	case i < 0 && dot >= 0:
		return result.Key{}, errors.Errorf("a stream has no key %.40q; its keys are %s", name, strings.Join(keys, ", "))
	case i < 0:
		return result.Key{}, errors.Errorf("unknown key %.40q; the keys are %s", name, strings.Join(keys, ", "))
	case dot < 0:
		return result.Key{Metric: among[i]}, nil
	}
	for _, s := range c.Sections {
		for _, stream := range s.Scenario.Streams() {
			if !slices.Contains(streams, stream.Name) {
				streams = append(streams, stream.Name)
			}
		}
	}
	if !slices.Contains(streams, text[:dot]) {
		return result.Key{}, errors.Errorf("no stream is named %.40q; the streams are %s", text[:dot], strings.Join(streams, ", "))
	}
	return result.Key{Metric: among[i], Stream: text[:dot]}, nil
}

// parseBound takes a number as the JSON has it, or a quantity with its unit.
func parseBound(m result.Metric, text string) (float64, error) {
	number, err := units.Number(text)
	switch unit := m.About().Unit; {
	case err == nil && m.IsShare() && number > 1:
		return 0, errors.Errorf("%s is from 0 to 1; write a share such as 0.99 or 99%%", m.About().Key)
	case err == nil:
		return number, nil
	case m.IsShare():
		return units.Share(text)
	case unit == "ms":
		d, err := units.Duration(text)
		return units.Milliseconds(d), err
	case unit == "Mbit/s":
		rate, err := units.Rate(text)
		return rate / 1e6, err
	}
	return 0, err
}

// keys returns the figures that r bounds in a result with these streams. A bound
// that names no stream holds for each on its own, unless it is on their sum.
func (r requirement) keys(c *result.Comparison, s *result.Section, streams []scenario.Stream) (keys []result.Key) {
	whole := len(streams) == 1 || r.key.Metric == result.Goodput || !slices.Contains(result.StreamMetrics, r.key.Metric)
	for _, stream := range streams {
		switch {
		case !c.Expects(s, r.key.Metric, stream):
		case r.key.Stream == "" && whole:
			return []result.Key{r.key}
		case r.key.Stream == "" || r.key.Stream == stream.Name:
			keys = append(keys, result.Key{Metric: r.key.Metric, Stream: stream.Name})
		}
	}
	return keys
}

func (r requirement) misses(c *result.Comparison) (misses []string) {
	side := "at most"
	if r.atLeast {
		side = "at least"
	}
	for _, s := range c.Sections {
		for _, row := range s.Rows {
			for _, k := range r.keys(c, s, s.StreamsOf(row)) {
				// A figure that is missing, as when nothing arrived, meets no bound.
				got := result.Rounded(row.Estimate(k).Mean)
				if bound := result.Rounded(r.bound); r.atLeast && got >= bound || !r.atLeast && got <= bound {
					continue
				}
				misses = append(misses, fmt.Sprintf("%s, %s: %s is %s, and must be %s %s", s.Name(), row.Stack, k, show(got), side, show(r.bound)))
			}
		}
	}
	return misses
}

func show(x float64) string {
	if text := result.Plain(x); text != "" {
		return text
	}
	return "missing"
}
