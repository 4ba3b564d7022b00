package lab

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/porous-go/porous/pkg/lab/internal/gate"
	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/search"
	"github.com/porous-go/porous/pkg/lab/internal/shell"
	"github.com/porous-go/porous/pkg/lab/internal/trial"
)

const defaultBudget, maxBudget = 300, 100_000

// searcher is one call of the search command.
type searcher struct {
	program
	stack, baseline, out string
	metrics, space       []string
	budget               int
	seed                 uint64
	gates                gateFlags
	outputs              outputs
}

func (p program) searchCommand() *cobra.Command {
	s := &searcher{program: p}
	cmd := &cobra.Command{
		Use:   "search STACK",
		Short: "Look for the scenarios in which a stack does worst",
		Long: `Look for the scenarios in which a stack does worst against a baseline.

It explores links, changes over time, traffic, numbers of flows and cross traffic.
Each finding is shrunk to a simple scenario file, and confirmed on fresh seeds.
Ctrl-C keeps what it has found.

The keys of --space are ` + strings.Join(search.Keys(), ", ") + ".",
		Example: p.examples(
			"search realtime --out findings",
			"search copa --baseline bbr --metric goodput_mbps --budget 1000 --report out.html",
			"search realtime --space downloads=0 --space loss=0%..3% --metric on_time --require 'on_time>=50%'"),
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			s.stack = args[0]
			if cmd.Flags().Changed("out") && s.out == "" {
				return errors.New("--out is empty; write a folder's name")
			}
			if cmd.Flags().Changed("metric") && len(s.metrics) == 0 {
				return errors.New("--metric is empty; write a result's key, such as on_time")
			}
			return s.run(cmd)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&s.baseline, "baseline", "default", "the `STACK` that it is held against")
	flags.StringSliceVar(&s.metrics, "metric", nil, "the `KEY` of a result to look at, in place of all that stacks are judged by; repeatable")
	flags.StringArrayVar(&s.space, "space", nil, "keep to the values `KEY=A,B,C` or KEY=LOW..HIGH; repeatable")
	flags.IntVar(&s.budget, "budget", defaultBudget, "the `NUMBER` of scenarios to try")
	flags.Uint64Var(&s.seed, "seed", 1, "the search's `SEED`")
	flags.StringVar(&s.out, "out", "", "also write each finding as a scenario file to this `FOLDER`")
	flags.StringArrayVar(&s.gates.require, "require", nil, "exit with 3 if the stack misses this `BOUND` in a finding, such as 'on_time>=50%'; repeatable")
	s.outputs.addFlags(flags)
	return cmd
}

func (s *searcher) run(cmd *cobra.Command) error {
	job, err := s.prepare()
	if err != nil {
		return err
	}
	// The gates are checked against scenarios of the space now, and against the findings later.
	gated := &result.Comparison{Mode: result.Simulated}
	gated.Sections, err = job.Check()
	if err != nil {
		return errors.WithMessage(err, "--space")
	}
	gates, err := s.gates.prepare(gated)
	if err != nil {
		return err
	}
	if err := s.outputs.check(nil); err != nil {
		return err
	}
	if s.out != "" {
		if err := prepareFolder("--out", s.out); err != nil {
			return err
		}
	}

	bar := newProgress(cmd.ErrOrStderr(), "searching", int64(s.budget)+1) // it ends after the last scenario
	job.Progress = func() { bar.advance(1) }
	stopped := job.Run(cmd.Context())
	bar.clear()
	if broken := new(search.BrokenError); errors.As(stopped, broken) {
		fmt.Fprintf(cmd.ErrOrStderr(), "A run failed in this scenario:\n\n%s\n", broken.File)
	}

	c := s.comparison(job)
	c.Misses = gateFindings(c, gated, gates)
	if s.onResults != nil {
		s.onResults(c)
	}
	// What it has found is written after Ctrl-C too.
	written := s.outputs.write(context.WithoutCancel(cmd.Context()), cmd.OutOrStdout(), c)
	if err := cmp.Or(stopped, s.writeFiles(c), written); err != nil || c.Misses == nil {
		return failed(err)
	}
	return gateError(c.Misses)
}

func (s *searcher) prepare() (*search.Search, error) {
	if s.budget < 1 || s.budget > maxBudget {
		return nil, errors.Errorf("--budget: %d is out of range; write from 1 to %d", s.budget, maxBudget)
	}
	job := &search.Search{Catalog: s.catalog, Budget: s.budget, Seed: s.seed}
	var err error
	job.Stack, err = trial.ParseStack(s.catalog, s.stack)
	if err != nil {
		return nil, errors.WithMessage(err, "the stack")
	}
	job.Baseline, err = trial.ParseStack(s.catalog, s.baseline)
	if err != nil {
		return nil, errors.WithMessage(err, "--baseline")
	}
	job.Metrics, err = search.ParseMetrics(s.metrics)
	if err != nil {
		return nil, errors.WithMessage(err, "--metric")
	}
	job.Space, err = search.NewSpace(s.catalog, s.space)
	if err != nil {
		return nil, errors.WithMessage(err, "--space")
	}
	return job, checkSeed(s.seed)
}

// comparison has a section for each finding.
func (s *searcher) comparison(job *search.Search) *result.Comparison {
	stack, baseline := job.Stack.Text, job.Baseline.Text
	words := []string{s.name, "search", stack, "--baseline", baseline}
	for _, metric := range s.metrics {
		words = append(words, "--metric", metric)
	}
	for _, narrowing := range s.space {
		words = append(words, "--space", narrowing)
	}
	c := &result.Comparison{
		Command: shell.Join(append(words, "--budget", strconv.Itoa(s.budget), "--seed", strconv.FormatUint(s.seed, 10))),
		Build:   build(), Mode: result.Simulated, Seed: job.ConfirmSeed(), Runs: search.ConfirmRuns, Baseline: baseline,
		Search: &result.Search{Stack: stack, Baseline: baseline, Budget: s.budget, Tried: job.Tried, Findings: []result.Finding{}},
	}
	again := comparer{program: s.program, seed: c.Seed, runs: c.Runs}
	for _, f := range job.Findings {
		section := f.Section()
		section.Command = again.command(commandLine{stacks: []string{stack, baseline}, scenarios: []string{s.path(section)}})
		c.Sections = append(c.Sections, section)
		c.Search.Findings = append(c.Search.Findings,
			result.Finding{Scenario: section.Scenario.Name, Metric: f.Metric.About().Key, Summary: section.Scenario.Summary})
	}
	return c
}

// gateFindings applies the gates to the searched stack's rows only.
func gateFindings(c, gated *result.Comparison, gates []gate.Gate) (misses []string) {
	gated.Sections = nil
	for _, section := range c.Sections {
		gated.Sections = append(gated.Sections, &result.Section{Scenario: section.Scenario, Rows: section.Rows[:1]})
	}
	for _, missed := range gates {
		misses = append(misses, missed()...)
	}
	return misses
}

func (s *searcher) path(finding *result.Section) string {
	return filepath.Join(s.out, finding.Scenario.Name+".yaml")
}

func (s *searcher) writeFiles(c *result.Comparison) error {
	for i := 0; s.out != "" && i < len(c.Sections); i++ {
		path := s.path(c.Sections[i])
		if err := replaceFile(path, []byte(c.Sections[i].Scenario.Source)); err != nil {
			return errors.Errorf("--out: cannot write %s: %v", path, withoutPath(err))
		}
	}
	return nil
}
