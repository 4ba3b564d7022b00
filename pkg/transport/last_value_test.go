package transport_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/plugins"
)

// dropFirst drops the first datagrams that have this text, as many as count.
func dropFirst(link *netsim.Link, count int, text string) {
	link.Filter(func(d netsim.Datagram) bool {
		if !bytes.Contains(d.Data, []byte(text)) {
			return true
		}
		count--
		return count < 0
	})
}

func TestLostValueOfAKeyArrivesAfterAnotherKeyHasOvertakenIt(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	dropFirst(p.Up, 1, "door open")
	p.Client.Send(0, porous.Passive, "door open", porous.Latest(7), porous.Notify(1))
	p.Run(5 * time.Millisecond)
	p.Client.Send(0, porous.Passive, "lamp lit", porous.Latest(8))
	require.True(t, p.RunUntil(5*simtest.OneWay, func() bool { return len(p.Server.Messages) == 2 }), "it needs no query")
	require.Equal(t, []string{"lamp lit", "door open"}, p.Server.Received())
	p.Run(time.Second)
	require.Empty(t, p.Server.Received())
	require.Equal(t, []porous.Notice{{Tag: 1, Acked: true}}, p.Client.Notices)
	require.Zero(t, p.Client.Peer.Stats().MessagesLost)
}

// overtake has the second message arrive before the first, though both are acked.
func overtake(p *simtest.Pair, first, second func()) {
	p.SetLinks(func(c *netsim.LinkConfig) { c.Reorder = 1 })
	first()
	p.Run(time.Microsecond)
	p.SetLinks(func(c *netsim.LinkConfig) { c.Reorder = 0 })
	second()
}

func TestCloseWaitsForAValueThatWasAckedButSkipped(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	overtake(p,
		func() { p.Client.Send(0, porous.Passive, "door open", porous.Latest(7)) },
		func() { p.Client.Send(0, porous.Unreliable, "step") })
	p.Client.Close("")
	require.True(t, p.RunUntil(9*simtest.OneWay, func() bool { return len(p.Server.Messages) == 2 }))
	require.Equal(t, []string{"step", "door open"}, p.Server.Received())
	p.Run(time.Second)
	require.ErrorIs(t, p.Client.Err, porous.ErrClosed)
	require.NotErrorIs(t, p.Client.Err, porous.ErrUnflushed)
}

func TestSkippedValueIsNotSentAgainAfterItsTimeToLive(t *testing.T) {
	for ttl, want := range map[time.Duration][]string{100 * time.Millisecond: {"step"}, time.Second: {"step", "door open"}} {
		p := simtest.Connect(t, simtest.Setup{})
		overtake(p,
			func() { p.Client.Send(0, porous.Passive, "door open", porous.Latest(7), porous.TTL(ttl)) },
			func() { p.Client.Send(0, porous.Unreliable, "step") })
		p.Run(2 * time.Second)
		require.Equal(t, want, p.Server.Received())
	}
}

func TestLargeValueArrivesThroughLossOnABusyChannel(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Link: netsim.LinkConfig{Loss: 0.1}})
	every(p, 10*time.Millisecond, func() { p.Client.Send(0, porous.Passive, "tick", porous.Latest(1)) })
	var large []porous.Message
	p.Server.OnMessage = func(m porous.Message) {
		if len(m.Data) > 100 {
			large = append(large, m)
		}
	}
	p.Client.Send(0, porous.Passive, padded("map", 200_000), porous.Latest(2))
	p.Run(time.Minute)
	require.Len(t, large, 1)
	require.Equal(t, porous.Passive, large[0].Mode)
	require.Equal(t, padded("map", 200_000), string(large[0].Data))
}

func countControl(link *netsim.Link, kind format.ControlType) *int {
	count := new(int)
	link.Filter(func(d netsim.Datagram) bool {
		if format.Kind(d.Data[0]).Plain() == format.KindControl && format.ControlType(d.Data[format.EnvelopeSize]) == kind {
			*count++
		}
		return true
	})
	return count
}

func TestOnlyAKeyThatFallsSilentCostsAQuery(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	queries := countControl(p.Up, format.VersionQuery)
	for range 30 {
		for key := range uint64(5) {
			p.Client.Send(0, porous.Passive, "state", porous.Latest(key))
		}
		p.Run(100 * time.Millisecond)
	}
	require.Zero(t, *queries)
	p.Run(5 * time.Second)
	require.Equal(t, 1, *queries)
	require.Len(t, p.Server.Messages, 150)
	require.Zero(t, p.Client.Peer.Stats().BytesResent)
}

func TestUnansweredQueriesBackOffAndBoundTheSender(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	queries, answering := countControl(p.Up, format.VersionQuery), false
	p.Down.Filter(func(d netsim.Datagram) bool {
		return answering || format.Kind(d.Data[0]) != format.KindControl || format.ControlType(d.Data[format.EnvelopeSize]) != format.VersionReceipt
	})
	const keys = 3 * format.MaxVersions
	key := uint64(0)
	p.Client.OnActivity = func() {
		for key < keys && p.Client.TrySend(0, porous.Passive, nil, porous.Latest(key)) == nil {
			key++
		}
	}
	p.Client.OnActivity()
	p.Run(10 * time.Second)
	require.Len(t, p.Server.Messages, format.MaxVersions)
	require.Less(t, *queries, 16)
	answering = true
	p.Run(3 * time.Second)
	require.Len(t, p.Server.Messages, keys)
}

func TestMessageThatLooksLikeAKeyedOneArrivesAsItIs(t *testing.T) {
	setup := simtest.Setup{}
	setup.Config.MaxMessage = 5000
	p := simtest.Connect(t, setup)
	header := string(format.KeyHeader{Version: 9, Floor: 9, Key: 1}.Append(nil))
	for mode := range porous.Mode(3) {
		for _, text := range []string{header[:1], header[:2], header, header + "rest", padded(header, 5000)} {
			p.Client.Send(0, mode, text)
			want := []porous.Message{{Mode: mode, Data: []byte(text)}}
			if mode != porous.Reliable {
				p.Client.Send(0, mode, text, porous.Latest(1<<64-1))
				want = append(want, want[0])
			}
			p.Run(time.Second)
			require.Equal(t, want, p.Server.Messages)
			p.Server.Messages = nil
		}
	}
}

func pluginsOf(slot plugin.Slot) (found []plugin.Plugin) {
	for _, p := range plugins.Catalog().Plugins {
		if p.Slot() == slot {
			found = append(found, p)
		}
	}
	return found
}

func TestLastValueOfEveryKeyArrivesAndNoOlderFollows(t *testing.T) {
	for _, sequencer := range pluginsOf(plugin.Sequencer) {
		for _, window := range pluginsOf(plugin.Window) {
			t.Run(fmt.Sprint(sequencer.Describe().Name, "+", window.Describe().Name), func(t *testing.T) {
				for seed := range uint64(6) {
					playKeys(t, seed, sequencer, window)
				}
			})
		}
	}
}

func playKeys(t *testing.T, seed uint64, stack ...plugin.Plugin) {
	random := rand.New(rand.NewPCG(seed, 1))
	link := netsim.LinkConfig{
		Delay: time.Duration(1+random.IntN(60)) * time.Millisecond, Jitter: time.Duration(random.IntN(20)) * time.Millisecond,
		Loss: oneOf(random, 0, 0.02, 0.15), Reorder: oneOf(random, 0, 0.2), Duplicate: oneOf(random, 0, 0.1),
	}
	p := simtest.Connect(t, simtest.Setup{Seed: seed, Plugins: stack})
	p.SetLinks(func(c *netsim.LinkConfig) { *c = link })
	sent, received := make([]uint32, 1+random.IntN(40)), make([]uint32, 40)
	p.Server.OnMessage = func(m porous.Message) {
		if len(m.Data) == 0 {
			return
		}
		key, value := m.Data[0], binary.BigEndian.Uint32(m.Data[1:])
		require.Greater(t, value, received[key], "seed %d, key %d", seed, key)
		received[key] = value
	}
	send := func(key int, mode porous.Mode) {
		sent[key]++
		data := binary.BigEndian.AppendUint32([]byte{byte(key)}, sent[key])
		data = append(data, make([]byte, oneOf(random, 0, 0, 0, 100, 3000))...)
		require.NoError(t, p.Client.TrySend(0, mode, data, porous.Latest(uint64(key))))
	}
	for range 150 {
		send(random.IntN(len(sent)), oneOf(random, porous.Passive, porous.Unreliable))
		if random.IntN(5) == 0 {
			p.Client.Send(0, porous.Mode(random.IntN(3)), "")
		}
		p.Run(time.Duration(random.IntN(10)) * time.Millisecond)
	}
	for key := range sent {
		send(key, porous.Passive)
		p.Run(time.Millisecond)
	}
	arrived := p.RunUntil(2*time.Minute, func() bool { return slices.Equal(sent, received[:len(sent)]) })
	require.True(t, arrived, "seed %d: sent %v, received %v", seed, sent, received)
	p.Client.Close("")
	require.True(t, p.RunUntil(time.Minute, func() bool { return p.Client.Err != nil }), "seed %d", seed)
}
