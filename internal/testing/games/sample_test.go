package games

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
)

// draws makes the random choices of one point.
type draws struct{ *rand.Rand }

func (d draws) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

// logUniform draws evenly on a logarithmic scale.
func (d draws) logUniform(low, high float64) float64 {
	return math.Exp(d.between(math.Log(low), math.Log(high)))
}

func (d draws) stream(stack string) stream {
	return stream{
		stack: stack, size: int(d.logUniform(50, 16_000)), hz: int(d.between(20, 128)),
		delay: time.Duration(d.between(5, 60) * float64(ms)), seed: d.Uint64N(1000),
	}
}

// loadLink gives the stream a link of which it needs this share.
func (s *stream) loadLink(share float64) { s.rate = int64(float64(s.wireSize()*8*s.hz) / share) }

// sampleSize returns how many random points to play.
func sampleSize(quick, full int) int {
	if n, err := strconv.Atoi(os.Getenv("POROUS_POINTS")); err == nil && n > 0 {
		return n
	}
	if os.Getenv("POROUS_FULL") == "1" {
		return full
	}
	return quick
}

// point is what became of one random draw. miss is over 1 if it misses the claim.
type point struct {
	text            string
	miss, wireRatio float64
}

// requireSample plays n points, and requires that at most one in oneIn misses. It returns
// them from the worst.
func requireSample(t *testing.T, n, oneIn int, play func(draws) point) []point {
	t.Parallel()
	points := make([]point, n)
	missed, wireRatios := 0, 0.0
	for i := range points {
		points[i] = play(draws{rand.New(rand.NewPCG(uint64(i), 0))})
		if points[i].miss > 1 {
			missed++
		}
		wireRatios += points[i].wireRatio
	}
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(b.miss, a.miss) })
	t.Logf("%d of %d points miss; the mean wire ratio is %.2f", missed, n, wireRatios/float64(n))
	for _, p := range points[:min(missed+1, 22, n)] {
		t.Logf("%.2f: %s", p.miss, p.text)
	}
	require.LessOrEqual(t, missed, (n+oneIn-1)/oneIn)
	return points
}

// requireMostPoints is requireSample for one stream on a link of its own.
func requireMostPoints(t *testing.T, oneIn int, draw func(draws) stream, miss func(stream, outcome) float64) {
	requireSample(t, sampleSize(20, 200), oneIn, func(d draws) point {
		s := draw(d)
		o := s.play(t)
		return point{fmt.Sprintf("%v: %v", s, o), miss(s, o), o.wireRatio}
	})
}

func TestLossCostsAReliableStreamNoRoundTrip(t *testing.T) {
	requireMostPoints(t, 10, func(d draws) stream {
		s := d.stream("realtime")
		s.loss = d.between(0.01, 0.08)
		s.jitter = time.Duration(d.between(0, 10) * float64(ms))
		s.loadLink(d.logUniform(0.02, 0.2))
		return s
	}, func(s stream, o outcome) float64 {
		return float64(o.p99) / float64(s.delay+s.jitter+3*s.timeOnLink()+20*ms)
	})
}

func TestOverloadedLinkCarriesWholeFreshMessages(t *testing.T) {
	for _, stack := range []string{"realtime", "default"} {
		t.Run(stack, func(t *testing.T) {
			requireMostPoints(t, 10, func(d draws) stream {
				s := d.stream(stack)
				s.mode = porous.Unreliable
				s.duration = 30 * time.Second
				if d.IntN(2) == 0 {
					s.ttl = time.Duration(d.between(50, 500) * float64(ms))
				}
				s.loadLink(d.between(1.2, 3))
				return s
			}, func(s stream, o outcome) float64 {
				couldCarry := float64(time.Second) / float64(s.timeOnLink()) / float64(s.hz)
				return max(0.7*couldCarry/o.delivered, float64(o.p99)/float64(1200*ms))
			})
		})
	}
}

// Here the stream fits its link, and the repair that its loss calls for may not.
func TestRepairDoesNoHarmOnAThinLink(t *testing.T) {
	requireMostPoints(t, 10, func(d draws) stream {
		s := d.stream("realtime")
		s.loss = d.between(0.01, 0.08)
		s.queue = time.Duration(d.logUniform(50, 500) * float64(ms))
		s.loadLink(d.between(0.3, 0.8))
		return s
	}, func(s stream, o outcome) float64 {
		s.stack += "+redundant:residual=1"
		return float64(o.p99) / float64(s.play(t).p99+100*ms)
	})
}

// host draws one that ticks at 10 to 128 Hz, steadily or not, on a fine or a coarse clock.
func (d draws) host() (h host) {
	h.longest = time.Duration(float64(time.Second) / d.logUniform(10, 128))
	h.shortest = h.longest
	if d.IntN(2) == 0 {
		h.shortest = time.Duration(d.between(0.05, 0.8) * float64(h.longest))
	}
	if d.IntN(2) == 0 {
		h.clock = coarse
	}
	return h
}

func TestTickingHostsAddNothingButTheirTicks(t *testing.T) {
	for _, stack := range []string{"realtime", "default"} {
		t.Run(stack, func(t *testing.T) {
			requireMostPoints(t, 20, func(d draws) stream {
				s := d.stream(stack)
				s.mode = []porous.Mode{porous.Reliable, porous.Unreliable}[d.IntN(2)]
				s.delay = time.Duration(d.logUniform(1, 100) * float64(ms))
				s.hosts = hosts{d.host(), d.host()}
				s.duration = 30 * time.Second
				s.warmUp = 5 * time.Second
				s.loadLink(d.logUniform(0.02, 0.2))
				return s
			}, func(s stream, o outcome) float64 {
				if o.delivered < 1 {
					return 2 / o.delivered
				}
				return float64(o.worst) / float64(s.withinTicks())
			})
		})
	}
}
