package lab

import (
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/porous-go/porous/pkg/lab/internal/experiment"
	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/trial"
)

const (
	maxStacks    = 64
	maxScenarios = 64
	maxRuns      = 1000
	// maxSweepRuns counts the runs of every stack at every point.
	maxSweepRuns = 1_000_000
	// Every seed of a comparison stays exact as a number in JSON.
	maxSeed = 1<<53 - maxRuns
	// The tour runs often enough for its sentences to mean something.
	tourRuns = 5
)

var (
	defaultStacks = []string{"aimd", "binary"}
	// tour is what runs when nothing describes a link: each workload once. The
	// first is the default link.
	tour = []string{"broadband", "wifi", "bufferbloat"}

	compareFlags = append(slices.Clone(linkFlags),
		scenarioFlag{"workload", "bulk", "the `NAME` of what to send: bulk, game, mixed, snapshots or video; or a recording's file, to replay it"},
		scenarioFlag{"size", "", "the `SIZE` of each message of the workload's first stream"},
		scenarioFlag{"hz", "", "the `NUMBER` of that stream's messages each second"},
		scenarioFlag{"flows", "", "the `NUMBER` of flows of each compared stack"},
		scenarioFlag{"tick", "", "step the hosts at this `RATE`, such as 30Hz, or unevenly, as in 5ms..100ms"},
		scenarioFlag{"clock", "", "the `TIME` by which the hosts' clocks and timers move, such as 15.6ms"},
		scenarioFlag{"deadline", "100ms", "the `TIME` within which a message counts as on time"},
		scenarioFlag{"duration", "30s", "the `TIME` that each run lasts; for a replay, by default that of the recording"},
		scenarioFlag{"warmup", "", "the `TIME` at the start of each run that the figures leave out"})
)

// comparer is one call of the compare command.
type comparer struct {
	program
	stacks, scenarios []string
	overrides         []scenario.Flag
	seed              uint64
	runs              int
	versus, udp       bool
	remote, baseline  string
	sweep             sweepFlags
	gates             gateFlags
	outputs           outputs
	// warnings are printed once the command is known to run.
	warnings []string
}

func (p program) compareCommand() *cobra.Command {
	c := &comparer{program: p}
	cmd := &cobra.Command{
		Use:   "compare [STACK...]",
		Short: "Run stacks over the same links and seeds, and say which did better",
		Long: `Run stacks over the same links and seeds, and say which did better.

A STACK is plugins or a preset, joined by "+", each with optional settings:
bbr+redundant, realtime+noise, binary:good=60,bad=20+bitfield. With none, it
compares aimd and binary.

Link flags alone describe one link, and with --scenario they override it. With
neither, it runs the scenarios ` + strings.Join(tour, ", ") + `, five times each.

A sweep runs a grid or a sample of links, workloads and plugins' settings, and says
at how many of those points each stack is better or worse than the baseline.`,
		Example: p.examples(
			"compare",
			"compare aimd bbr --rate 50mbit --loss 1% --runs 5",
			"compare default realtime --workload game --loss 5% --burst 3",
			"compare default realtime --workload game.sqlog --loss 5%",
			"compare cubic bbr --versus --queue 500ms",
			"compare aimd cubic bbr copa --scenario rfc8867-5.1 --runs 5 --report out.html",
			"compare realtime bbr --baseline bbr --sweep loss=0%,1%,5% --sweep rate=2mbit,20mbit --runs 3",
			"compare realtime --workload mixed --sweep lull.target=1ms..50ms --sample 20",
			"compare realtime --workload snapshots --scenario cellular --require 'on_time>=90%'",
			"compare aimd bbr --remote 127.0.0.1:7777 --duration 10s --runs 4"),
		RunE: func(cmd *cobra.Command, stacks []string) error {
			c.stacks = stacks
			c.overrides = givenFlags(cmd.Flags(), compareFlags)
			// An unset variable in a script must not switch a gate off.
			for _, f := range [][2]string{{"remote", "HOST:PORT, such as 127.0.0.1:7777"}, {"baseline", "a stack"}, {"against", "a file's name"}, {"record", "a folder's name"}} {
				if flag := cmd.Flags().Lookup(f[0]); flag.Changed && flag.Value.String() == "" {
					return errors.Errorf("--%s is empty; write %s", f[0], f[1])
				}
			}
			if err := c.sweep.parse(c.catalog, c.overrides, cmd.Flags().Changed("sample")); err != nil {
				return err
			}
			if c.onTour() && !cmd.Flags().Changed("runs") {
				c.runs = tourRuns
			}
			return c.run(cmd)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringArrayVar(&c.scenarios, "scenario", nil, "a built-in scenario's `NAME`, all for each of them, or a file; repeatable")
	addScenarioFlags(flags, compareFlags)
	c.sweep.addFlags(flags)
	flags.StringVar(&c.baseline, "baseline", "", "the `STACK` that the others are held against; in a summary, the first by default")
	flags.Uint64Var(&c.seed, "seed", 1, "the first run's `SEED`")
	flags.IntVar(&c.runs, "runs", 1, "the `NUMBER` of runs, with successive seeds")
	flags.BoolVar(&c.versus, "versus", false, "have the stacks share one bottleneck at the same time")
	flags.BoolVar(&c.udp, "udp", false, "use real sockets on loopback, through the relay, in real time")
	flags.StringVar(&c.remote, "remote", "", "use the real path to the `ADDRESS` of a \""+p.name+" serve\"")
	c.gates.addFlags(flags)
	c.outputs.addFlags(flags)
	c.outputs.addRunFlags(flags)
	return cmd
}

// onTour reports whether the tour runs. It never does in real time, where it would take a quarter
// of an hour.
func (c *comparer) onTour() bool {
	return len(c.scenarios) == 0 && c.sweep.axes == nil && !slices.ContainsFunc(c.overrides, scenario.Flag.ShapesLink) && c.simulated()
}

func (c *comparer) simulated() bool { return !c.udp && c.remote == "" }

func (c *comparer) run(cmd *cobra.Command) error {
	e, comparison, err := c.prepare()
	if err != nil {
		return err
	}
	gates, err := c.gates.prepare(comparison)
	if err != nil {
		return err
	}
	inputs := append(slices.Clone(c.scenarios), c.gates.against)
	for _, section := range comparison.Sections {
		for _, file := range slices.Concat(section.Scenario.Traces, section.Scenario.RecordingFiles()) {
			if !slices.Contains(inputs, file.Path) {
				inputs = append(inputs, file.Path)
			}
		}
	}
	if err := c.outputs.check(inputs); err != nil {
		return err
	}
	e.Archive = c.outputs.archive

	for _, warning := range c.warnings {
		warn(cmd, result.Printable(c.catalog.Redact(warning)))
	}
	bar := newProgress(cmd.ErrOrStderr(), "comparing", e.Length().Milliseconds())
	err = e.Run(cmd.Context(), func(d time.Duration) { bar.advance(d.Milliseconds()) })
	bar.clear()
	if err != nil {
		return failed(err)
	}
	for _, misses := range gates {
		comparison.Misses = append(comparison.Misses, misses()...)
	}
	if c.onResults != nil {
		c.onResults(comparison)
	}
	if err := c.outputs.write(cmd.Context(), cmd.OutOrStdout(), comparison); err != nil || comparison.Misses == nil {
		return failed(err)
	}
	return gateError(comparison.Misses)
}

// prepare finds every mistake before anything runs.
func (c *comparer) prepare() (*experiment.Experiment, *result.Comparison, error) {
	typed := c.scenarios
	c.scenarios = expandAll(typed, scenario.Names())
	if err := c.checkCounts(); err != nil {
		return nil, nil, err
	}
	e := &experiment.Experiment{Seed: c.seed, Runs: c.runs}
	comparison := &result.Comparison{Build: build(), Seed: c.seed, Runs: c.runs}
	var err error
	comparison.Mode, e.Runner, err = c.mode()
	if err != nil {
		return nil, nil, err
	}
	e.RealTime = comparison.Mode != result.Simulated
	if c.onTour() {
		c.scenarios = tour
	}
	if err := c.gates.load(c.catalog, c.scenarios); err != nil {
		return nil, nil, err
	}
	if saved := c.gates.saved; saved != nil && len(typed) > 0 {
		c.keepToSaved(typed, saved)
	}
	e.Plans, err = c.plans()
	if err != nil {
		return nil, nil, err
	}
	comparison.Command = c.wholeCommand()
	for _, plan := range e.Plans {
		comparison.Sections = append(comparison.Sections, plan.Section)
	}
	comparison.Sweep, err = c.sweep.describe(e.Plans, len(c.scenarios))
	if err != nil {
		return nil, nil, err
	}
	e.Brief = comparison.Swept() && c.outputs.series == ""
	if c.baseline != "" {
		comparison.Baseline, err = c.findBaseline(comparison.Sections)
	}
	return e, comparison, err
}

// keepToSaved limits "all" to the built-in scenarios that the saved results have, since this
// program may have more.
func (c *comparer) keepToSaved(typed []string, saved *result.Saved) {
	builtins := slices.DeleteFunc(scenario.Names(), func(name string) bool { return saved.Source(name) == "" })
	kept := expandAll(typed, builtins)
	left := slices.DeleteFunc(slices.Clone(c.scenarios), func(name string) bool { return slices.Contains(kept, name) })
	if len(left) > 0 && len(builtins) > 0 {
		c.scenarios = kept
		c.warnings = append(c.warnings, "the results of --against lack "+strings.Join(left, ", ")+", so those do not run")
	}
}

// expandAll puts the built-in scenarios in the place of "all".
func expandAll(names, builtins []string) (expanded []string) {
	for _, name := range names {
		if strings.EqualFold(name, "all") {
			expanded = append(expanded, builtins...)
		} else {
			expanded = append(expanded, name)
		}
	}
	return expanded
}

func (c *comparer) checkCounts() error {
	switch {
	case c.runs < 1 || c.runs > maxRuns:
		return errors.Errorf("--runs: %d is out of range; write from 1 to %d", c.runs, maxRuns)
	case len(c.stacks) > maxStacks:
		return errors.Errorf("%d stacks are too many; compare at most %d", len(c.stacks), maxStacks)
	case len(c.scenarios) > maxScenarios:
		return errors.Errorf("--scenario: %d are too many; name at most %d", len(c.scenarios), maxScenarios)
	}
	return checkSeed(c.seed)
}

func checkSeed(seed uint64) error {
	if seed > maxSeed {
		return errors.Errorf("--seed: %d is out of range; write from 0 to %d", seed, uint64(maxSeed))
	}
	return nil
}

func (c *comparer) mode() (result.Mode, trial.Runner, error) {
	switch {
	case c.udp && c.remote != "":
		return "", nil, errors.New("--udp and --remote are two different paths; keep one")
	case c.udp:
		return result.Loopback, trial.Loopback, nil
	case c.remote == "":
		return result.Simulated, trial.Simulate, nil
	}
	swept, _ := splitPoint(c.sweep.corners()[0])
	flags := slices.Concat(c.overrides, asFlags(swept))
	if i := slices.IndexFunc(flags, scenario.Flag.ShapesLink); i >= 0 {
		return "", nil, errors.Errorf(`--%s cannot shape the real path of --remote; leave it out, or give it to a "%s relay" on the way`,
			flags[i].Name, c.name)
	}
	server, err := resolvePeer("--remote", c.remote)
	return result.Remote, trial.Remote(server), err
}
