package unordered_test

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/plugins/bitfield"
	"github.com/porous-go/porous/plugins/ordered"
	"github.com/porous-go/porous/plugins/sliding"
	"github.com/porous-go/porous/plugins/unordered"
)

func TestRandomTrafficKeepsEveryPromise(t *testing.T) {
	const messages = 200
	// One window retransmits a frame under its ID, and the other in a new frame.
	windows := []plugin.Plugin{sliding.New(sliding.Config{}), bitfield.New(bitfield.Config{})}
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		plugins := []plugin.Plugin{windows[seed%2], unordered.New(unordered.Config{Window: 1 << random.IntN(9)})}
		p := simtest.Connect(t, simtest.Setup{Seed: seed, Config: simtest.Channels(2), Plugins: plugins, NearWrap: true})
		p.SetLinks(func(l *netsim.LinkConfig) {
			l.Loss, l.Duplicate, l.Reorder = 0.3*random.Float64(), 0.3*random.Float64(), 0.3*random.Float64()
		})
		traffic := &simtest.Traffic{Ordered: func(int) bool { return false }}
		p.Server.OnMessage = traffic.Check
		var sent [3]int
		for n := range uint64(messages) {
			mode := modes[random.IntN(3)]
			require.NoError(t, traffic.Send(p.Client, random.IntN(2), mode, simtest.RandomSize(random), porous.Notify(n)))
			sent[mode]++
			p.Run(time.Duration(random.IntN(20)) * time.Millisecond)
		}
		done := p.RunUntil(time.Hour, func() bool { return len(p.Client.Notices) == messages })
		require.NoError(t, traffic.Err, "seed %d", seed)
		require.True(t, done, "seed %d: %v", seed, p.Client.Err)
		require.Zero(t, traffic.Awaiting(), "seed %d", seed)
		require.Equal(t, sent[porous.Passive], traffic.Delivered[porous.Passive], "seed %d: a late passive message is delivered too", seed)
	}
}

// meanGameLatency sends a minute of reliable 100-byte messages at 60 Hz.
func meanGameLatency(t *testing.T, sequencer plugin.Plugin, seed uint64) time.Duration {
	const messages = 60 * 60
	p := simtest.Connect(t, simtest.Setup{Seed: seed, Plugins: []plugin.Plugin{sliding.New(sliding.Config{}), sequencer}})
	p.SetLinks(func(l *netsim.LinkConfig) { l.Loss = 0.05 })
	start, arrived := p.Now(), 0
	var total time.Duration
	p.Server.OnMessage = func(m porous.Message) {
		total += p.Now().Sub(start) - time.Duration(binary.BigEndian.Uint64(m.Data))
		arrived++
	}
	data := make([]byte, 100)
	for range messages {
		binary.BigEndian.PutUint64(data, uint64(p.Now().Sub(start)))
		require.NoError(t, p.Client.TrySend(0, porous.Reliable, data))
		p.Run(time.Second / 60)
	}
	require.True(t, p.RunUntil(time.Minute, func() bool { return arrived == messages }))
	return total / messages
}

func TestGameIsQuickerThanOrderedAtFivePercentLoss(t *testing.T) {
	for seed := range uint64(3) {
		ours, theirs := meanGameLatency(t, unordered.New(unordered.Config{}), seed), meanGameLatency(t, ordered.New(ordered.Config{}), seed)
		t.Logf("seed %d: unordered %v, ordered %v", seed, ours, theirs)
		require.Less(t, ours, theirs)
	}
}
