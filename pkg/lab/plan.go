package lab

import (
	"slices"
	"strconv"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/experiment"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/sweep"
	"github.com/porous-go/porous/pkg/lab/internal/trial"
)

// planner makes a plan for each scenario at each point.
type planner struct {
	*comparer
	loader scenario.Loader
	parsed []trial.Stack
	// open says that some scenario has a flow without a stack, which the parsed ones fill.
	open bool
	// lacking has, for each flag, what it would need to make a difference. That is
	// empty once it has made one at some point.
	lacking map[string]string
}

func (c *comparer) plans() ([]*experiment.Plan, error) {
	sources := c.scenarios
	if len(sources) == 0 {
		sources = []string{""}
	}
	points, err := c.sweep.points(len(sources), c.seed)
	if err != nil {
		return nil, err
	}
	p := &planner{comparer: c, loader: scenario.Loader{Catalog: c.catalog}, lacking: map[string]string{}}
	for _, name := range c.gates.outdated {
		p.loader.Replace(name, c.gates.saved.Source(name))
		c.warnings = append(c.warnings, "the built-in "+name+" has changed since the results of --against were saved, so it runs as it was then")
	}
	if err := p.parseStacks(); err != nil {
		return nil, err
	}
	if results := len(sources) * len(points) * len(p.parsed); len(points) > 1 && results > maxSweepRuns/c.runs {
		return nil, errors.Errorf("--sweep: %d results of %d runs each are too many, and the most is %d runs in all; use fewer points, stacks or runs",
			results, c.runs, maxSweepRuns)
	}

	var (
		plans []*experiment.Plan
		names []string
	)
	for i, source := range sources {
		own, err := p.planPoints(source, points)
		if err != nil {
			return nil, err
		}
		// An edited copy of a built-in scenario still bears its name.
		name := own[0].Section.Scenario.Name
		if slices.Contains(names, name) {
			name += " (" + strconv.Itoa(i+1) + ")"
		}
		for _, plan := range own {
			plan.Section.Scenario.Name = name
		}
		plans = append(plans, own...)
		names = append(names, name)
	}
	if !p.open && len(c.stacks) > 0 {
		return nil, errors.Errorf("every flow of %s names its own stack, so %s would not run; name no stacks, or remove a flow's",
			c.scenarios[0], p.parsed[0].Text)
	}
	if p.open && len(c.stacks) == 0 {
		c.stacks = defaultStacks
	}
	return plans, p.checkEffects()
}

func (p *planner) noteEffects(s *scenario.Scenario, flags []scenario.Flag) {
	for _, f := range flags {
		if need, seen := p.lacking[f.Name]; !seen || need != "" {
			p.lacking[f.Name] = s.Lacks(f.Name)
		}
	}
}

// checkEffects refuses to sweep a flag that makes no difference anywhere, since every
// value would give the same result. Of such a flag with one value it only warns.
func (p *planner) checkEffects() error {
	for _, axis := range p.sweep.axes {
		if need := p.lacking[axis.Key]; need != "" {
			return errors.Errorf("--sweep %s: every value would give the same result; it needs %s", axis.Key, need)
		}
	}
	for _, f := range p.overrides {
		if need := p.lacking[f.Name]; need != "" {
			p.warnings = append(p.warnings, "--"+f.Name+" has no effect; it needs "+need)
		}
	}
	return nil
}

func (p *planner) parseStacks() error {
	texts := p.stacks
	if len(texts) == 0 {
		texts = defaultStacks
	}
	for i, text := range texts {
		stack, err := trial.ParseStack(p.catalog, text)
		if err != nil {
			// Text that does not parse is not quoted, since any part of it may be secret.
			return errors.WithMessagef(err, "stack %d", i+1)
		}
		p.parsed = append(p.parsed, stack)
	}
	return nil
}

func (p *planner) planPoints(source string, points []sweep.Point) ([]*experiment.Plan, error) {
	if p.sweep.sampled {
		for _, corner := range p.sweep.corners() {
			if _, err := p.plan(source, corner); err != nil {
				return nil, err
			}
		}
	}
	plans := make([]*experiment.Plan, len(points))
	for i, point := range points {
		var err error
		plans[i], err = p.plan(source, point)
		if err != nil {
			return nil, err
		}
		if len(points) > 1 {
			plans[i].Shelve(func() (*experiment.Plan, error) { return p.plan(source, point) })
		}
	}
	return plans, nil
}

// plan plans one point. An empty source is the link that flags describe.
func (p *planner) plan(source string, point sweep.Point) (*experiment.Plan, error) {
	swept, settings := splitPoint(point)
	flags := slices.Concat(p.overrides, asFlags(swept))
	s, err := p.load(source, flags)
	if err != nil && swept != nil {
		return nil, errors.WithMessagef(err, "--sweep at %v", swept)
	} else if err != nil {
		return nil, err
	}
	p.noteEffects(s, flags)
	for _, warning := range s.Warnings {
		if !slices.Contains(p.warnings, warning) {
			p.warnings = append(p.warnings, warning)
		}
	}
	plan, err := experiment.NewPlan(p.catalog, s, p.parsed, settings, p.versus)
	if err != nil {
		return nil, err
	}

	line := commandLine{flags: flags}
	if len(p.scenarios) > 0 {
		line.scenarios = []string{source}
	}
	if s.Open() {
		p.open = true
		for _, stack := range p.parsed {
			line.stacks = append(line.stacks, stack.Text)
		}
	}
	for _, setting := range settings {
		if slices.Contains(plan.Tuned, setting.Key) {
			line.sweep = append(line.sweep, "--sweep", setting.Key+"="+setting.Value)
		}
	}
	plan.Section.Point = point
	plan.Section.Command = p.command(line)
	return plan, p.checkPath(plan)
}

func (p *planner) load(source string, flags []scenario.Flag) (*scenario.Scenario, error) {
	if len(p.scenarios) == 0 {
		return p.loader.FromFlags(flags)
	}
	return p.loader.Load(source, flags)
}

// checkPath refuses what real sockets cannot do.
func (c *comparer) checkPath(plan *experiment.Plan) error {
	switch s := plan.Section.Scenario; {
	case !c.simulated() && s.NeedsSimulator():
		return errors.Errorf("in %s, tick, clock and move need the simulator; leave them out, or --udp and --remote", s.Name)
	case !c.simulated() && s.HasServer():
		return errors.Errorf("in %s, a flow's server needs the simulator; leave it out, or --udp and --remote", s.Name)
	case c.remote == "":
	case s.Replays():
		return errors.New("--remote cannot replay, since the server would need the recording to check its messages; use the simulator or --udp")
	case s.Warmup > 0:
		return errors.New("--remote cannot leave out a warmup, since the server counts the whole run; use the simulator or --udp")
	case s.Shaped || slices.ContainsFunc(s.Flows, func(f scenario.Flow) bool { return f.Reverse }):
		return errors.Errorf("--remote cannot run %s; use a scenario with no link, extra delay or reverse flow", s.Name)
	case plan.Flows() > trial.MaxRemoteFlows:
		return errors.Errorf("--remote cannot run %d flows at once; a server takes %d", plan.Flows(), trial.MaxRemoteFlows)
	}
	return nil
}
