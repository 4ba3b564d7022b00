package breaker_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/congestion"
)

var times = strings.Repeat

func TestLossTripsTheBreakerOnlyIfItCannotBeRandom(t *testing.T) {
	clean := times(".", 2000)
	for name, c := range map[string]struct {
		frames                 string
		tripped, overThreshold bool
	}{
		"one frame in seven":             {frames: times("x......", 300)},
		"one frame in six":               {times("x.....", 300), true, true},
		"a short period of heavy loss":   {frames: clean + times("x.", 15)},
		"a longer period of heavy loss":  {clean + times("x.", 20), true, true},
		"a fade":                         {frames: clean + times("x", 30)},
		"the tail of each burst":         {clean + times(times(".", 22)+times("x", 8), 20), true, true},
		"reordering":                     {frames: times("x!.", 100)},
		"reordered repair":               {frames: times("R!.", 100)},
		"all repair and no data":         {clean + times(".........R", 10), true, true},
		"repair twice as often as data":  {frames: times("x"+times(".", 15)+"Rrrrrrrr", 200)},
		"a little repair and no data":    {frames: clean + times(".R"+times(".r", 59), 30)},
		"repair before any data is lost": {frames: times("R....rrrr", 12)},
		"repair while data is lucky":     {frames: times("x.........", 200) + times("R"+times(".", 12)+"rrrrrrr", 30)},
		"repair as loss sets in":         {frames: clean + times("x......Rrrrrrr", 60)},
	} {
		p := newUnsettledPath(0)
		p.play(c.frames)
		assert.Equal(t, c.tripped, p.tripped, name)
		assert.Equal(t, c.overThreshold, p.overThreshold, name)
	}
}

func TestGameKeepsItsRepairThroughTenPercentRandomLoss(t *testing.T) {
	p, random := newPath(0), rand.New(rand.NewPCG(1, 1))
	for range time.Minute / (2 * tick) {
		for _, fates := range []string{"x.........", "Rrrrrrrrrr"} {
			p.play(string(fates[random.IntN(len(fates))]))
		}
	}
	require.False(t, p.tripped)
}

func TestOverspentBudgetLeavesNoDebt(t *testing.T) {
	p := newPath(0)
	p.play(times("x.", 200))
	p.overThreshold = false
	p.play("x")
	require.True(t, p.overThreshold)

	p.overThreshold = false
	p.play(times(".", 10) + "x")
	require.False(t, p.overThreshold)
}

func TestLostRepairIsForgottenOnceItHasTrippedTheBreaker(t *testing.T) {
	p := newPath(0)
	for range 20 {
		if !p.tripped {
			p.play(".........R")
		}
	}
	require.Equal(t, time.Second, p.backoff())
}

func TestLossIsThatOfRecentFrames(t *testing.T) {
	p := newPath(0)
	p.play(times("x.........", 100))
	require.InDelta(t, 0.1, p.Loss(), 0.01)

	p.now = p.now.Add(2 * time.Second)
	p.play(times(".", 50))
	require.Less(t, p.Loss(), 0.03, "a pause makes old frames count for less")
}

func TestFadeIsOneRunInWhateverOrderItIsReported(t *testing.T) {
	p := newPath(0)
	p.run(10 * time.Second)
	e := congestion.Event{Kind: congestion.Feedback, Now: p.now, RTT: &p.rtt}
	for range 30 {
		e.Lost = append(p.next(false), e.Lost...)
	}
	require.False(t, p.OnFeedback(&e))
}

func TestAcksCountAgainstTheLossesOfTheirOwnEvent(t *testing.T) {
	p := newPath(0)
	e := congestion.Event{Kind: congestion.Feedback, Now: p.now, RTT: &p.rtt}
	for range 20 {
		e.Lost = append(e.Lost, p.next(false)...)
		for range 19 {
			e.Acked = append(e.Acked, p.next(false)...)
		}
	}
	require.False(t, p.OnFeedback(&e))
}
