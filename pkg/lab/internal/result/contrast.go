package result

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/lab/internal/stats"
	"github.com/porous-go/porous/pkg/lab/internal/units"
	"github.com/porous-go/porous/pkg/wire"
)

// falseDiscoveryRate is the share of a pair of stacks' wins and losses that may be chance.
const falseDiscoveryRate = 0.05

// Outcome is how a stack did against another.
type Outcome int

// The outcomes.
const (
	Better Outcome = iota
	Worse
	Alike
	Unsure
	outcomes
)

// Words returns the outcomes' names. One run allows no test, so they claim less.
func (c *Comparison) Words() [outcomes]string {
	if c.Runs == 1 {
		return [...]string{"ahead", "behind", "alike", "cannot tell"}
	}
	return [...]string{"better", "worse", "alike", "cannot tell"}
}

// Contrast is one figure of a stack against that of another, in one section.
type Contrast struct {
	Section      *Section
	Key          Key
	Outcome      Outcome
	Value, Other float64
}

// Contrast tests a's figure against b's, if both have one. The test allows for
// all the other figures and sections in which the two could have been compared.
func (c *Comparison) Contrast(s *Section, k Key, a, b *Row) (Contrast, bool) {
	if a == nil || b == nil || !slices.Contains(s.Keys(), k) {
		return Contrast{}, false
	}
	contrast := Contrast{Section: s, Key: k, Value: a.Estimate(k).Mean, Other: b.Estimate(k).Mean}
	difference, chance := s.test(k, a, b)
	if !difference.Known() {
		return contrast, false
	}
	gap, band := math.Abs(difference.Mean), negligible*max(contrast.Value, contrast.Other)
	// Two spellings of one stack differ by chance alone, whatever a test says.
	certain := !slices.Equal(a.Plugins, b.Plugins) && (c.Runs == 1 || chance <= c.maxPValue(a.ID(), b.ID()))
	switch {
	case gap <= band && (certain || c.Runs == 1 || gap+difference.Margin <= band):
		contrast.Outcome = Alike
	case !certain:
		contrast.Outcome = Unsure
	case difference.Mean > 0 == k.HigherIsBetter():
		contrast.Outcome = Better
	default:
		contrast.Outcome = Worse
	}
	return contrast, true
}

// test returns the difference between two stacks' figures, and its p-value. It allows for the
// figure's granularity only if the seed makes any difference to the runs.
func (s *Section) test(k Key, a, b *Row) (difference stats.Estimate, chance float64) {
	granularity := 0.0
	if a.varies() || b.varies() {
		granularity = s.granularity(k, a.losesFrames() || b.losesFrames())
	}
	return stats.PairedTest(a.values(k), b.values(k), granularity)
}

func (r *Row) losesFrames() bool {
	return slices.ContainsFunc(r.Samples, func(s Sample) bool { return s.Figures[Loss] > 0 })
}

// granularity returns about how much one message more or less moves a figure. Under loss, that is
// the time between two messages for a stall, and for those held up behind one.
func (s *Section) granularity(k Key, lossy bool) (granularity float64) {
	measured := s.Scenario.Duration - s.Scenario.Warmup
	for _, stream := range s.Scenario.Streams() {
		switch {
		case k.Stream != "" && k.Stream != stream.Name:
		case k.Metric == Goodput:
			granularity = max(granularity, mbps(float64(stream.Size), measured))
		case !stream.Timed():
		case k.Metric == OnTime || k.Metric == Delivered:
			granularity = max(granularity, 1/(stream.Hz*measured.Seconds()))
		case lossy && (k.Metric == StallMax || k.Metric == LatencyP99 && stream.Mode == wire.Reliable):
			granularity = max(granularity, gapMS(stream))
		}
	}
	return granularity
}

// gapMS returns the time between two messages. A recording's long silences are in no figure, so for
// a replay it is capped at about the time that a retransmission takes.
func gapMS(stream scenario.Stream) float64 {
	const retransmissionMS = 100
	if stream.Replayed() {
		return min(1000/stream.Hz, retransmissionMS)
	}
	return 1000 / stream.Hz
}

// maxPValue returns the largest p-value that counts as a difference between two stacks.
func (c *Comparison) maxPValue(a, b StackID) float64 {
	pair := [2]StackID{a, b}
	if cut, ok := c.cuts[pair]; ok {
		return cut
	}
	var chances []float64
	for _, s := range c.Sections {
		if first, second := s.Row(a), s.Row(b); first != nil && second != nil {
			for _, k := range s.Keys() {
				_, chance := s.test(k, first, second)
				chances = append(chances, chance)
			}
		}
	}
	if c.cuts == nil {
		c.cuts = map[[2]StackID]float64{}
	}
	c.cuts[pair] = stats.DiscoveryCut(chances, falseDiscoveryRate)
	return c.cuts[pair]
}

// Leader returns the stack with the best mean, and its contrast with the next.
func (c *Comparison) Leader(s *Section, k Key) (*Row, Contrast, bool) {
	rows := ranked(k, s.Rows)
	if len(rows) < 2 {
		return nil, Contrast{}, false
	}
	contrast, ok := c.Contrast(s, k, rows[0], rows[1])
	return rows[0], contrast, ok
}

// ranked returns the rows that have a figure for k, the best first.
func ranked(k Key, rows []*Row) []*Row {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r *Row) bool { return !r.Estimate(k).Known() })
	slices.SortStableFunc(rows, func(a, b *Row) int {
		if k.HigherIsBetter() {
			a, b = b, a
		}
		return cmp.Compare(a.Estimate(k).Mean, b.Estimate(k).Mean)
	})
	return rows
}

// Factor returns how many times larger the larger figure is. It may be infinite.
func (c Contrast) Factor() float64 {
	if c.Value == c.Other {
		return 1
	}
	return max(c.Value, c.Other) / min(c.Value, c.Other)
}

// Change says briefly how the figure differs from the other: "-23%" or "×3.4".
func (c Contrast) Change() string {
	twoDigits := func(x float64) string { return units.FormatNumber(units.Round(x, 2)) }
	switch {
	case c.Value == c.Other:
		return "0%"
	case c.Other == 0:
		return "from 0"
	case c.Value >= 2*c.Other:
		return "×" + twoDigits(c.Value/c.Other)
	case c.Value > c.Other:
		return "+" + twoDigits(100*(c.Value/c.Other-1)) + "%"
	case c.Value > 0 && c.Value < c.Other/100:
		return "÷" + twoDigits(c.Other/c.Value)
	}
	return "-" + twoDigits(100*(1-c.Value/c.Other)) + "%"
}

// String returns text such as "Goodput 2.80 Mbit/s against 18.6 Mbit/s (-85%)".
func (c Contrast) String() string {
	return fmt.Sprintf("%s %s against %s (%s)", c.Key.Heading(), c.Key.WithUnit(c.Value), c.Key.WithUnit(c.Other), c.Change())
}

// againstBaseline says how each other stack did on k, or nothing if none has a figure.
func (c *Comparison) againstBaseline(s *Section, k Key, baseline *Row) string {
	var clauses []string
	for _, row := range s.Rows {
		contrast, ok := c.Contrast(s, k, row, baseline)
		if !ok || row == baseline {
			continue
		}
		claim := row.Stack + " is " + c.Words()[contrast.Outcome]
		if contrast.Outcome == Unsure {
			claim = "the runs cannot tell for " + row.Stack
		}
		clauses = append(clauses, fmt.Sprintf("%s (%s, %s)", claim, k.WithUnit(contrast.Value), contrast.Change()))
	}
	if clauses == nil {
		return ""
	}
	return fmt.Sprintf("%s, against %s at %s: %s.", k.Heading(), baseline.Stack, k.WithUnit(baseline.Estimate(k).Mean), list(clauses))
}
