package ecn_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/ecn"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
)

const (
	size, roundTrip = 1000, 100 * time.Millisecond

	ect0, ect1                       = congestion.ECT0, congestion.ECT1
	ce, dropped congestion.Codepoint = 3, 255
)

// router returns what becomes of a frame's codepoint.
type router func(congestion.Codepoint) congestion.Codepoint

func keeps(c congestion.Codepoint) congestion.Codepoint { return c }

// turns changes every marked frame.
func turns(to congestion.Codepoint) router {
	return func(c congestion.Codepoint) congestion.Codepoint {
		if c == 0 {
			return 0
		}
		return to
	}
}

var faults = map[string]router{"clears": turns(0), "changes": turns(ect0), "drops": turns(dropped)}

// path joins a marker that wants ECT1 to a counter.
type path struct {
	ecn.Marker
	counter ecn.Counter
	now     mono.Time
	number  uint64
}

func newPath() *path { return &path{now: mono.Start} }

// round sends frames and hears of their fate. It returns how many left marked, and the
// bytes of congestion that were reported.
func (p *path) round(frames int, r router) (sentMarked, congested int) {
	var acked, lost []congestion.Transmission
	for range frames {
		p.number++
		t := congestion.Transmission{Number: p.number, At: p.now, Bytes: size}
		codepoint := p.Mark(t, false, ect1)
		if codepoint != 0 {
			sentMarked++
		}
		codepoint = r(codepoint)
		if codepoint == dropped {
			lost = append(lost, t)
		} else {
			acked = append(acked, t)
			p.counter.OnArrival(codepoint, size)
		}
	}
	var signals format.Signals
	if len(acked) > 0 {
		signals.Counts, signals.HasCounts = p.counter.Counts()
		p.counter.OnAckSent()
	}
	p.now = p.now.Add(roundTrip)
	return sentMarked, p.OnFeedback(p.now, acked, lost, 0, &signals)
}

func (p *path) marks(frames int, r router) int {
	sentMarked, _ := p.round(frames, r)
	return sentMarked
}

func TestTenFramesTestThePathAndThenAllAreMarked(t *testing.T) {
	p := newPath()
	require.Equal(t, 10, p.marks(30, keeps))
	sentMarked, congested := p.round(30, turns(ce))
	require.Equal(t, 30, sentMarked)
	require.Equal(t, 30*size, congested)
	require.True(t, p.Works())

	p.OnNewPath()
	require.Equal(t, 10, p.marks(30, keeps))
}

func TestMarksOfTheOldPathDoNotCountOnTheNew(t *testing.T) {
	for _, lateAck := range []bool{false, true} {
		p := newPath()
		p.round(10, keeps)
		p.counter.OnArrival(ce, size) // its ack does not come before the move
		p.OnNewPath()
		if lateAck {
			signals := format.Signals{HasCounts: true}
			signals.Counts, _ = p.counter.Counts()
			require.Zero(t, p.OnFeedback(p.now, nil, nil, 0, &signals))
			p.counter.OnArrival(ce, size)
		}
		_, congested := p.round(10, keeps)
		require.Zero(t, congested)
		_, congested = p.round(3, turns(ce))
		require.Equal(t, 3*size, congested)
	}
}

func TestFaultyPathIsNoticedAtOnceOrLater(t *testing.T) {
	for name, fault := range faults {
		for _, goodRounds := range []int{0, 50} {
			for _, frames := range []int{1, 30} {
				p := newPath()
				for range goodRounds {
					p.round(frames, keeps)
				}
				for range 4 {
					p.round(frames, fault)
				}
				require.False(t, p.Works(), "a path that %s %d frames a round, after %d rounds", name, frames, goodRounds)
				require.Zero(t, p.marks(frames, keeps))
			}
		}
	}
}

func TestPathThatCallsEverythingCongestedFromTheStartFails(t *testing.T) {
	p := newPath()
	p.round(10, turns(ce))
	require.False(t, p.Works())
}

func TestFailedPathIsTestedEverLessOften(t *testing.T) {
	p := newPath()
	var tests []time.Duration
	for p.now.Sub(mono.Start) < time.Minute {
		if p.marks(10, turns(0)) > 0 {
			tests = append(tests, p.now.Sub(mono.Start).Truncate(time.Second))
		}
	}
	require.Equal(t, []time.Duration{0, 5 * time.Second, 15 * time.Second, 35 * time.Second}, tests)
	p.now = p.now.Add(time.Minute)
	p.round(10, keeps)
	require.Equal(t, 30, p.marks(30, keeps))
}

func TestFailedPathIsOfferedAgainToAControllerThatHasStoppedAsking(t *testing.T) {
	p := newPath()
	p.round(10, turns(0))
	failedAt := p.now
	for !p.Works() && p.now.Sub(failedAt) < time.Minute {
		p.number++
		unmarked := congestion.Transmission{Number: p.number, At: p.now, Bytes: size}
		p.now = p.now.Add(roundTrip)
		p.OnFeedback(p.now, []congestion.Transmission{unmarked}, nil, 0, &format.Signals{})
	}
	require.Equal(t, 5*time.Second, p.now.Sub(failedAt))
	require.Equal(t, []int{10, 30}, []int{p.marks(30, keeps), p.marks(30, keeps)})
}

func TestPathThatHasWorkedAsLongAsItWaitedIsSoonTestedAgain(t *testing.T) {
	for worked, want := range map[time.Duration]time.Duration{19 * time.Second: 40 * time.Second, 21 * time.Second: 5 * time.Second} {
		p := newPath()
		failAndWait := func() time.Duration {
			p.round(10, turns(0))
			require.False(t, p.Works())
			failedAt := p.now
			for p.now.Sub(failedAt) < time.Hour && !p.Works() {
				require.Zero(t, p.marks(1, keeps))
			}
			return p.now.Sub(failedAt).Truncate(time.Second)
		}
		failAndWait()
		failAndWait()
		require.Equal(t, 20*time.Second, failAndWait())
		for range worked / roundTrip {
			p.round(10, keeps)
		}
		require.Equal(t, want, failAndWait(), "after it has worked for %v", worked)
	}
}

func TestOutageOnlyInterruptsTheMarking(t *testing.T) {
	p := newPath()
	p.round(10, keeps)
	for range 10 {
		p.round(10, func(congestion.Codepoint) congestion.Codepoint { return dropped })
	}
	require.Equal(t, []int{0, 10, 30}, []int{p.marks(30, keeps), p.marks(30, keeps), p.marks(30, keeps)})
}

func TestOvertakenAckChangesNothing(t *testing.T) {
	p := newPath()
	p.round(10, keeps)
	old := format.Signals{HasCounts: true}
	old.Counts, _ = p.counter.Counts()
	p.round(10, turns(ce))
	require.Zero(t, p.OnFeedback(p.now, nil, nil, 0, &old))
	_, congested := p.round(10, keeps)
	require.Zero(t, congested)
	require.True(t, p.Works())
}

func TestNoCountsCanReportMoreCongestionThanWasSent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		p, total := newPath(), 0
		p.round(10, keeps)
		lie := format.Signals{HasCounts: true, Counts: format.ECNCounts{ECT1: 10 * size}}
		for range 10 {
			lie.Counts.CE += random.Uint32N(math.MaxUint32) >> random.IntN(32)
			marked := p.OnFeedback(p.now, nil, nil, 0, &lie)
			require.GreaterOrEqual(t, marked, 0)
			total += marked
		}
		require.LessOrEqual(t, total, 10*size)
	}
}

func TestCountsLeaveTheAcksOnceMarksHaveStopped(t *testing.T) {
	var c ecn.Counter
	c.OnArrival(0, size)
	_, ok := c.Counts()
	require.False(t, ok)
	c.OnArrival(ect0, size)
	for range 32 {
		counts, ok := c.Counts()
		require.True(t, ok)
		require.Equal(t, format.ECNCounts{ECT0: size}, counts)
		c.OnAckSent()
	}
	_, ok = c.Counts()
	require.False(t, ok)
}
