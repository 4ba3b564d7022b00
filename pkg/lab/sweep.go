package lab

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/porous-go/porous/pkg/lab/internal/experiment"
	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/sweep"
	"github.com/porous-go/porous/pkg/lab/internal/trial"
	"github.com/porous-go/porous/pkg/plugin"
)

// maxPoints counts a sweep's points in all its scenarios.
const maxPoints = 10_000

// sweepFlags is what --sweep and --sample ask for.
type sweepFlags struct {
	texts  []string
	sample int

	// parse fills these.
	sampled bool
	axes    []sweep.Axis
}

func (s *sweepFlags) addFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&s.texts, "sweep", nil,
		"run at each value of `KEY=A,B,C`, where KEY is a flag above or a setting such as lull.target; repeatable")
	flags.IntVar(&s.sample, "sample", 0, "draw this `NUMBER` of points at random, from sweeps such as KEY=LOW..HIGH")
}

// parse reads the axes. Given are the flags that fix a value already.
func (s *sweepFlags) parse(catalog plugin.Catalog, given []scenario.Flag, sampled bool) error {
	s.sampled = sampled
	switch {
	case sampled && s.texts == nil:
		return errors.New("--sample has nothing to draw from; add a range, such as --sweep loss=0.1%..10%")
	case sampled && (s.sample < 1 || s.sample > maxPoints):
		return errors.Errorf("--sample: %d is out of range; write from 1 to %d", s.sample, maxPoints)
	}
	for _, text := range s.texts {
		axis, err := sweep.ParseAxis(text)
		// The key goes first, so that no message repeats the value of a secret setting.
		err = cmp.Or(checkKey(catalog, given, &axis), err, s.checkFits(axis))
		if err != nil {
			return errors.WithMessagef(err, "--sweep %.40s", cmp.Or(axis.Key, catalog.Redact(text)))
		}
		s.axes = append(s.axes, axis)
	}
	return nil
}

// checkKey also notes whether the key takes only whole numbers.
func checkKey(catalog plugin.Catalog, given []scenario.Flag, axis *sweep.Axis) error {
	var names []string
	for _, f := range compareFlags {
		names = append(names, f.name)
	}
	switch {
	case axis.Key == "":
	case isSetting(axis.Key):
		setting, err := trial.FindSetting(catalog, axis.Key)
		if err != nil {
			return err
		}
		for _, value := range axis.Values {
			if term := strings.Replace(axis.Key, ".", ":", 1) + "=" + value; catalog.Redact(term) != term {
				return errors.New("a value may be a secret, and the results would show it; sweep another setting")
			}
		}
		axis.Whole = strings.HasPrefix(setting.Accepts, "a whole number")
	case !slices.Contains(names, axis.Key):
		return errors.Errorf("unknown key %.40q; the keys are %s, and plugins' settings such as lull.target", axis.Key, strings.Join(names, ", "))
	case slices.ContainsFunc(given, func(f scenario.Flag) bool { return f.Name == axis.Key }):
		return errors.Errorf("--%s sets it too; keep one", axis.Key)
	default:
		axis.Whole = slices.Contains([]string{"size", "mtu", "flows"}, axis.Key)
	}
	return nil
}

func (s *sweepFlags) checkFits(axis sweep.Axis) error {
	switch {
	case slices.ContainsFunc(s.axes, func(a sweep.Axis) bool { return a.Key == axis.Key }):
		return errors.Errorf("%s is swept twice; list all its values in one --sweep", axis.Key)
	case axis.IsRange() && !s.sampled:
		return errors.New("a range needs a number of points; add --sample 50, or list values with commas")
	}
	return nil
}

func isSetting(key string) bool { return strings.Contains(key, ".") }

// points returns one point with no settings if there is no sweep.
func (s *sweepFlags) points(scenarios int, seed uint64) ([]sweep.Point, error) {
	count := sweep.GridSize(s.axes)
	if s.sampled {
		count = float64(s.sample)
	}
	count *= float64(scenarios)
	switch {
	case count > maxPoints:
		return nil, errors.Errorf("--sweep: %.0f points are too many, and the most is %d; list fewer values, or draw some with --sample", count, maxPoints)
	case s.sampled:
		return sweep.Sample(s.axes, s.sample, seed), nil
	}
	return sweep.Grid(s.axes), nil
}

// corners returns the points at which all ranges are at their low ends, and at
// their high ends. A sample may miss an end that is not allowed.
func (s *sweepFlags) corners() []sweep.Point {
	corners := make([]sweep.Point, 2)
	for _, a := range s.axes {
		corners[0] = append(corners[0], sweep.Setting{Key: a.Key, Value: a.Values[0]})
		corners[1] = append(corners[1], sweep.Setting{Key: a.Key, Value: a.Values[len(a.Values)-1]})
	}
	return corners
}

// words returns the flags as a command line has them.
func (s *sweepFlags) words() (words []string) {
	for _, a := range s.axes {
		words = append(words, "--sweep", a.String())
	}
	if s.sampled {
		words = append(words, "--sample", strconv.Itoa(s.sample))
	}
	return words
}

// splitPoint sorts a point's values into those for the scenario and those for plugins.
func splitPoint(point sweep.Point) (flags, settings sweep.Point) {
	for _, s := range point {
		if isSetting(s.Key) {
			settings = append(settings, s)
		} else {
			flags = append(flags, s)
		}
	}
	return flags, settings
}

func asFlags(point sweep.Point) (flags []scenario.Flag) {
	for _, s := range point {
		flags = append(flags, scenario.Flag{Name: s.Key, Value: s.Value})
	}
	return flags
}

// describe returns nil if there is no sweep. It refuses a setting that
// would change no stack.
func (s *sweepFlags) describe(plans []*experiment.Plan, scenarios int) (*result.Sweep, error) {
	if s.axes == nil {
		return nil, nil
	}
	described := &result.Sweep{Axes: s.axes, Sampled: s.sampled, OnlySettings: scenarios < 2}
	for _, axis := range s.axes {
		if !isSetting(axis.Key) {
			described.OnlySettings = described.OnlySettings && len(axis.Values) == 1
		} else if !slices.ContainsFunc(plans, func(p *experiment.Plan) bool { return slices.Contains(p.Tuned, axis.Key) }) {
			name, _, _ := strings.Cut(axis.Key, ".")
			return nil, errors.Errorf("--sweep %s: no compared stack has the plugin %s; add one that does, such as %s", axis.Key, name, name)
		}
	}
	return described, nil
}
