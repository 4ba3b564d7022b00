package sweep

import (
	"math"
	"math/rand/v2"

	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// Sample draws n points as a Latin hypercube: each axis is cut into n equally
// likely parts, and each part is used once, so that chance leaves no wide gap.
func Sample(axes []Axis, n int, seed uint64) []Point {
	points := make([]Point, n)
	for i, a := range axes {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		for j, part := range random.Perm(n) {
			share := (float64(part) + random.Float64()) / float64(n)
			points[j] = append(points[j], Setting{a.Key, a.at(share)})
		}
	}
	return points
}

// Logarithmic reports whether a range is drawn evenly over its ratios, as every
// range is that does not start at zero.
func (a Axis) Logarithmic() bool { return a.IsRange() && a.span.low > 0 }

// at returns the value that lies this share of the way along the axis.
func (a Axis) at(share float64) string {
	if !a.IsRange() {
		return a.Values[min(int(share*float64(len(a.Values))), len(a.Values)-1)]
	}
	s := a.span
	x := s.low + share*(s.high-s.low)
	if a.Logarithmic() {
		x = s.low * math.Pow(s.high/s.low, share)
	}
	// Three digits are easy to type again.
	x = units.Round(x, 3)
	if a.Whole || s.whole {
		x = math.Round(x)
	}
	switch {
	case x <= s.low:
		return a.Values[0]
	case x >= s.high:
		return a.Values[1]
	}
	return s.format(x)
}
