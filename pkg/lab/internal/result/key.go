package result

import (
	"math"
	"slices"
	"strings"

	"github.com/porous-go/porous/pkg/lab/internal/scenario"
)

// Key names one figure of a result: a metric of one stream, or of the whole
// stack if Stream is empty.
type Key struct {
	Metric
	Stream string
}

// String returns the key as --require takes it, such as "events.on_time".
func (k Key) String() string { return strings.TrimPrefix(k.Stream+"."+k.About().Key, ".") }

// Heading names the key for a person, such as "Latency p99 of events".
func (k Key) Heading() string {
	about := k.About()
	heading := strings.TrimSpace(strings.ToUpper(about.Name[:1]) + about.Name[1:] + " " + about.Detail)
	if k.Stream != "" {
		heading += " of " + k.Stream
	}
	return heading
}

// HeadingWithUnit returns text such as "Goodput (Mbit/s)".
func (k Key) HeadingWithUnit() string {
	if unit := k.About().Unit; unit != "" {
		return k.Heading() + " (" + unit + ")"
	}
	return k.Heading()
}

// judged are the metrics that Keys picks from, the most telling first.
var judged = []Metric{Goodput, LatencyP99, OnTime, StallMax, CompletionP50, CompletionP99, DelayP95, RTTP95, Delivered, WireRatio, Fairness}

// Keys returns the figures that the section's stacks are judged by. A key names
// its stream wherever pooling the streams would hide one behind another.
func (s *Section) Keys() []Key {
	if s.keys == nil {
		s.keys = slices.DeleteFunc(s.pickKeys(), func(k Key) bool { return !s.Has(k) })
	}
	return s.keys
}

// Guarded returns the figures that must not get worse: the Keys, even where this time no stack has
// them, and their pooled forms, which are all that a file without per-stream figures has.
func (s *Section) Guarded() []Key {
	keys, streams := s.pickKeys(), s.Scenario.Streams()
	allTimed := !slices.ContainsFunc(streams, func(st scenario.Stream) bool { return !st.Timed() })
	for _, k := range keys {
		if pooled := (Key{Metric: k.Metric}); !slices.Contains(keys, pooled) && (k.Metric != Delivered || allTimed) {
			keys = append(keys, pooled)
		}
	}
	return keys
}

func (s *Section) pickKeys() []Key {
	streams := s.Scenario.Streams()
	timed := slices.DeleteFunc(slices.Clone(streams), func(st scenario.Stream) bool { return !st.Timed() })
	among := func(all []scenario.Stream, st scenario.Stream, m Metric) Key {
		if len(all) == 1 {
			return Key{Metric: m}
		}
		return Key{m, st.Name}
	}
	var keys []Key
	if len(timed) < len(streams) || slices.ContainsFunc(streams, scenario.Stream.Adaptive) {
		keys = append(keys, Key{Metric: Goodput})
	}
	for _, m := range []Metric{LatencyP99, OnTime, StallMax} {
		for _, st := range timed {
			keys = append(keys, among(timed, st, m))
		}
	}
	onOff := slices.DeleteFunc(slices.Clone(streams), func(st scenario.Stream) bool { return !st.OnOff() })
	for _, m := range completionMetrics {
		for _, st := range onOff {
			keys = append(keys, among(onOff, st, m))
		}
	}
	if s.Has(Key{Metric: Capacity}) {
		keys = append(keys, Key{Metric: DelayP95})
	} else {
		keys = append(keys, Key{Metric: RTTP95})
	}
	for _, st := range streams {
		// Beside a timed stream, bulk has a large send buffer, which a slow stack cannot drain.
		if st.Timed() || len(timed) == 0 {
			keys = append(keys, among(streams, st, Delivered))
		}
	}
	keys = append(keys, Key{Metric: WireRatio})
	if !s.Together {
		keys = append(keys, Key{Metric: Fairness})
	}
	return keys
}

// Has reports whether any stack has a figure for k.
func (s *Section) Has(k Key) bool {
	return slices.ContainsFunc(s.Rows, func(r *Row) bool {
		return slices.ContainsFunc(r.values(k), func(x float64) bool { return !math.IsNaN(x) })
	})
}
