package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/porous-go/porous/pkg/lab/internal/sweep"
	"github.com/porous-go/porous/pkg/lab/internal/trial"
	"github.com/porous-go/porous/pkg/plugin"
)

const (
	// A space in which so many draws in a row give no scenario counts as empty.
	maxDraws = 10_000
	// Players alone mostly get a link of which they take at least this. A roomier one hides faults.
	busyLoad = 0.1
)

// Space is the scenarios that a search may try.
type Space struct {
	values [axes][]value
	plain  point
}

// NewSpace takes texts such as "loss=0%..2%" and "aqm=codel,fq_codel".
func NewSpace(catalog plugin.Catalog, narrowings []string) (*Space, error) {
	var given [axes]*sweep.Axis
	for _, text := range narrowings {
		narrowing, err := parseNarrowing(text)
		a := slices.Index(Keys(), narrowing.Key)
		switch {
		case err != nil:
			return nil, errors.WithMessagef(err, "%.60s", text)
		case a < 0:
			return nil, errors.Errorf("unknown key %.40q; the keys are %s", narrowing.Key, strings.Join(Keys(), ", "))
		case given[a] != nil:
			return nil, errors.Errorf("%s is narrowed twice; keep one", narrowing.Key)
		}
		given[a] = &narrowing
	}
	s := new(Space)
	for a := range axes {
		texts, err := a.narrow(given[a])
		if err != nil {
			return nil, errors.WithMessage(err, abouts[a].key)
		}
		for _, text := range texts {
			if a == cross && text != abouts[a].plain {
				_, err = trial.ParseStack(catalog, text)
			}
			if err == nil {
				s.values[a] = append(s.values[a], a.value(text))
			} else if given[a] != nil { // otherwise the catalog only lacks one of ours
				return nil, errors.WithMessage(err, abouts[a].key)
			}
		}
		slices.SortFunc(s.values[a], func(v, w value) int { return cmp.Compare(v.number, w.number) })
		s.plain[a] = s.nearest(a, plainest.at(a))
	}
	return s, nil
}

// parseNarrowing also takes a range whose ends are the same, as a list of one.
func parseNarrowing(text string) (sweep.Axis, error) {
	narrowing, err := sweep.ParseAxis(text)
	if v := narrowing.Values; err != nil && strings.Contains(text, "..") && len(v) == 2 && v[0] == v[1] {
		return sweep.Axis{Key: narrowing.Key, Values: v[:1]}, nil
	}
	return narrowing, err
}

// narrow returns the values that a narrowing leaves.
func (a axis) narrow(narrowing *sweep.Axis) ([]string, error) {
	ladder := strings.Fields(abouts[a].ladder)
	if narrowing == nil && abouts[a].usual == "" {
		return ladder, nil
	}
	if narrowing == nil {
		usual, err := sweep.ParseAxis(abouts[a].key + "=" + abouts[a].usual)
		if err != nil {
			return nil, err
		}
		narrowing = &usual
	}
	if unit, _ := sweep.Quantities(ladder); unit == nil {
		return pickWords(ladder, narrowing.Values)
	}
	first, last := ladder[0], ladder[len(ladder)-1]
	for _, text := range narrowing.Values {
		unit, x := sweep.Quantities([]string{first, text, last})
		if unit == nil || x[1] < x[0] || x[1] > x[2] || a <= downloads && x[1] != math.Round(x[1]) {
			return nil, errors.Errorf("%.40q will not do; write values from %s to %s", text, first, last)
		}
	}
	if !narrowing.IsRange() {
		return narrowing.Values, nil
	}
	low, high := a.value(narrowing.Values[0]), a.value(narrowing.Values[1])
	between := slices.DeleteFunc(ladder, func(text string) bool {
		x := a.value(text).number
		return x <= low.number || x >= high.number
	})
	return append(between, narrowing.Values...), nil
}

func pickWords(ladder, words []string) ([]string, error) {
	among := func(words []string, word string) bool {
		return slices.ContainsFunc(words, func(other string) bool { return strings.EqualFold(word, other) })
	}
	for _, word := range words {
		if !among(ladder, word) {
			return nil, errors.Errorf("%.40q is unknown; write some of %s", word, strings.Join(ladder, ","))
		}
	}
	return slices.DeleteFunc(ladder, func(word string) bool { return !among(words, word) }), nil
}

func (a axis) value(text string) value {
	if unit, x := sweep.Quantities([]string{text}); unit != nil {
		return value{text, x[0]}
	}
	return value{text, float64(slices.Index(strings.Fields(abouts[a].ladder), text))}
}

func (s *Space) nearest(a axis, x float64) value {
	return slices.MinFunc(s.values[a], func(v, w value) int { return cmp.Compare(math.Abs(v.number-x), math.Abs(w.number-x)) })
}

// extremes returns a scenario for each value, with the largest values of the other axes. Any
// number of flows can run, so each has one player and one download.
func (s *Space) extremes() (points []point) {
	var largest point
	for a, values := range s.values {
		largest[a] = values[len(values)-1]
	}
	largest[players] = players.value("1")
	largest[downloads] = downloads.value("1")
	largest[policeBurst] = s.plain[policeBurst] // since a policer makes the queue plain
	for a := downloads + 1; a < axes; a++ {
		for _, v := range s.values[a] {
			points = append(points, s.with(largest, a, v, false))
		}
	}
	return points
}

func (s *Space) drawValue(a axis, random *rand.Rand) value {
	if random.Float64() < abouts[a].plainChance {
		return s.plain[a]
	}
	return s.values[a][random.IntN(len(s.values[a]))]
}

// draw returns a random scenario that is wanted, or false if the space has none.
func (s *Space) draw(random *rand.Rand, wanted func(point) bool) (point, bool) {
	for range maxDraws {
		var p point
		for a := range axes {
			p[a] = s.drawValue(a, random)
		}
		for tries := 0; !p.hasBulk() && (p.load() < busyLoad || p.load() > 1) && tries < 10; tries++ {
			p[rate] = s.drawValue(rate, random)
		}
		p = s.tidy(p)
		if p.valid() && wanted(p) {
			return p, true
		}
	}
	return point{}, false
}

// with returns p with another value. With sameLoad the link's rate follows the players' traffic.
func (s *Space) with(p point, a axis, v value, sameLoad bool) point {
	before := p.load()
	p[a] = v
	if sameLoad && a != rate && before > 0 && p.load() > 0 {
		p[rate] = s.nearest(rate, p.at(rate)*p.load()/min(before, 0.9)) // so that rounding leaves it under 1
	}
	return s.tidy(p)
}

// tidy makes plain what has no effect, so that one scenario is one point.
func (s *Space) tidy(p point) point {
	if p.at(players) == 0 {
		p[size] = s.plain[size]
		p[hz] = s.plain[hz]
		p[mode] = s.plain[mode]
	}
	if p.at(players) <= 1 {
		p[server] = s.plain[server]
	}
	if p.at(loss) == 0 {
		p[burst] = s.plain[burst]
	}
	if p.at(policeBurst) > 0 {
		p[queue] = s.plain[queue]
		p[aqm] = s.plain[aqm]
	}
	return p
}
