package scenario

import (
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// Flag is a flag that changes a scenario: duration, workload, one of flowFlags,
// or a link's key with or without "reverse-" before it.
type Flag struct{ Name, Value string }

// ShapesLink reports whether the flag is about the link.
func (f Flag) ShapesLink() bool {
	return slices.Contains(linkKeys, strings.TrimPrefix(f.Name, "reverse-"))
}

func (d *draft) override(flags []Flag) error {
	given := func(name string) bool {
		return slices.ContainsFunc(flags, func(f Flag) bool { return f.Name == name })
	}
	switch {
	case given("reverse-rate") && given("reverse-trace"):
		return errors.New("--reverse-rate and --reverse-trace both set the reverse link; keep one")
	case given("delay") && given("delay-trace"):
		return errors.New("--delay and --delay-trace both set the delay; keep one")
	case given("rate") && given("trace") && (given("reverse-rate") || given("reverse-trace")):
		return errors.New("--rate has no effect when other flags set the speed of both directions; leave it out")
	}
	// The narrower flag wins, in whatever order they were typed.
	flags = slices.Clone(flags)
	slices.SortStableFunc(flags, func(a, b Flag) int { return a.narrowness() - b.narrowness() })
	// A file that a flag names is found from the working folder.
	d.traces.folder = ""
	d.recordings.folder = ""
	for _, f := range flags {
		if err := d.apply(f); err != nil {
			return errors.WithMessage(err, "--"+f.Name)
		}
	}
	d.replayTimed = d.replayTimed && !given("duration")
	return nil
}

func (f Flag) narrowness() int {
	if f.Name == "trace" || strings.HasPrefix(f.Name, "reverse-") {
		return 1
	}
	return 0
}

func (d *draft) apply(f Flag) (err error) {
	switch f.Name {
	case "duration":
		d.Duration, err = parseRunTime(f.Value)
		return err
	case "workload":
		d.workload, err = d.parseWorkloadFlag(f.Value)
		d.replayTimed = d.replayTimed || slices.ContainsFunc(d.workload.Streams, Stream.Replayed)
		// Flows with a stack and a workload of their own are the background.
		for i := range d.flows {
			if d.flows[i].Stack == "" {
				d.flows[i].Workload = d.workload
			}
		}
		return err
	}
	if !f.ShapesLink() {
		return nil // the flows are not worked out yet
	}
	key, reverseOnly := strings.CutPrefix(f.Name, "reverse-")
	s := setting{key: key, where: "--" + f.Name}
	s.apply, err = parseSetting(key, f.Value, &d.traces)
	if err != nil {
		return err
	}
	if !reverseOnly {
		d.forward.replace(s)
	}
	if f.Name != "trace" {
		d.reverse.replace(s)
	}
	return nil
}

// Lacks returns what the scenario would need for a flag to make a difference to it,
// or nothing if the flag does.
func (s *Scenario) Lacks(flag string) string {
	ever := func(is func(Phase) bool) bool {
		return slices.ContainsFunc(s.Forward, is) || slices.ContainsFunc(s.Reverse, is)
	}
	timed := func(f Flow) bool { return s.Compares(f) && slices.ContainsFunc(f.Workload.Streams, Stream.Timed) }
	switch {
	case flag == "deadline" && !slices.ContainsFunc(s.Flows, timed):
		return "a stream with a rate, as in --workload game"
	case flag == "loss-at" && !ever(func(p Phase) bool { return p.Config.Loss > 0 }):
		return "random loss, as with --loss 1%"
	case flag == "jitter-model" && !ever(func(p Phase) bool { return p.Config.Jitter > 0 }):
		return "jitter, as with --jitter 5ms"
	}
	return ""
}
