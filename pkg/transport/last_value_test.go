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
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/plugins"
	"github.com/porous-go/porous/plugins/playout"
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

// playOnEverySequencerAndWindow plays this many seeds on each pair of the two.
func playOnEverySequencerAndWindow(t *testing.T, seeds uint64, play func(*testing.T, uint64, ...plugin.Plugin)) {
	for _, sequencer := range pluginsOf(plugin.Sequencer) {
		for _, window := range pluginsOf(plugin.Window) {
			t.Run(fmt.Sprint(sequencer.Describe().Name, "+", window.Describe().Name), func(t *testing.T) {
				for seed := range seeds {
					play(t, seed, sequencer, window)
				}
			})
		}
	}
}

func TestLastValueOfEveryKeyArrivesAndNoOlderFollows(t *testing.T) {
	playOnEverySequencerAndWindow(t, 6, playKeys)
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

func TestJitterBufferCausesNoRetransmissionOnACleanLink(t *testing.T) {
	for _, delay := range []time.Duration{100 * time.Millisecond, 200 * time.Millisecond, 500 * time.Millisecond, time.Second} {
		p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{playout.New(playout.Config{Delay: delay})}})
		for key := range uint64(50) {
			p.Client.Send(0, porous.Passive, string(make([]byte, 500)), porous.Latest(key))
			p.Run(20 * time.Millisecond)
		}
		p.Run(5 * time.Second)
		require.Len(t, p.Server.Messages, 50)
		require.Zero(t, p.Client.Peer.Stats().BytesResent, "delay %v, 25000 B sent", delay)
	}
}

func TestReplacedValueIsNotRetransmitted(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	p.Up.Filter(dropContaining("old"))
	var lastTick mono.Time
	var stall time.Duration
	var values []string
	p.Server.OnMessage = func(m porous.Message) {
		if string(m.Data) != "tick" {
			values = append(values, string(m.Data))
			return
		}
		if lastTick != 0 {
			stall = max(stall, p.Now().Sub(lastTick))
		}
		lastTick = p.Now()
	}
	every(p, 10*time.Millisecond, func() { p.Client.Send(0, porous.Unreliable, "tick") })
	p.Client.Send(0, porous.Passive, "old", porous.Latest(1))
	p.Run(time.Second)
	p.Client.Send(0, porous.Passive, "new", porous.Latest(1))
	p.Run(time.Second)
	p.Up.Filter(nil)
	p.Run(3 * time.Second)
	require.Equal(t, []string{"new"}, values)
	require.Less(t, stall, 500*time.Millisecond, "no message on the channel is reliable")
}

func TestLargeValueWithATimeToLiveArrivesAsSoon(t *testing.T) {
	for _, options := range [][]porous.SendOption{{porous.Latest(2)}, {porous.Latest(2), porous.TTL(time.Hour)}} {
		var worst uint64
		for seed := range uint64(2) {
			p := simtest.Connect(t, simtest.Setup{Seed: seed, Link: netsim.LinkConfig{Loss: 0.05}, Plugins: []plugin.Plugin{withLimits(congestion.Limits{Window: 1 << 20})}})
			every(p, 10*time.Millisecond, func() { p.Client.Send(0, porous.Passive, "tick", porous.Latest(1)) })
			large := 0
			p.Server.OnMessage = func(m porous.Message) { large += len(m.Data) / 200_000 }
			p.Client.Send(0, porous.Passive, padded("map", 200_000), options...)
			p.Run(time.Minute)
			require.Equal(t, 1, large, "%d options, seed %d", len(options), seed)
			worst = max(worst, p.Client.Peer.Stats().BytesResent)
		}
		require.Less(t, worst, uint64(1_000_000), "%d options", len(options))
	}
}

func TestValuesReplacedDuringAnOutageAreNotDelivered(t *testing.T) {
	for _, outage := range []time.Duration{time.Second, 3 * time.Second, 8 * time.Second} {
		p := simtest.Connect(t, simtest.Setup{})
		p.Up.Filter(func(netsim.Datagram) bool { return false })
		for _, text := range []string{"old", "new"} {
			for key := range uint64(5) {
				p.Client.Send(0, porous.Passive, text, porous.Latest(key))
			}
			p.Run(outage)
		}
		p.Up.Filter(nil)
		p.Run(10 * time.Second)
		got := p.Server.Received()
		require.Contains(t, got, "new")
		require.NotContains(t, got, "old", "outage of %v", 2*outage)
	}
}

func TestUnconfirmedValuesStayWithinOneReceiveBuffer(t *testing.T) {
	cfg := simtest.Channels(32)
	cfg.MaxMessage, cfg.ReceiveBuffer, cfg.SendBuffer = 16<<10, 1<<20, 16<<10
	p := simtest.Connect(t, simtest.Setup{Config: cfg})
	p.Down.Filter(func(d netsim.Datagram) bool {
		return format.Kind(d.Data[0]) != format.KindControl || format.ControlType(d.Data[format.EnvelopeSize]) != format.VersionReceipt
	})
	p.Server.OnMessage = func(porous.Message) {}
	before, key, data := liveHeap(), uint64(0), make([]byte, 8000)
	every(p, 5*time.Millisecond, func() {
		for channel := range 32 {
			if p.Client.TrySend(channel, porous.Passive, data, porous.Latest(key), porous.MaxUnsent(1)) == nil {
				key++
			}
		}
	})
	p.Run(30 * time.Second)
	require.Less(t, liveHeap()-before, int64(6<<20))
	require.NoError(t, p.Client.Err)
}

func TestRecordingShowsTheRetransmissionOfASkippedValue(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	sender := record(p.Client.Peer)
	overtake(p,
		func() { p.Client.Send(0, porous.Passive, "door open", porous.Latest(7)) },
		func() { p.Client.Send(0, porous.Unreliable, "step") })
	p.Run(time.Second)
	require.Equal(t, []string{"step", "door open"}, p.Server.Received())
	require.NotZero(t, p.Client.Peer.Stats().BytesResent)
	require.NotZero(t, sender.count(recording.MessageResent), "%q", sender.story())
}

func TestManyChannelsDeliverEachValueOnce(t *testing.T) {
	const channels, keys = 40, 2000
	p, delivered := simtest.Connect(t, simtest.Setup{Config: simtest.Channels(channels)}), 0
	p.Server.OnMessage = func(porous.Message) { delivered++ }
	for channel := range channels {
		for key := range uint64(keys) {
			p.Client.Send(channel, porous.Passive, "v", porous.Latest(key))
		}
		p.Run(2 * time.Second)
	}
	require.Equal(t, channels*keys, delivered)
}

func TestLongestTokenLeavesRoomForTheLastValuesExtension(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{
		Plugins: everyStack(t)["realtime"], Client: func(c *transport.Config) { c.Token = make([]byte, format.MaxToken) },
	})
	overtake(p,
		func() { p.Client.Send(0, porous.Passive, "door open", porous.Latest(7)) },
		func() { p.Client.Send(0, porous.Passive, "lamp lit", porous.Latest(8)) })
	p.Run(time.Second)
	require.Len(t, p.Server.Messages, 2)
}

// Its fourth attempt is reliable, and one of its fragments never gets through.
func TestLargeValueThatIsReplacedOrExpiresStopsHoldingUpItsChannel(t *testing.T) {
	for _, sequencer := range pluginsOf(plugin.Sequencer) {
		for _, replaced := range []bool{true, false} {
			p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{sequencer}})
			p.Up.Filter(dropContaining("old"))
			every(p, 20*time.Millisecond, func() { p.Client.Send(0, porous.Unreliable, "tick") })
			p.Client.Send(0, porous.Passive, padded("old", 5000), porous.Latest(1), porous.TTL(12*time.Second), porous.Notify(1))
			p.Run(10 * time.Second)
			if replaced {
				p.Client.Send(0, porous.Passive, "new", porous.Latest(1))
			}
			p.Run(10 * time.Second)
			name := sequencer.Describe().Name
			require.Equal(t, []porous.Notice{{Tag: 1}}, p.Client.Notices, name)
			require.Equal(t, replaced, slices.Contains(p.Server.Received(), "new"), name)
			p.Run(time.Second)
			require.Contains(t, p.Server.Received(), "tick", name)
			p.Up.Filter(nil)
			p.Run(5 * time.Second)
			require.NotContains(t, p.Server.Received(), padded("old", 5000), name)
		}
	}
}

// With these seeds, a value is cancelled when the frame that is lost has in fact arrived.
func TestLargeValuesThatAreReplacedOnALossyLinkLeaveTheirChannelWorking(t *testing.T) {
	var stalled []uint64
	for _, seed := range []uint64{11, 168, 276} {
		p := simtest.Connect(t, simtest.Setup{Seed: seed})
		p.SetLinks(func(c *netsim.LinkConfig) { c.Loss = 0.15 })
		for range 40 {
			p.Client.Send(0, porous.Passive, padded("map", 10_000), porous.Latest(1))
			for range 50 {
				p.Client.Send(0, porous.Unreliable, "tick")
				p.Run(30 * time.Millisecond)
			}
		}
		p.SetLinks(func(c *netsim.LinkConfig) { c.Loss = 0 })
		p.Client.Send(0, porous.Reliable, "after", porous.Notify(1))
		p.Run(2 * time.Minute)
		if !slices.Contains(p.Server.Received(), "after") {
			stalled = append(stalled, seed)
		}
	}
	require.Empty(t, stalled)
}

func TestDownloadCausesNoRetransmissionOnAJitterBuffersChannel(t *testing.T) {
	for _, download := range []int{0, 4 << 20} {
		p := simtest.Connect(t, simtest.Setup{
			Config: simtest.Channels(2), Link: netsim.LinkConfig{Rate: 10e6},
			Plugins: []plugin.Plugin{playout.New(playout.Config{Delay: 500 * time.Millisecond})},
		})
		p.Client.Send(1, porous.Reliable, string(make([]byte, download)))
		for key := range uint64(50) {
			p.Client.Send(0, porous.Passive, string(make([]byte, 500)), porous.Latest(key))
			p.Run(20 * time.Millisecond)
		}
		p.Run(10 * time.Second)
		require.Zero(t, p.Client.Peer.Stats().Loss)
		require.Zero(t, p.Client.Peer.ChannelStats(0).BytesResent, "25000 B sent beside a download of %d", download)
	}
}
