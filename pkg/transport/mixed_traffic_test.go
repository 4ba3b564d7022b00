package transport_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
)

// Keys, times to live, notices and cancellations, in small buffers, with readers that pause.
func TestMixedTrafficKeepsItsPromises(t *testing.T) {
	playOnEverySequencerAndWindow(t, 2, playMixed)
}

func playMixed(t *testing.T, seed uint64, stack ...plugin.Plugin) {
	random := rand.New(rand.NewPCG(seed, 7))
	cfg := withHighPriority(3, 2)
	cfg.MaxMessage, cfg.ReceiveBuffer, cfg.SendBuffer = 32<<10, 64<<10, oneOf(random, 2000, 64<<10, 1<<20)
	cfg.Timeout = time.Minute
	p := simtest.Connect(t, simtest.Setup{Seed: seed, Plugins: stack, Config: cfg})
	link := netsim.LinkConfig{
		Delay: time.Duration(1+random.IntN(60)) * time.Millisecond, Jitter: time.Duration(random.IntN(20)) * time.Millisecond,
		Loss: oneOf(random, 0, 0.02, 0.1), Reorder: oneOf(random, 0, 0.2), Duplicate: oneOf(random, 0, 0.1),
	}
	p.SetLinks(func(c *netsim.LinkConfig) { *c = link })
	const keys = 12
	var want, got [3 * (keys + 1)]uint32
	cancelled, seen := map[uint32]bool{}, map[uint32]bool{}
	var reliable []uint32
	p.Server.OnMessage = func(m porous.Message) {
		slot, n := int(m.Data[2]), binary.BigEndian.Uint32(m.Data[3:])
		require.False(t, seen[n] || cancelled[n], "seed %d", seed)
		seen[n] = true
		if slot%(keys+1) != keys {
			require.Greater(t, n, got[slot], "seed %d", seed)
			got[slot] = n
		}
	}
	slow := receiverOf(t, p.Server, 1)
	paused := false
	every(p, 20*time.Millisecond, func() {
		for !paused {
			m, err := slow.Receive(t.Context(), nil)
			if err != nil {
				return
			}
			p.Server.OnMessage(m)
		}
	})
	var n uint32
	accepted := 0
	for range 400 {
		n++
		channel, key := random.IntN(3), min(random.IntN(keys+4), keys)
		slot := channel*(keys+1) + key
		data := binary.BigEndian.AppendUint32(append([]byte(oneOf(random, "\xb7\xfd", "ab")), byte(slot)), n)
		data = append(data, bytes.Repeat([]byte{1}, oneOf(random, 0, 0, 0, 0, 0, 100, 100, 3000, 3000, cfg.MaxMessage-7))...)
		mode, options, sure := oneOf(random, porous.Passive, porous.Passive, porous.Unreliable), []porous.SendOption{porous.Notify(uint64(n))}, true
		if key < keys {
			options = append(options, porous.Latest(uint64(key)))
		} else {
			mode = porous.Mode(random.IntN(3))
		}
		if mode != porous.Reliable && random.IntN(6) == 0 {
			options, sure = append(options, porous.TTL(300*time.Millisecond)), false
		}
		if p.Client.TrySend(channel, mode, data, options...) == nil {
			accepted++
			if mode == porous.Reliable {
				reliable = append(reliable, n)
			}
			if want[slot] = 0; key < keys && sure && mode == porous.Passive {
				want[slot] = n
			}
		}
		if tag := n - uint32(random.IntN(20)); random.IntN(5) == 0 && p.Client.Peer.Cancel(random.IntN(3), uint64(tag)) {
			require.False(t, seen[tag], "seed %d", seed)
			cancelled[tag] = true
		}
		if random.IntN(40) == 0 {
			paused = !paused
		}
		p.Run(time.Duration(random.IntN(15)) * time.Millisecond)
	}
	paused = false
	p.Client.Close("")
	require.True(t, p.RunUntil(20*time.Minute, func() bool { return p.Client.Err != nil }), "seed %d", seed)
	p.Run(time.Second)
	require.ErrorIs(t, p.Client.Err, porous.ErrClosed, "seed %d", seed)
	require.NotErrorIs(t, p.Client.Err, porous.ErrUnflushed, "seed %d", seed)
	require.Len(t, p.Client.Notices, accepted, "seed %d", seed)
	for slot, last := range want {
		if last != 0 && !cancelled[last] {
			require.Equal(t, last, got[slot], "seed %d, slot %d", seed, slot)
		}
	}
	require.False(t, slices.ContainsFunc(reliable, func(n uint32) bool { return !seen[n] && !cancelled[n] }), "seed %d", seed)
}
