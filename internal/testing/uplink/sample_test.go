package uplink

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/pkg/netsim"
)

// point is a random server, and how it fared.
type point struct {
	setup
	downloads, games int

	used, fairness float64
	// delay is the worst p99 of its games, and allowed what the uplink and the host's steps explain.
	delay, allowed time.Duration
}

func (p point) String() string {
	return fmt.Sprintf("seed %d, %s, %d B/s, step %v, %d downloads, %d games: used %.3f, fairness %.3f, p99 %v of %v",
		p.seed, p.stack, p.limit, p.step, p.downloads, p.games, p.used, p.fairness, p.delay.Round(ms/10), p.allowed.Round(ms/10))
}

func playPoint(t *testing.T, seed uint64) point {
	random := rand.New(rand.NewPCG(seed, 0))
	logUniform := func(low, high float64) float64 { return low * math.Pow(high/low, random.Float64()) }
	stacks := []string{"default", "realtime", "cubic", "bbr", "bbr3", "sliding+cubic", "bitfield+lull"}
	steps := []time.Duration{0, 0, tick, 2 * tick}

	peers := int(logUniform(2, 101))
	p := point{games: random.IntN(peers), setup: setup{
		seed: seed, stack: stacks[random.IntN(len(stacks))], step: steps[random.IntN(len(steps))],
		limit: int64(logUniform(max(50e3, 20e3*float64(peers)), 3e6)),
	}}
	p.downloads = peers - p.games
	s := newServer(t, p.setup)
	for range peers {
		s.connect(netsim.LinkConfig{Delay: time.Duration(logUniform(2, 60) * float64(ms))})
	}
	downloads, games := s.clients[:p.downloads], s.clients[p.downloads:]
	for _, c := range downloads {
		c.download = true
	}
	tickBytes := 0
	for _, c := range games { // each needs less than an equal share
		c.gameChannel = random.IntN(2)
		c.gameSize = int(logUniform(20, 200))
		tickBytes += c.gameSize + 80
	}

	p.used = s.measure(3*time.Second, 3*time.Second) / float64(p.limit)
	p.fairness = fairness(downloads)
	require.False(t, math.IsNaN(p.fairness), "nothing was downloaded: %v", p)
	for _, c := range games {
		p.delay = max(p.delay, c.p99(t))
	}
	// A message may be behind those of the other games, a few full frames, and a step's burst.
	p.allowed = time.Duration(tickBytes+3*1500)*time.Second/time.Duration(p.limit) + p.step + 5*ms
	return p
}

func TestRandomServers(t *testing.T) {
	points := make([]point, 12)
	if os.Getenv("POROUS_FULL") == "1" {
		points = make([]point, 400)
	}
	for i := range points {
		points[i] = playPoint(t, uint64(i))
	}
	for _, claim := range []struct {
		name string
		// miss is over 1 for a point that misses the claim.
		miss func(point) float64
	}{
		{"at most 102% of the limit", func(p point) float64 { return p.used / 1.02 }},
		{"at least 95% of the limit", func(p point) float64 { return 0.95 / p.used }},
		{"a fairness of 0.99", func(p point) float64 { return 0.99 / p.fairness }},
		{"games on time", func(p point) float64 { return float64(p.delay) / float64(p.allowed) }},
	} {
		worst := slices.MaxFunc(points, func(a, b point) int { return cmp.Compare(claim.miss(a), claim.miss(b)) })
		t.Logf("%s, at worst: %v", claim.name, worst)
		assert.LessOrEqual(t, claim.miss(worst), 1.0, claim.name)
	}
}
