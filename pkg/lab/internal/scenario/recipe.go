package scenario

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/units"
	"github.com/porous-go/porous/pkg/netsim"
)

// Recipe is what a result keeps of a scenario: the text of its file, which is empty
// if it had none, and the flags that changed it.
type Recipe struct {
	Source string
	Flags  []Flag
	// Recordings are those that it names, in order, where they are at hand.
	Recordings []*Recording
}

// Difference says how r made another scenario than now does, or nothing if it made
// the same. It compares exact values, however they were spelt, but not what traces and
// recordings hold.
func (r Recipe) Difference(now Recipe) string {
	if r.Source == now.Source && slices.Equal(r.Flags, now.Flags) {
		return ""
	}
	was, errWas := r.build(now.Recordings)
	is, errIs := now.build(now.Recordings)
	if err := cmp.Or(errWas, errIs); err != nil {
		return "it cannot be made again (" + err.Error() + ")"
	}
	return cmp.Or(
		contrast("its duration", was.Duration, is.Duration),
		contrast("its warmup", was.Warmup, is.Warmup),
		linkDifference("forward", was.Forward, is.Forward),
		linkDifference("reverse", was.Reverse, is.Reverse),
		contrast("its list of moves", was.Moves, is.Moves),
		flowDifference(was.Flows, is.Flows))
}

// build opens no file. In place of each trace it puts one whose rate or delay tells it from the
// others, and in place of each recording the next of those given.
func (r Recipe) build(recordings []*Recording) (*Scenario, error) {
	d := newDraft("")
	d.traces.read = func(string, int) ([]byte, error) { return fmt.Append(nil, len(d.traces.loaded)+1), nil }
	d.recordings.read = func(string, int) (*Recording, error) {
		if next := len(d.recordings.loaded); next < len(recordings) {
			return recordings[next], nil
		}
		return nil, errors.New("it is not replayed now")
	}
	if r.Source != "" {
		if err := d.readYAML("its file", r.Source); err != nil {
			return nil, err
		}
	}
	return d.finish(r.Flags)
}

func linkDifference(direction string, was, is []Phase) string {
	for i := range min(len(was), len(is)) {
		a, b := was[i], is[i]
		where := fmt.Sprintf("from %s on, its %s link's", units.FormatDuration(a.At), direction)
		if a.At != b.At {
			return fmt.Sprintf("its %s link changed at %v, not at %v", direction, a.At, b.At)
		}
		if (a.Config.Trace != nil || b.Config.Trace != nil) && (a.Config.Rate != b.Config.Rate || a.Rate() != b.Rate()) {
			return where + " trace was another"
		}
		a.Config.Trace = nil
		b.Config.Trace = nil
		if !reflect.DeepEqual(a.Config.DelayTrace, b.Config.DelayTrace) {
			return where + " delay trace was another"
		}
		if difference := fieldDifference(where, a.Config, b.Config); difference != "" {
			return difference
		}
	}
	return contrast("the number of changes of its "+direction+" link", len(was)-1, len(is)-1)
}

func flowDifference(was, is []Flow) string {
	for i := range min(len(was), len(is)) {
		a, b := was[i], is[i]
		for j := range min(len(a.Workload.Streams), len(b.Workload.Streams)) {
			first, second := a.Workload.Streams[j], b.Workload.Streams[j]
			first.Deadline = cmp.Or(first.Deadline, defaultDeadline)
			second.Deadline = cmp.Or(second.Deadline, defaultDeadline)
			if difference := fieldDifference(fmt.Sprintf("in %s, the stream %s's", a.Name, first.Name), first, second); difference != "" {
				return difference
			}
		}
		if difference := cmp.Or(
			contrast("the number of streams of "+a.Name, len(a.Workload.Streams), len(b.Workload.Streams)),
			accessDifference(a, b),
			fieldDifference(a.Name+"'s", a.settings(), b.settings()),
		); difference != "" {
			return difference
		}
	}
	return contrast("the number of its flows", len(was), len(is))
}

// settings returns the flow without its workload, and without what only describes it.
func (f Flow) settings() Flow {
	f.Stack = strings.ToLower(f.Stack)
	f.Workload = Workload{}
	f.Where = ""
	f.Access = nil // which accessDifference compares
	return f
}

// fieldDifference walks the struct, so that a field added later is compared too.
func fieldDifference[T netsim.LinkConfig | Flow | Stream](whose string, was, is T) string {
	for field, a := range reflect.ValueOf(was).Fields() {
		if b := reflect.ValueOf(is).FieldByIndex(field.Index); !reflect.DeepEqual(a.Interface(), b.Interface()) {
			return fmt.Sprintf("%s %s was %v, not %v", whose, strings.ToLower(field.Name), a, b)
		}
	}
	return ""
}

func contrast[T int | time.Duration | []Move](what string, was, is T) string {
	if reflect.DeepEqual(was, is) {
		return ""
	}
	return fmt.Sprintf("%s was %v, not %v", what, was, is)
}
