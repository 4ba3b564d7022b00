package playout_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
)

// points returns how many random points or seeds a figure is made of.
func points(t *testing.T, byDefault uint64) uint64 {
	text := os.Getenv("POROUS_POINTS")
	if text == "" {
		return byDefault
	}
	n, err := strconv.ParseUint(text, 10, 32)
	require.True(t, err == nil && n > 0, "POROUS_POINTS must be a positive whole number, not %q", text)
	return n
}

// TestFigures holds each row of the manual's table to its side of the 99%.
func TestFigures(t *testing.T) {
	for _, row := range []struct {
		name   string
		holds  bool
		change func(*stream)
	}{
		{"passive", true, func(*stream) {}},
		{"reliable", true, func(s *stream) { s.mode = porous.Reliable }},
		{"strict", true, func(s *stream) { s.config.Strict = true }},
		{"realtime", true, func(s *stream) { s.stack = "realtime" }},
		{"drift of 50 ppm", true, func(s *stream) { s.clock = drifting(0, 50) }},
		{"drift of 100 ppm", true, func(s *stream) { s.clock = drifting(0, 100) }},
		{"unreliable", false, func(s *stream) { s.mode = porous.Unreliable }},
		{"delay of 100 ms", false, func(s *stream) { s.config.Delay = 100 * ms }},
		{"drift of 300 ppm", false, func(s *stream) { s.clock = drifting(0, 300) }},
		{"jitter of 50 ms", false, func(s *stream) { s.link.Jitter, s.config.Delay = 50*ms, 400*ms }},
		{"200 Hz", true, func(s *stream) { s.hertz = 200 }},
		{"hosts that tick at 60 Hz", false, func(s *stream) { s.tick = time.Second / 60 }},
		{"10 ms longer forward", false, func(s *stream) {
			s.prepare = func(p *simtest.Pair) { changeLink(t, p.Up, func(l *netsim.LinkConfig) { l.Delay += 10 * ms }) }
		}},
		{"a standing queue of 40 ms", false, func(s *stream) {
			s.prepare = func(p *simtest.Pair) { keepQueue(t, p, 40*ms) }
		}},
	} {
		t.Run(row.name, func(t *testing.T) {
			s := jitteryStream()
			row.change(&s)
			var all outcome
			worst := 1.0
			for s.seed = range points(t, 1) {
				result := s.run(t)
				all = append(all, result...)
				worst = min(worst, result.onTime())
			}
			t.Logf("%v; worst seed %.2f%%", all, 100*worst)
			require.Equal(t, row.holds, all.onTime() >= 0.99, "%v", all)
		})
	}
}

// keepQueue gives the forward path a bottleneck, and a second sender that keeps its queue this long.
func keepQueue(t *testing.T, p *simtest.Pair, queue time.Duration) {
	const bytesPerMillisecond, headers = 500, 28
	changeLink(t, p.Up, func(l *netsim.LinkConfig) { l.Rate, l.LossAfterQueue = 8000*bytesPerMillisecond, true })
	socket, err := p.Listen(netip.AddrPortFrom(simtest.ClientAddr.Addr(), 9))
	require.NoError(t, err)
	var emptyAt time.Duration
	start, filler := p.Now(), make([]byte, 2*bytesPerMillisecond-headers)
	p.Up.Filter(func(d netsim.Datagram) bool {
		emptyAt = max(emptyAt, p.Now().Sub(start)) + time.Duration(len(d.Data)+headers)*ms/bytesPerMillisecond
		return true
	})
	var fill func()
	fill = func() {
		for n := (queue - (emptyAt - p.Now().Sub(start))) / (2 * ms); n > 0; n-- {
			socket.Send(filler, netip.AddrPortFrom(simtest.ServerAddr.Addr(), 9))
		}
		p.After(2*ms, fill)
	}
	fill()
}

// randomStream draws from the range in which the manual says that the claim holds.
func randomStream(seed uint64) (s stream, description string) {
	random := rand.New(rand.NewPCG(seed, 0))
	between := func(low, high time.Duration) time.Duration {
		return (low + time.Duration(random.Int64N(int64(high-low)))).Round(10 * time.Microsecond)
	}
	s = usualStream()
	s.seed = seed
	s.stack = []string{"default", "realtime"}[random.IntN(2)]
	s.mode = []porous.Mode{porous.Passive, porous.Reliable}[random.IntN(2)]
	s.link = netsim.LinkConfig{Delay: between(ms, 80*ms), Jitter: between(0, 20*ms), Loss: 0.02 * random.Float64(), Rate: 10e6 + random.Int64N(90e6)}
	s.hertz = 20 + random.IntN(41)
	s.size = 20 + random.IntN(981)
	s.config.Delay = 4*(s.link.Delay+s.link.Jitter) + 100*ms
	ppm := random.IntN(101) - 50
	s.clock = drifting(between(0, 2*time.Hour), ppm)
	return s, fmt.Sprintf("seed %d: %s, %v, %d Hz of %d B, path %v, jitter %v, loss %.1f%%, %d ppm, delay %v",
		seed, s.stack, s.mode, s.hertz, s.size, s.link.Delay, s.link.Jitter, 100*s.link.Loss, ppm, s.config.Delay)
}

func TestRandomPaths(t *testing.T) {
	type point struct {
		description string
		result      outcome
	}
	var sample []point
	var all outcome
	misses := 0
	for seed := range points(t, 8) {
		s, description := randomStream(seed)
		result := s.run(t)
		sample = append(sample, point{description, result})
		all = append(all, result...)
		if result.onTime() < 0.99 {
			misses++
		}
	}
	slices.SortFunc(sample, func(a, b point) int { return cmp.Compare(a.result.onTime(), b.result.onTime()) })
	for _, p := range sample[:min(len(sample), 12)] {
		t.Logf("%s\n\t%v", p.description, p.result)
	}
	t.Logf("%d of %d points are under 99%%; all together: %v", misses, len(sample), all)
	require.GreaterOrEqual(t, all.onTime(), 0.99)
}
