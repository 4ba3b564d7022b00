package experiment_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/lab/internal/experiment"
	"github.com/porous-go/porous/pkg/lab/internal/record"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/trial"
	"github.com/porous-go/porous/plugins"
)

func TestRealTimeRunsAlternateTheStacksAndProgressAddsUp(t *testing.T) {
	s, err := new(scenario.Loader).FromFlags([]scenario.Flag{{Name: "duration", Value: "250ms"}})
	require.NoError(t, err)
	stacks := make([]trial.Stack, 2)
	for i, text := range []string{"aimd", "default"} {
		stacks[i], err = trial.ParseStack(plugins.Catalog(), text)
		require.NoError(t, err)
	}
	plan, err := experiment.NewPlan(plugins.Catalog(), s, stacks, nil, false)
	require.NoError(t, err)

	var (
		order  []string
		passed time.Duration
	)
	e := experiment.Experiment{Plans: []*experiment.Plan{plan}, Seed: 7, Runs: 3, RealTime: true}
	e.Runner = func(ctx context.Context, t trial.Trial) (*record.Run, error) {
		order = append(order, fmt.Sprint(t.Flows[0].Uses.Text, t.Seed))
		return trial.Simulate(ctx, t)
	}
	require.NoError(t, e.Run(t.Context(), func(d time.Duration) { passed += d }))

	require.Equal(t, []string{"aimd7", "default7", "default8", "aimd8", "aimd9", "default9"}, order)
	require.Equal(t, []time.Duration{1500 * time.Millisecond, 1500 * time.Millisecond}, []time.Duration{passed, e.Length()})
}
