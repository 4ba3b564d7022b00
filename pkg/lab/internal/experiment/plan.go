package experiment

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/sweep"
	"github.com/porous-go/porous/pkg/lab/internal/trial"
	"github.com/porous-go/porous/pkg/plugin"
)

// Plan is how one scenario is to be run.
type Plan struct {
	// Section has a row for each stack, which running fills.
	Section *result.Section
	// Tuned has the keys of the settings that some compared stack took.
	Tuned []string

	flowSets []flowSet
	trials   int
	// rebuild makes a shelved plan again.
	rebuild func() (*Plan, error)
}

// Shelve frees what only running needs, until then, so that a sweep's memory hardly grows with its
// points. rebuild must return the same plan.
func (p *Plan) Shelve(rebuild func() (*Plan, error)) {
	p.Section.Scenario = p.Section.Scenario.Outline()
	p.flowSets = nil
	p.rebuild = rebuild
}

// ready returns a plan that can run.
func (p *Plan) ready() (*Plan, error) {
	if p.rebuild == nil {
		return p, nil
	}
	return p.rebuild()
}

// flowSet is the flows of one trial, and the rows that they count for.
type flowSet struct {
	flows []trial.Flow
	rows  []int
}

// NewPlan gives each stack the scenario's open flows, in turn or else all at
// once. If every flow names its own stack, it compares those. Each compared stack
// takes the settings of the plugins that it has.
func NewPlan(catalog plugin.Catalog, s *scenario.Scenario, stacks []trial.Stack, settings sweep.Point, together bool) (*Plan, error) {
	var open, fixed []trial.Flow
	for _, f := range s.Flows {
		if f.Stack == "" {
			open = append(open, trial.Flow{Flow: f})
			continue
		}
		stack, err := trial.ParseStack(catalog, f.Stack)
		if err != nil {
			return nil, errors.WithMessagef(err, "%s: the flow's stack", f.Where)
		}
		if s.Compares(f) {
			stack, err = stack.Tune(catalog, settings)
			if err != nil {
				return nil, err
			}
		}
		fixed = append(fixed, trial.Flow{Flow: f, Uses: stack, Row: record.Background})
	}

	p := &Plan{Section: &result.Section{Scenario: s, Together: together || open == nil}}
	if open == nil {
		p.compareFixed(fixed)
		return p, nil
	}
	for i, stack := range stacks {
		stack, err := stack.Tune(catalog, settings)
		if err != nil {
			return nil, err
		}
		if i == 0 || !together {
			p.flowSets = append(p.flowSets, flowSet{})
		}
		c := &p.flowSets[len(p.flowSets)-1]
		p.addRow(c, stack)
		for _, f := range open {
			f.Uses = stack
			f.Row = i
			c.flows = append(c.flows, f)
		}
	}
	for i := range p.flowSets {
		p.flowSets[i].flows = append(p.flowSets[i].flows, fixed...)
	}
	p.trials = len(p.flowSets)
	if p.Flows() > scenario.MaxFlows {
		return nil, errors.Errorf("--versus would put %d flows on the link of %s, and the most is %d; compare fewer stacks",
			p.Flows(), s.Name, scenario.MaxFlows)
	}
	return p, nil
}

// compareFixed gives a row to each stack that has a forward flow.
func (p *Plan) compareFixed(flows []trial.Flow) {
	c := flowSet{flows: flows}
	rowOf := func(f trial.Flow) int {
		return slices.IndexFunc(p.Section.Rows, func(r *result.Row) bool { return r.Stack == f.Uses.Text })
	}
	for _, f := range flows {
		if !f.Reverse && rowOf(f) < 0 {
			p.addRow(&c, f.Uses)
		}
	}
	for i, f := range flows {
		if row := rowOf(f); row >= 0 {
			flows[i].Row = row
		}
	}
	p.flowSets = []flowSet{c}
	p.trials = 1
}

func (p *Plan) addRow(c *flowSet, stack trial.Stack) {
	c.rows = append(c.rows, len(p.Section.Rows))
	p.Section.AddRow(&result.Row{Stack: stack.Text, Plugins: stack.Plugins(), Handshake: stack.Handshake(), Tuned: stack.Tuned != nil})
	p.Tuned = append(p.Tuned, stack.Tuned...)
}

// Flows returns how many flows run at once.
func (p *Plan) Flows() int { return len(p.flowSets[0].flows) }
