package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/plot"

	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/sweep"
)

// maxTicks is how many labels fit along half the page.
const maxTicks = 6

// scale places a dimension's values along an axis.
type scale struct {
	label string
	// levels are the values, in rising order if they are quantities.
	levels []string
	place  map[string]float64
	ticks  plot.ConstantTicks
	// quantity says that values between two levels make sense.
	quantity bool
}

// evenScale puts the levels at 0, 1, 2 and so on, and labels at most so many.
func evenScale(d result.Dimension, labels int) scale {
	s := scale{label: d.Name, levels: d.Levels(), place: map[string]float64{}}
	label := func(level string) string { return shorten(level, 16) }
	if unit, numbers := sweep.Quantities(s.levels); unit != nil {
		for i, level := range s.levels {
			s.place[level] = numbers[i]
		}
		slices.SortStableFunc(s.levels, func(a, b string) int { return cmp.Compare(s.place[a], s.place[b]) })
		s.quantity = true
		label = func(level string) string { return unit.Label(s.place[level]) }
	}
	stride := (len(s.levels) + labels - 1) / labels
	for i, level := range s.levels {
		if i%stride == 0 {
			s.ticks = append(s.ticks, plot.Tick{Value: float64(i), Label: label(level)})
		}
		s.place[level] = float64(i)
	}
	return s
}

// newScale is linear or logarithmic where that keeps the levels apart, and else even.
func newScale(d result.Dimension, sampled bool) scale {
	s := evenScale(d, maxTicks)
	unit, numbers := sweep.Quantities(s.levels)
	if unit == nil || numbers[0] == numbers[len(numbers)-1] {
		return s
	}
	least, most := numbers[0], numbers[len(numbers)-1]
	warp := func(x float64) float64 { return x }
	ticks := roundTicks(least, most)
	if least > 0 && most >= 10*least && (d.Logarithmic || !sampled) {
		// A sample stops just short of its range's ends, which deserve their labels.
		warp, ticks = math.Log10, decadeTicks(least/1.1, most*1.1)
	}
	few := len(numbers) <= maxTicks
	for i := 1; few && i < len(numbers); i++ {
		if warp(numbers[i])-warp(numbers[i-1]) < (warp(most)-warp(least))/10 {
			s.label += " (not to scale)"
			return s
		}
	}
	s.ticks = nil
	for i, level := range s.levels {
		s.place[level] = warp(numbers[i])
		if few {
			s.ticks = append(s.ticks, plot.Tick{Value: s.place[level], Label: unit.Label(numbers[i])})
		}
	}
	for i := 0; !few && i < len(ticks); i += (len(ticks) + maxTicks - 1) / maxTicks {
		s.ticks = append(s.ticks, plot.Tick{Value: warp(ticks[i].Value), Label: unit.Label(ticks[i].Value)})
	}
	return s
}

// decadeTicks returns the values from least to most that start with 1 or 3.
func decadeTicks(least, most float64) (ticks []plot.Tick) {
	for decade := math.Pow(10, math.Floor(math.Log10(least))); decade <= most; decade *= 10 {
		for _, value := range []float64{decade, 3 * decade} {
			if value >= least && value <= most && (value == decade || most < 3000*least) {
				ticks = append(ticks, plot.Tick{Value: value})
			}
		}
	}
	return ticks
}

// apply sets up an axis, with a margin at each end that is a share of its length.
func (s scale) apply(axis *plot.Axis, margin float64) {
	least, most := s.place[s.levels[0]], s.place[s.levels[len(s.levels)-1]]
	margin *= cmp.Or(most-least, 1)
	axis.Min = least - margin
	axis.Max = most + margin
	axis.Tick.Marker = s.ticks
	axis.Label.Text = s.label
}
