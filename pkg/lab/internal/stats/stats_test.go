package stats_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/lab/internal/stats"
)

func TestHistogramAgreesWithSorting(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var (
		halves [2]stats.Histogram
		all    stats.Histogram
		times  []float64
		sum    float64
	)
	for i := range 10_000 {
		d := time.Duration(math.Exp(r.Float64() * 28))
		halves[i%2].Add(d)
		times = append(times, float64(d)/1e6)
		sum += float64(d) / 1e6
	}
	all.Merge(&halves[0])
	all.Merge(&stats.Histogram{})
	all.Merge(&halves[1])
	slices.Sort(times)

	require.InEpsilon(t, sum/10_000, all.Mean(), 1e-9)
	for percent := 1; percent <= 100; percent++ {
		require.InEpsilon(t, times[percent*100-1], all.Quantile(float64(percent)/100), 0.0005, "p%d", percent)
	}
}

func TestHistogramEdges(t *testing.T) {
	var h stats.Histogram
	require.True(t, math.IsNaN(h.Quantile(0.5)) && math.IsNaN(h.Mean()))
	h.Add(25 * time.Millisecond)
	require.Equal(t, 25.0, h.Quantile(0.5))
	h.Add(-1)
	h.Add(math.MaxInt64)
	require.Zero(t, h.Quantile(0))
	require.InEpsilon(t, math.MaxInt64/1e6, h.Quantile(1), 0.0005)
}

func TestIntervalFollowsStudentsT(t *testing.T) {
	// The deviation is √2.5, and the t tables give 2.776 for 4 degrees of freedom.
	e := stats.Summarize([]float64{1, 2, math.NaN(), 3, 4, 5})
	require.Equal(t, 3.0, e.Mean)
	require.InDelta(t, 2.776*math.Sqrt(2.5/5), e.Margin, 0.001)

	require.True(t, math.IsNaN(stats.Summarize([]float64{1}).Margin))
	require.True(t, math.IsNaN(stats.Summarize([]float64{math.NaN()}).Mean))
	require.Equal(t, stats.Estimate{Mean: 0.1}, stats.Summarize([]float64{0.1, 0.1, 0.1}))
}

func TestPairingCancelsWhatSeedsShare(t *testing.T) {
	a, b := []float64{11, 52, 93, 24, 75}, []float64{10, 50, 90, 20, 70}
	require.InDelta(t, 2.776*math.Sqrt(0.5), stats.Difference(a, b, 1).Margin, 0.001)
	// Five comparisons call for the 99% point, 4.604.
	require.InDelta(t, 4.604*math.Sqrt(0.5), stats.Difference(a, b, 5).Margin, 0.001)
}

func TestJain(t *testing.T) {
	require.Equal(t, []float64{1, 0.25, 0.8}, []float64{
		stats.Jain([]float64{3, 3, 3}), stats.Jain([]float64{7, 0, 0, 0}), stats.Jain([]float64{1, 3}),
	})
	require.True(t, math.IsNaN(stats.Jain([]float64{1})) && math.IsNaN(stats.Jain([]float64{0, 0})))
}

func TestPairedTestAgreesWithTheClosedFormForThreePairs(t *testing.T) {
	// The differences 1, 2, 3 give t = 2√3, and two degrees of freedom p = 1 - t/√(2+t²).
	_, chance := stats.PairedTest([]float64{11, 22, math.NaN(), 33}, []float64{10, 20, 5, 30}, 0)
	require.InEpsilon(t, 1-math.Sqrt(12.0/14), chance, 1e-6)

	// One step of a coarse figure, three times over, gives t = √18 and no certainty.
	_, chance = stats.PairedTest([]float64{5, 7, 6}, []float64{4, 6, 5}, 1)
	require.InEpsilon(t, 1-math.Sqrt(18.0/20), chance, 1e-6)
}

func TestDiscoveryCutTightensWithTheNumberOfTests(t *testing.T) {
	require.Equal(t, 0.03, stats.DiscoveryCut([]float64{0.5, 0.03, 0.001, math.NaN(), 0.026}, 0.05))
	require.Negative(t, stats.DiscoveryCut([]float64{0.5, 0.03, 0.9}, 0.05))
}
