package search

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/porous-go/porous/pkg/lab/internal/result"
)

const (
	// The first scenarios are all random, and so is this share of the later ones.
	randomStart, randomShare = 20, 0.25
	// A parent is skipped in favour of the next worst with this probability.
	skipChance = 0.5
	// Few axes matter to any one fault, so a child can differ in many.
	mutationChance = 0.4
	// leadsPerNiche are kept for each figure.
	leadsPerNiche = 3
	// A child that has been tried is drawn again, so many times at most.
	maxChildren = 50
)

// lead is a scenario in which one figure was worse than the baseline's, in one run.
type lead struct {
	point
	metric   result.Metric
	severity float64
}

// explorer chooses the scenarios to try. It keeps the worst of each niche for each figure, as
// MAP-Elites does, so that one fault does not crowd out the others.
type explorer struct {
	space   *Space
	metrics []result.Metric
	random  *rand.Rand
	tried   map[point]bool
	// leads are in order, from the worst.
	leads []lead
}

func newExplorer(space *Space, metrics []result.Metric, seed uint64) *explorer {
	return &explorer{space: space, metrics: metrics, random: rand.New(rand.NewPCG(seed, 0)), tried: map[point]bool{}}
}

func (e *explorer) wants(p point) bool {
	return !e.tried[p] && slices.ContainsFunc(e.metrics, p.measures)
}

// next returns a scenario that has not been tried, or false if none is left.
func (e *explorer) next() (p point, ok bool) {
	if len(e.tried) >= randomStart && len(e.leads) > 0 && e.random.Float64() >= randomShare {
		for tries := 0; !ok && tries < maxChildren; tries++ {
			p = e.breed()
			ok = p.valid() && e.wants(p)
		}
	}
	if !ok {
		p, ok = e.space.draw(e.random, e.wants)
	}
	if ok {
		e.tried[p] = true
	}
	return p, ok
}

// parent returns one of the worst scenarios for a figure.
func (e *explorer) parent(m result.Metric) (p point) {
	for _, l := range e.leads {
		if l.metric != m {
			continue
		}
		p = l.point
		if e.random.Float64() >= skipChance {
			break
		}
	}
	return p
}

// breed changes some of a parent's values: to those of another parent, by a step or two along
// their ladders, or at random.
func (e *explorer) breed() point {
	m := e.leads[e.random.IntN(len(e.leads))].metric
	p, other := e.parent(m), e.parent(m)
	for a := range axes {
		if e.random.Float64() >= mutationChance {
			continue
		}
		v, values := other[a], e.space.values[a]
		switch e.random.IntN(3) {
		case 0:
			step := []int{-2, -1, 1, 2}[e.random.IntN(4)] * (1 + len(values)/12)
			v = values[min(max(slices.Index(values, p[a])+step, 0), len(values)-1)]
		case 1:
			v = e.space.drawValue(a, e.random)
		}
		p = e.space.with(p, a, v, e.random.IntN(2) == 0)
	}
	return p
}

// offer keeps a lead if it is among the worst of its niche.
func (e *explorer) offer(l lead) {
	e.leads = append(e.leads, l)
	slices.SortStableFunc(e.leads, func(a, b lead) int { return cmp.Compare(b.severity, a.severity) })
	niche, kept := l.niche(), 0
	e.leads = slices.DeleteFunc(e.leads, func(other lead) bool {
		if other.metric != l.metric || other.niche() != niche {
			return false
		}
		kept++
		return kept > leadsPerNiche
	})
}

// take removes and returns up to n leads that are bad enough to be findings. Figures and niches
// that have none among them yet go first, since similar leads often have one cause.
func (e *explorer) take(n int) (taken []lead) {
	for _, alike := range []func(a, b lead) bool{
		func(a, b lead) bool { return a.metric == b.metric || a.niche() == b.niche() },
		func(a, b lead) bool { return a.point == b.point },
	} {
		e.leads = slices.DeleteFunc(e.leads, func(l lead) bool {
			if len(taken) == n || l.severity < 1 || slices.ContainsFunc(taken, func(t lead) bool { return alike(t, l) }) {
				return false
			}
			taken = append(taken, l)
			return true
		})
	}
	return taken
}
