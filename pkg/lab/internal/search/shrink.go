package search

import (
	"context"
	"slices"
)

// A simpler scenario shows the same fault if it keeps this much of the severity.
const sameFault = 0.5

// investigate shrinks a lead, and confirms it on seeds that had no part in that. It returns nil for
// one that was due to chance.
func (s *Search) investigate(ctx context.Context, l lead) (*Finding, error) {
	first, err := s.run(ctx, l.point, s.Seed+1, shrinkRuns)
	if err != nil || first.severity(l.metric).Mean < 1 {
		return nil, err
	}
	enough := max(sameFault*first.severity(l.metric).Mean, 1)
	steps, err := s.Space.shrink(l.point, func(p point) (bool, error) {
		if !p.measures(l.metric) {
			return false, nil
		}
		o, err := s.run(ctx, p, s.Seed+1, shrinkRuns)
		return err == nil && o.severity(l.metric).Mean >= enough, err
	})
	if err != nil {
		return nil, err
	}
	// Shrinking ends at the edge of a fault, where other seeds may miss it.
	for _, p := range slices.Compact([]point{steps[len(steps)-1], steps[len(steps)/2], steps[0]}) {
		o, err := s.run(ctx, p, s.ConfirmSeed(), ConfirmRuns)
		if err != nil {
			return nil, err
		}
		if o.confirms(l.metric) {
			return newFinding(o, l.metric), nil
		}
	}
	return nil, nil
}

// shrink simplifies one axis after another, for as long as the scenario shows the fault.
// It returns p and each simpler scenario that it went through.
func (s *Space) shrink(p point, shows func(point) (bool, error)) ([]point, error) {
	steps, tried := []point{p}, map[point]bool{p: true}
	// What one axis loses may let an earlier one lose more, so there is a second pass.
	for range 2 {
		for a := axes - 1; a >= 0; a-- {
			for _, simpler := range s.simpler(p, a) {
				if tried[simpler] || !simpler.valid() {
					continue
				}
				tried[simpler] = true
				ok, err := shows(simpler)
				if err != nil {
					return nil, err
				}
				if ok {
					p = simpler
					steps = append(steps, simpler)
					break
				}
			}
		}
	}
	return steps, nil
}

// simpler returns p with simpler values of an axis, the simplest first. Players keep their
// share of the link, which is often what a fault needs.
func (s *Space) simpler(p point, a axis) []point {
	values := []value{s.plain[a]}
	switch {
	case a <= downloads:
		values = append(values, s.nearest(a, 1), s.nearest(a, p.at(a)/3))
		values = slices.DeleteFunc(values, func(v value) bool { return v.number >= p.at(a) })
	case a == rate && p.has(players):
		return nil
	}
	var points []point
	for _, v := range values {
		points = append(points, s.with(p, a, v, true))
	}
	return points
}
