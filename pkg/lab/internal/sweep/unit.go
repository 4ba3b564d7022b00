package sweep

import (
	"strconv"

	"github.com/porous-go/porous/pkg/lab/internal/units"
)

// Unit is a kind of quantity that an axis can run over.
type Unit struct {
	parse func(string) (float64, error)
	// Label writes a value for a plot.
	Label func(float64) string
	// multiples rise in size. Flags and plugins' settings both read their suffixes.
	multiples []multiple
	whole     bool
}

type multiple struct {
	size   float64
	suffix string
}

var allUnits = []*Unit{
	{parse: units.Number, Label: units.FormatNumber, multiples: []multiple{{1, ""}}},
	{parse: units.Share, Label: units.FormatShare, multiples: []multiple{{0.01, "%"}}},
	{parse: asFloat(units.Duration), Label: ofFloat(units.FormatDuration), multiples: []multiple{{1e6, "ms"}, {1e9, "s"}}, whole: true},
	{parse: units.Frequency, Label: func(hz float64) string { return units.FormatNumber(hz) + " Hz" }, multiples: []multiple{{1, "Hz"}}},
	{parse: units.Rate, Label: units.FormatRate, multiples: []multiple{{1e3, "kbit"}, {1e6, "mbit"}, {1e9, "gbit"}}},
	{parse: asFloat(units.Size), Label: ofFloat(units.FormatSize), multiples: []multiple{{1, "B"}, {1e3, "kB"}, {1e6, "MB"}}, whole: true},
	{parse: asFloat(units.Packets), Label: ofFloat(units.FormatPackets), multiples: []multiple{{1, "p"}}, whole: true},
	{parse: units.BDPs, Label: units.FormatBDPs, multiples: []multiple{{1, "bdp"}}},
}

func asFloat[T ~int | ~int64](parse func(string) (T, error)) func(string) (float64, error) {
	return func(text string) (float64, error) {
		x, err := parse(text)
		return float64(x), err
	}
}

func ofFloat[T ~int | ~int64](format func(T) string) func(float64) string {
	return func(x float64) string { return format(T(x)) }
}

// Quantities reads values that share a unit. The unit is nil if they do not.
func Quantities(values []string) (*Unit, []float64) {
	for _, unit := range allUnits {
		if numbers, ok := unit.parseAll(values); ok {
			return unit, numbers
		}
	}
	return nil, nil
}

func (u *Unit) parseAll(values []string) ([]float64, bool) {
	numbers := make([]float64, len(values))
	for i, value := range values {
		var err error
		numbers[i], err = u.parse(value)
		if err != nil {
			return nil, false
		}
	}
	return numbers, true
}

// format writes x as a user would type it, to three digits.
func (u *Unit) format(x float64) string {
	best := u.multiples[0]
	for _, m := range u.multiples {
		if x >= m.size {
			best = m
		}
	}
	return strconv.FormatFloat(units.Round(x/best.size, 3), 'f', -1, 64) + best.suffix
}
