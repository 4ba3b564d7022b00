// Package filter gives authors of congestion controllers windowed minimum and maximum filters, as
// for the RTTs of the last ten seconds or the delivery rates of the last ten rounds.
//
// A filter cuts its span into a few slices and keeps the best sample of each, so
// its size is fixed and it never allocates. Best is always a sample from within
// the span that ends at the latest one. A sample may be forgotten early, by up to
// a quarter of the span, in favour of a better one from just before it.
package filter

import "cmp"

// slices is how many parts of the span have a sample of their own.
const slices = 4

// Min is the minimum of recent values. T is the unit of the span, such as mono.Time or a count of
// rounds. The zero Min is empty.
type Min[T ~int64, V cmp.Ordered] struct{ candidates[T, V] }

// Add takes in a value, and forgets those from more than span before it. Time must
// not run backwards. The span may differ from call to call.
func (f *Min[T, V]) Add(at T, value V, span T) { f.add(at, value, span, -1) }

// Max is the maximum of recent values, and otherwise like [Min].
type Max[T ~int64, V cmp.Ordered] struct{ candidates[T, V] }

// Add is like [Min.Add].
func (f *Max[T, V]) Add(at T, value V, span T) { f.add(at, value, span, +1) }

type sample[T ~int64, V cmp.Ordered] struct {
	at    T
	value V
}

// candidates are the samples that are the best, or will be when older ones expire.
// Each is newer and worse than the one before.
type candidates[T ~int64, V cmp.Ordered] struct {
	kept  [slices + 1]sample[T, V]
	count int
}

// Best returns the minimum or maximum, or zero if there has been no value.
func (c *candidates[T, V]) Best() V { return c.kept[0].value }

// add records a sample. better is what cmp.Compare returns for a better value and a worse one.
func (c *candidates[T, V]) add(at T, value V, span T, better int) {
	for c.count > 0 && cmp.Compare(c.kept[c.count-1].value, value) != better {
		c.count--
	}
	for c.count > 0 && at-c.kept[0].at > span {
		c.count = copy(c.kept[:], c.kept[1:c.count])
	}
	if c.count == 0 || c.count < len(c.kept) && at-c.kept[c.count-1].at > span/slices {
		c.kept[c.count] = sample[T, V]{at, value}
		c.count++
	}
}
