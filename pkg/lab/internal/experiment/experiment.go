// Package experiment plans the trials of a comparison, and runs them.
package experiment

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/trial"
)

// Experiment is a comparison that is ready to run.
type Experiment struct {
	Plans []*Plan
	// Seed is that of the first of the Runs.
	Seed   uint64
	Runs   int
	Runner trial.Runner
	// RealTime runs one trial at a time, so that none disturbs another.
	RealTime bool
	// Brief discards the time series, which are most of a result's memory.
	Brief bool
	// Archive, unless nil, takes a recording of each flow of the first run.
	Archive Archive
}

// job is one trial, and the section that it fills.
type job struct {
	section  *result.Section
	scenario *scenario.Scenario
	flowSet  flowSet
	run      int
}

// jobs takes the stacks in turn, forwards and then backwards, so that a path
// that drifts over time treats them alike.
func (e *Experiment) jobs(yield func(job, error) bool) {
	for _, plan := range e.Plans {
		ready, err := plan.ready()
		if err != nil {
			yield(job{}, err)
			return
		}
		flowSets := slices.Clone(ready.flowSets)
		for run := range e.Runs {
			for _, c := range flowSets {
				if !yield(job{plan.Section, ready.Section.Scenario, c, run}, nil) {
					return
				}
			}
			slices.Reverse(flowSets)
		}
	}
}

// Length returns the sum of the trials' durations.
func (e *Experiment) Length() (total time.Duration) {
	for _, plan := range e.Plans {
		for range plan.trials * e.Runs {
			// Centuries would overflow, and a progress bar does not need them.
			total = min(total+plan.Section.Scenario.Duration, 1<<62)
		}
	}
	return total
}

// Run fills the plans' sections. Progress may be called from any goroutine.
func (e *Experiment) Run(ctx context.Context, progress func(time.Duration)) error {
	for _, plan := range e.Plans {
		for _, row := range plan.Section.Rows {
			row.Samples = make([]result.Sample, e.Runs)
		}
	}
	workers := runtime.GOMAXPROCS(0)
	if e.RealTime {
		workers = 1
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	var group sync.WaitGroup
	slots := make(chan struct{}, workers)
	for j, err := range e.jobs {
		if err != nil {
			fail(err)
		}
		slots <- struct{}{}
		if ctx.Err() != nil {
			break
		}
		files, err := e.createRecordings(j)
		if err != nil {
			fail(err)
			break
		}
		group.Go(func() {
			defer func() { <-slots }()
			if err := files.finish(e.do(ctx, j, files, progress)); err != nil {
				fail(err)
			}
		})
	}
	group.Wait()
	return context.Cause(ctx)
}

func (e *Experiment) do(ctx context.Context, j job, files recordings, progress func(time.Duration)) error {
	s, seed := j.scenario, e.Seed+uint64(j.run)
	run, err := e.Runner(ctx, trial.Trial{Scenario: s, Flows: j.flowSet.flows, Seed: seed, Progress: progress, Recordings: files.writers()})
	if err != nil {
		return errors.WithMessagef(err, "scenario %s, seed %d", j.section.Name(), seed)
	}
	for _, row := range j.flowSet.rows {
		j.section.Rows[row].Samples[j.run] = result.Measure(run, row, j.run == 0 && !e.Brief)
	}
	return nil
}
