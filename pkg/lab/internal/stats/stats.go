// Package stats is the lab's arithmetic. Throughout, NaN stands for a figure
// that does not apply.
package stats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Estimate is a mean over runs.
type Estimate struct {
	Mean float64
	// Margin is half the width of the mean's 95% interval, by Student's t. It
	// is NaN for fewer than two runs.
	Margin float64
}

// Known reports whether the figure applies.
func (e Estimate) Known() bool { return !math.IsNaN(e.Mean) }

// Summarize estimates the mean of the samples that are not NaN.
func Summarize(samples []float64) Estimate { return estimate(samples, 0.05) }

// Difference estimates the mean of a - b, pairing the samples that share a seed.
// Its interval is widened so that it holds together with those of all the other
// comparisons that might have been picked (Bonferroni's correction).
func Difference(a, b []float64, comparisons int) Estimate {
	differences := make([]float64, len(a))
	for i := range a {
		differences[i] = a[i] - b[i]
	}
	return estimate(differences, 0.05/float64(comparisons))
}

// PairedTest estimates the mean of a - b, pairing the samples that share a seed,
// and returns the p-value of Student's t-test that it is zero. That is NaN for
// fewer than two pairs.
//
// Samples that move in steps of granularity can differ by the same amount in a few runs, by luck,
// and so seem free of noise. The test adds the variance of that rounding.
func PairedTest(a, b []float64, granularity float64) (difference Estimate, chance float64) {
	difference = Difference(a, b, 1)
	switch {
	case math.IsNaN(difference.Margin):
		return difference, math.NaN()
	case difference.Mean == 0:
		return difference, 1
	case difference.Margin == 0 && granularity == 0:
		return difference, 0
	}
	pairs := 0.0
	for i := range a {
		if !math.IsNaN(a[i] - b[i]) {
			pairs++
		}
	}
	t := distuv.StudentsT{Sigma: 1, Nu: pairs - 1}
	standardError := math.Hypot(difference.Margin/t.Quantile(0.975), granularity/math.Sqrt(6*pairs))
	return difference, 2 * t.Survival(math.Abs(difference.Mean)/standardError)
}

// DiscoveryCut returns the largest p-value to accept so that, of those accepted,
// at most the share rate is expected to be chance (Benjamini and Hochberg, 1995).
// It is negative if none may be.
func DiscoveryCut(chances []float64, rate float64) float64 {
	chances = slices.DeleteFunc(slices.Clone(chances), math.IsNaN)
	slices.Sort(chances)
	for i, chance := range slices.Backward(chances) {
		if chance <= rate*float64(i+1)/float64(len(chances)) {
			return chance
		}
	}
	return -1
}

func estimate(samples []float64, risk float64) Estimate {
	samples = slices.DeleteFunc(slices.Clone(samples), math.IsNaN)
	switch len(samples) {
	case 0:
		return Estimate{math.NaN(), math.NaN()}
	case 1:
		return Estimate{samples[0], math.NaN()}
	}
	if slices.Min(samples) == slices.Max(samples) {
		return Estimate{samples[0], 0}
	}
	n := float64(len(samples))
	mean, deviation := stat.MeanStdDev(samples, nil)
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(1 - risk/2)
	return Estimate{mean, t * deviation / math.Sqrt(n)}
}

// Jain returns Jain's fairness index: 1 for equal shares, 1/n if one of n has
// everything, and NaN where there is nothing to share or nobody to share with.
func Jain(shares []float64) float64 {
	if len(shares) < 2 {
		return math.NaN()
	}
	var sum, squares float64
	for _, x := range shares {
		sum += x
		squares += x * x
	}
	return sum * sum / (float64(len(shares)) * squares)
}
