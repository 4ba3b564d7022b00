package inspect

import (
	"cmp"
	"slices"
	"time"

	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/stats"
)

// maxReasons bounds the reasons for giving up that a channel tells apart.
const maxReasons = 16

// tally gathers one channel's figures.
type tally struct {
	Channel
	lastFrame     uint64
	toAck, toRead spread
	slowest       [causeCount]*Slow
}

// reason returns the key under which to count a message that was given up for this.
func (t *tally) reason(text string) string {
	text = result.Printable(text)
	if _, known := t.GivenUp[text]; !known && len(t.GivenUp) >= maxReasons || text == "" {
		return "other"
	}
	return text
}

// rank adds count messages whose time was spent as in s.
func (t *tally) rank(s *Slow, count int64) {
	if t.slowest[s.Cause] == nil {
		t.slowest[s.Cause] = &Slow{Total: -1}
	}
	slowest := t.slowest[s.Cause]
	count += slowest.SameCause
	if s.lateness() > slowest.lateness() {
		*slowest = *s
	}
	slowest.SameCause = count
}

// ranked returns the slowest message of each cause, the slowest first, but last
// the one that nothing held up. Ranking within a channel and a cause keeps a download,
// or one bad moment, from hiding all else.
func (t *tally) ranked() (ranked []Slow) {
	for _, s := range t.slowest {
		if s != nil {
			s.Explanation = s.explain()
			ranked = append(ranked, *s)
		}
	}
	slices.SortStableFunc(ranked, func(a, b Slow) int { return cmp.Compare(b.rank(), a.rank()) })
	return ranked
}

// lateness leaves out the time that certainly did not delay the message.
func (s *Slow) lateness() Millis { return s.Total - Millis(s.Spent[AckDelay]) }

func (s *Slow) rank() Millis {
	if s.Cause == Path {
		return 0
	}
	return s.lateness()
}

// spread counts times in whole microseconds, which takes a histogram less memory.
type spread struct {
	micros           stats.Histogram
	minimum, maximum time.Duration
}

func (s *spread) add(d time.Duration) {
	if s.micros.Count() == 0 || d < s.minimum {
		s.minimum = d
	}
	s.maximum = max(s.maximum, d)
	s.micros.Add(d / time.Microsecond)
}

func (s *spread) summary() *Spread {
	if s.micros.Count() == 0 {
		return nil
	}
	quantile := func(q float64) Millis {
		return Millis(time.Duration(s.micros.Quantile(q)*1e6+0.5) * time.Microsecond)
	}
	return &Spread{Min: Millis(s.minimum), P50: quantile(0.5), P99: quantile(0.99), Max: Millis(s.maximum)}
}
