package timing_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/engine/timing"
	"github.com/porous-go/porous/pkg/mono"
)

// clockPath is a peer 20 ms away, with 5 ms of jitter.
type clockPath struct {
	*timing.PeerClock
	random *rand.Rand
	now    mono.Time
	// The peer's clock is ahead by offset, and gains drift. queue delays the requests alone.
	offset, queue time.Duration
	drift         float64
}

func newClockPath(drift float64) *clockPath {
	return &clockPath{PeerClock: timing.NewPeerClock(mono.Start), random: rand.New(rand.NewPCG(1, 2)), now: mono.Start, offset: time.Hour, drift: drift}
}

func (p *clockPath) peerTime(at mono.Time) mono.Time {
	return at.Add(p.offset + time.Duration(p.drift*float64(at-mono.Start)))
}

// run returns the worst error of the estimate in this time.
func (p *clockPath) run(d time.Duration) (worst time.Duration) {
	delay := func() time.Duration { return 20*time.Millisecond + time.Duration(p.random.Int64N(5e6)) }
	for end := p.now.Add(d); p.now < end; {
		p.now = p.Deadline()
		p.PollRequest(p.now)
		there := p.now.Add(delay() + p.queue)
		back := there.Add(delay())
		p.OnReply(p.now, p.peerTime(there), p.peerTime(there), back)
		offset, _, _ := p.Offset(back)
		worst = max(worst, back.Add(offset).Sub(p.peerTime(back)).Abs())
	}
	return worst
}

func TestPeerClockFollowsALargeDrift(t *testing.T) {
	for _, drift := range []float64{-400e-6, 400e-6} {
		p := newClockPath(drift)
		p.run(20 * time.Second)
		require.Less(t, p.run(5*time.Minute), time.Millisecond)
	}
}

func TestPeerClockIgnoresAQueueInOneDirection(t *testing.T) {
	p := newClockPath(100e-6)
	p.run(time.Minute)
	p.queue = 100 * time.Millisecond
	require.Less(t, p.run(15*time.Second), time.Millisecond)
}

func TestPeerClockStartsOverWhenAClockJumps(t *testing.T) {
	for _, jump := range []time.Duration{-time.Minute, time.Second} {
		p := newClockPath(0)
		p.run(time.Minute)
		p.offset += jump
		require.Less(t, p.run(2*time.Second), 3*time.Millisecond)
		require.Less(t, p.run(time.Minute), time.Millisecond)
	}
}

func TestPeerClockIgnoresReplaysAndImpossibleReplies(t *testing.T) {
	p := newClockPath(0)
	p.run(10 * time.Second)
	before, _, _ := p.Offset(p.now)
	p.OnReply(p.now, 1, 1, p.now.Add(time.Second))
	p.OnReply(p.now.Add(time.Hour), 1, 1, p.now.Add(time.Second))
	p.OnReply(p.now+1, 2, 1, p.now.Add(time.Second))
	after, _, _ := p.Offset(p.now)
	require.Equal(t, before, after)
}
