package search

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/lab/internal/result"
	"github.com/porous-go/porous/pkg/lab/internal/trial"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/plugins"
	"github.com/porous-go/porous/plugins/cubic"
)

// timid is cubic with a planted fault: each loss widens the gap between frames for good, by a
// little of the round trip. That matters only where many are lost on a long path.
type timid struct {
	congestion.Controller
	losses time.Duration
}

func (c *timid) Handle(e *congestion.Event) congestion.Limits {
	limits := c.Controller.Handle(e)
	c.losses += time.Duration(len(e.Lost))
	limits.Gap = c.losses * e.RTT.Min / 250
	return limits
}

func newSearch(t *testing.T, stack, metric string, space ...string) *Search {
	catalog := plugins.Catalog().With(congestion.Factory{
		Info: plugin.Info{Name: "timid"},
		New: func(p congestion.Params) congestion.Controller {
			return &timid{Controller: cubic.New(cubic.Config{}).New(p)}
		},
	})
	s := &Search{Catalog: catalog, Budget: 100, Seed: 1, Progress: func() {}}
	var err error
	s.Stack, err = trial.ParseStack(catalog, stack)
	require.NoError(t, err)
	s.Baseline, err = trial.ParseStack(catalog, "cubic")
	require.NoError(t, err)
	s.Metrics, err = ParseMetrics(strings.Fields(metric))
	require.NoError(t, err)
	s.Space, err = NewSpace(catalog, space)
	require.NoError(t, err)
	return s
}

func anyPoint(point) bool { return true }

func TestEveryScenarioOfTheWidestSpaceLoadsAndIsShort(t *testing.T) {
	var widest []string
	for _, a := range abouts {
		widest = append(widest, a.key+"="+strings.ReplaceAll(a.ladder, " ", ","))
	}
	s, random := newSearch(t, "cubic", "", widest...), rand.New(rand.NewPCG(1, 1))
	for range 100 {
		p, _ := s.Space.draw(random, anyPoint)
		_, err := s.plan(p)
		require.NoError(t, err, p.file(""))
		require.LessOrEqual(t, strings.Count(p.file(""), "\n"), 10)
	}
}

func TestSearchKeepsToANarrowedSpace(t *testing.T) {
	s := newSearch(t, "cubic", "", "loss=0.5%..2%", "players=4,7", "AQM=CoDel", "delay=30ms..30ms")
	e, losses := newExplorer(s.Space, s.Metrics, 1), map[string]bool{}
	for i := range 200 {
		p, ok := e.next()
		require.True(t, ok)
		e.offer(lead{p, result.OnTime, float64(i)})
		require.Contains(t, []string{"4", "7"}, p[players].text)
		require.Equal(t, []string{"codel", "30ms"}, []string{p[aqm].text, p[delay].text})
		losses[p[loss].text] = true
	}
	require.Equal(t, map[string]bool{"0.5%": true, "1%": true, "2%": true}, losses)
}

func TestSentenceSaysWhatTheFileHas(t *testing.T) {
	idle := download(map[axis]string{mode: "unreliable", server: "shared", burst: "20ms"})
	require.Equal(t, "one download", idle.describe())

	short := download(map[axis]string{rate: "100kbit", queue: "10ms"})
	require.Contains(t, short.file(""), "queue: 3000B")
	require.Equal(t, "one download and a queue of 3000B", short.describe())

	policed := download(map[axis]string{policeBurst: "12kB", queue: "10ms"})
	require.Contains(t, policed.file(""), "queue: 10ms")
	require.Contains(t, policed.describe(), "a queue of 10ms")
}

func TestShrinkingKeepsOnlyWhatTheFaultNeeds(t *testing.T) {
	s, random := newSearch(t, "cubic", "").Space, rand.New(rand.NewPCG(1, 1))
	shows := func(p point) bool { return p.at(players) >= 5 && p.has(blackout) && p.load() > 0.3 }
	for range 20 {
		p, _ := s.draw(random, func(p point) bool { return shows(p) && p.load() > 0.6 && p.load() < 0.7 })
		steps, err := s.shrink(p, func(p point) (bool, error) { return shows(p), nil })
		require.NoError(t, err)
		last := steps[len(steps)-1]
		require.Equal(t, features(3<<(2*players)|1<<(2*blackout)), last.features(), last.describe())
		require.LessOrEqual(t, last.at(players), 12.0)
	}
}

// thin is a space whose scenarios take a millisecond or two.
var thin = []string{"players=0", "downloads=1", "cross=none", "rate=100kbit..1mbit", "duration=5s", "tick=none"}

func TestSearchFindsARareFaultSoonerThanChance(t *testing.T) {
	s := newSearch(t, "timid", "goodput_mbps", thin...)
	draws, hits, random := 600, 0, rand.New(rand.NewPCG(0, 1))
	for range draws {
		p, _ := s.Space.draw(random, anyPoint)
		o, err := s.run(t.Context(), p, 1, 1)
		require.NoError(t, err)
		if o.severity(result.Goodput).Mean >= 1 {
			hits++
		}
	}
	require.Positive(t, hits)
	require.Less(t, hits, draws/100)

	const searches = 5
	for seed := range uint64(searches) {
		s.Budget = searches * draws
		s.explorer = newExplorer(s.Space, s.Metrics, seed)
		for len(s.explorer.leads) == 0 || s.explorer.leads[0].severity < 1 {
			n, err := s.explore(t.Context())
			require.NoError(t, err)
			require.Positive(t, n)
		}
	}
	t.Logf("chance takes %d trials, and the search %d", draws/hits, s.Tried/searches)
	require.Less(t, s.Tried/searches, draws/hits)
}

func TestStackAgainstItselfHasNoFinding(t *testing.T) {
	s := newSearch(t, "cubic", "", "rate=100kbit..500kbit", "players=0..3", "downloads=0..3", "duration=2s")
	require.NoError(t, s.Run(t.Context()))
	require.Equal(t, s.Budget, s.Tried)
	require.Empty(t, s.explorer.leads)
	require.Empty(t, s.Findings)
}

// withFigures returns an outcome whose runs have these pairs of goodput.
func withFigures(p point, pairs ...[2]float64) outcome {
	o := outcome{p, &result.Section{Rows: []*result.Row{{}, {}}}}
	for _, pair := range pairs {
		for i, row := range o.section.Rows {
			row.Samples = append(row.Samples, result.Sample{Pool: result.Pool{Figures: result.Figures{result.Goodput: pair[i]}}})
		}
	}
	return o
}

func download(texts map[axis]string) point {
	p := plainest
	p[downloads] = downloads.value("1")
	for a, text := range texts {
		p[a] = a.value(text)
	}
	return p
}

func TestOneUnluckyRunConfirmsNothing(t *testing.T) {
	even, bad, dreadful := [2]float64{10, 10}, [2]float64{4, 10}, [2]float64{0.1, 10}
	require.True(t, withFigures(download(nil), bad, bad, bad, bad).confirms(result.Goodput))
	lucky := withFigures(download(nil), even, even, even, dreadful)
	require.Greater(t, lucky.severity(result.Goodput).Mean, 1.0)
	require.False(t, lucky.confirms(result.Goodput))
}

func TestFindingsOfOneKindAreMerged(t *testing.T) {
	finding := func(goodput float64, texts map[axis]string) *Finding {
		return &Finding{withFigures(download(texts), [2]float64{goodput, 10}), result.Goodput}
	}
	lossy, jittery := finding(2, map[axis]string{loss: "1%"}), finding(3, map[axis]string{jitter: "5ms"})
	farWorse := finding(0.1, map[axis]string{loss: "1%", blackout: "1s"})
	s := Search{explorer: new(explorer)}
	for _, f := range []*Finding{finding(1, map[axis]string{loss: "3%", aqm: "codel"}), jittery, lossy, finding(2, map[axis]string{loss: "5%"}), farWorse} {
		s.merge(f)
	}
	require.Equal(t, []*Finding{farWorse, lossy, jittery}, s.Findings)
}
