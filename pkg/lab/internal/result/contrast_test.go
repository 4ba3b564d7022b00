package result

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/lab/internal/scenario"
)

// noisySweep has 40 points of three runs, with 5% of noise. Stack b's goodput is
// a's times the factor.
func noisySweep(t *testing.T, random *rand.Rand, factor float64) *Comparison {
	link, err := new(scenario.Loader).FromFlags(nil)
	require.NoError(t, err)
	c := &Comparison{Runs: 3}
	for range 40 {
		s := &Section{Scenario: link, keys: []Key{{Metric: Goodput}}}
		for i, mean := range []float64{10, 10 * factor} {
			name := string(rune('a' + i))
			row := &Row{Stack: name, Plugins: []string{name}, Samples: make([]Sample, c.Runs)}
			for run := range row.Samples {
				row.Samples[run].Figures[Goodput] = mean + 0.5*random.NormFloat64()
			}
			s.AddRow(row)
		}
		c.Sections = append(c.Sections, s)
	}
	return c
}

func TestManyPointsManufactureNoWinnerAndHideNoRealOne(t *testing.T) {
	random, fooled := rand.New(rand.NewPCG(1, 0)), 0
	for range 100 {
		if counts := noisySweep(t, random, 1).Summary().Stacks[0].Tallies[0].Counts; counts[Better]+counts[Worse] > 0 {
			fooled++
		}
	}
	require.LessOrEqual(t, fooled, 10, "5 are expected, and 87 without the correction")

	counts := noisySweep(t, random, 1.5).Summary().Stacks[0].Tallies[0].Counts
	require.GreaterOrEqual(t, counts[Better], 38)
	require.Zero(t, counts[Worse])
}

func TestChange(t *testing.T) {
	for want, c := range map[string]Contrast{
		"+2.5%": {Value: 41, Other: 40}, "-25%": {Value: 3, Other: 4}, "×3.3": {Value: 10, Other: 3},
		"÷500": {Value: 0.2, Other: 100}, "-100%": {Other: 1}, "from 0": {Value: 1}, "0%": {},
	} {
		require.Equal(t, want, c.Change())
	}
}
