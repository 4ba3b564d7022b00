package transport_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/transport"
)

func receiverOf(t *testing.T, e *simtest.End, channel int) *porous.Receiver {
	t.Helper()
	r, err := e.Peer.Receiver(channel)
	require.NoError(t, err)
	return r
}

// readAll returns the text of the messages that wait.
func readAll(r *porous.Receiver) (texts []string) {
	for {
		m, err := r.Receive(context.Background(), nil)
		if err != nil {
			return texts
		}
		texts = append(texts, string(m.Data))
	}
}

// every calls f at this interval, for as long as the network runs.
func every(p *simtest.Pair, interval time.Duration, f func()) {
	p.After(interval, func() {
		f()
		every(p, interval, f)
	})
}

func withHighPriority(channels, high int) transport.Config {
	cfg := simtest.Channels(channels)
	cfg.Channels[high].HighPriority = true
	return cfg
}

func TestHighPriorityIsReadFirst(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Config: withHighPriority(2, 1)})
	p.Server.Deaf = true
	for i, text := range []string{"a", "urgent", "b", "urgent too"} {
		p.Client.Send(i%2, porous.Reliable, text)
		p.Run(time.Second)
	}
	var order []string
	for event := range p.Server.Host.Step() {
		order = append(order, string(event.Message.Data))
	}
	require.Equal(t, []string{"urgent", "urgent too", "a", "b"}, order)
}

func TestUrgentMessagesOvertakeADownloadThatIsReadSlowly(t *testing.T) {
	for _, pieceEvery := range []time.Duration{5 * time.Millisecond, 16 * time.Millisecond, 100 * time.Millisecond} {
		for _, size := range []int{50, 4000} {
			p := simtest.Connect(t, simtest.Setup{Config: withHighPriority(2, 1), Link: netsim.LinkConfig{Rate: 100e6, Queue: 250_000}})
			p.Server.Deaf = true
			p.Client.Flood(0, porous.Reliable, 16<<10)
			var sent []mono.Time
			every(p, 20*time.Millisecond, func() {
				sent = append(sent, p.Now())
				require.NoError(t, p.Client.TrySend(1, porous.Reliable, make([]byte, size)))
			})
			var worst time.Duration
			every(p, pieceEvery, func() {
				for m, err := p.Server.Peer.Receive(t.Context()); err == nil && m.Channel == 1; m, err = p.Server.Peer.Receive(t.Context()) {
					worst = max(worst, p.Now().Sub(sent[0]))
					sent = sent[1:]
				}
			})
			p.Run(8 * time.Second)
			require.Greater(t, p.Server.Peer.Stats().Held, 4<<20, "the download has piled up")
			require.Less(t, max(worst, p.Now().Sub(sent[0])), 300*time.Millisecond, "%d B beside a piece every %v", size, pieceEvery)
		}
	}
}

func TestReceiverTakesItsChannelsMessagesAndNotices(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Config: withHighPriority(3, 2)})
	exchange := func(text string, tag uint64) {
		for channel := range 3 {
			p.Client.Send(channel, porous.Reliable, fmt.Sprint(text, channel))
			p.Server.Send(channel, porous.Reliable, "", porous.Notify(tag))
		}
		p.Run(time.Second)
	}
	p.Server.Deaf = true
	exchange("before", 1)
	receivers := map[int]*porous.Receiver{1: receiverOf(t, p.Server, 1), 2: receiverOf(t, p.Server, 2)}
	p.Server.Deaf = false
	exchange("after", 2)
	p.Server.Send(1, porous.Reliable, "", porous.Notify(3))
	p.Server.Send(2, porous.Reliable, "", porous.Notify(3))
	p.Server.Peer.Abort("gone")

	require.Equal(t, []string{"before0", "after0"}, p.Server.Received())
	require.Equal(t, []porous.Notice{{Tag: 1, Acked: true}, {Tag: 2, Acked: true}}, p.Server.Notices)
	for channel, r := range receivers {
		require.Equal(t, []string{fmt.Sprint("before", channel), fmt.Sprint("after", channel)}, readAll(r))
		for tag := range uint64(3) {
			notice, err := r.Notice(t.Context())
			require.NoError(t, err)
			require.Equal(t, porous.Notice{Channel: channel, Tag: tag + 1, Acked: tag < 2}, notice)
		}
		_, err := r.Notice(t.Context())
		require.ErrorIs(t, err, porous.ErrClosed)
		_, err = r.Receive(t.Context(), nil)
		require.ErrorIs(t, err, porous.ErrClosed)
	}
}

func TestReceiverNeedsAChannelThatHasNone(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Config: simtest.Channels(2)})
	receiverOf(t, p.Server, 1)
	for channel, cause := range map[int]string{-1: "channel -1", 1: "already has a Receiver", 2: "channel 2"} {
		_, err := p.Server.Peer.Receiver(channel)
		require.ErrorIs(t, err, porous.ErrInvalid)
		require.ErrorContains(t, err, cause)
	}
}

func TestReceiverWakesForItsMessageWhileOthersAreUnread(t *testing.T) {
	server, err := porous.Listen("127.0.0.1:0", porous.Channels(2))
	require.NoError(t, err)
	defer func() { require.NoError(t, server.Close(t.Context())) }()
	client, err := porous.Dial(t.Context(), server.Addr().String(), porous.Channels(2))
	require.NoError(t, err)
	peer, err := server.Accept(t.Context())
	require.NoError(t, err)
	r, err := peer.Receiver(1)
	require.NoError(t, err)
	for range 20 {
		require.NoError(t, client.Send(t.Context(), 0, porous.Reliable, []byte("never read")))
		require.NoError(t, client.Send(t.Context(), 1, porous.Reliable, []byte("read")))
		m, err := r.Receive(t.Context(), nil)
		require.NoError(t, err)
		require.Equal(t, "read", string(m.Data))
	}
}

// Some channels are flooded and not read at all. Another must still flow, and so must they, once they are read.
func TestStalledReadersHoldUpNoOtherChannel(t *testing.T) {
	for seed := range uint64(24) {
		random := rand.New(rand.NewPCG(seed, 0))
		stalled, size := 1+random.IntN(4), 100<<random.IntN(7) // up to a thirtieth of the buffer
		mode := []porous.Mode{porous.Reliable, porous.Reliable, porous.Passive}[random.IntN(3)]
		if mode != porous.Reliable {
			stalled = min(stalled, 3) // a lost ping lets these overshoot, by up to what is in flight
		}
		link := netsim.LinkConfig{
			Rate: (20 + random.Int64N(400)) * 1e6, Delay: time.Duration(1+random.IntN(30)) * time.Millisecond,
			Loss: []float64{0, 0.02}[random.IntN(2)],
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Logf("%d of %d B, %v, %+v", stalled, size, mode, link)
			cfg := simtest.Channels(stalled + 1)
			cfg.MaxMessage, cfg.SendBuffer, cfg.ReceiveBuffer = 32<<10, 32<<10, 256<<10
			p := simtest.New(t, simtest.Setup{Seed: seed, Config: cfg, Link: link})
			p.Client.Dial(simtest.ServerAddr)
			live := receiverOf(t, p.Client, stalled) // before the connection opens
			p.Client.Deaf = true
			require.True(t, p.RunUntil(time.Minute, func() bool { return p.Server.Opened }))
			p.Server.OnActivity = func() {
				for channel := range stalled {
					for err := error(nil); err == nil; {
						err = p.Server.TrySend(channel, mode, make([]byte, size))
					}
				}
			}
			p.Server.OnActivity()
			p.Run(10 * time.Second)
			require.Greater(t, p.Client.Peer.Stats().Held, cfg.ReceiveBuffer/8)

			for range 40 {
				p.Server.Send(stalled, porous.Reliable, string(make([]byte, 4000)))
				require.True(t, p.RunUntil(2*time.Second, func() bool { return len(readAll(live)) == 1 }))
			}

			read := make([]int, stalled)
			p.Client.OnMessage = func(m porous.Message) { read[m.Channel] += size + 256 }
			p.Client.Deaf = false
			p.Client.Peer.Ping()
			require.True(t, p.RunUntil(time.Minute, func() bool { return slices.Min(read) > cfg.ReceiveBuffer }))
		})
	}
}

// It must not have credit reserved for it, which would spread the stall.
func TestMessageThatCannotFitBesideAStalledReaderHoldsUpNoOtherChannel(t *testing.T) {
	cfg := simtest.Channels(4)
	cfg.MaxMessage, cfg.ReceiveBuffer = 80<<10, 256<<10
	p := simtest.Connect(t, simtest.Setup{Config: cfg})
	slow := []*porous.Receiver{receiverOf(t, p.Server, 0), receiverOf(t, p.Server, 1)}
	for range 100 {
		p.Client.Send(0, porous.Reliable, string(make([]byte, 4000)))
		p.Client.Send(1, porous.Reliable, string(make([]byte, 4000)))
	}
	p.Run(5 * time.Second)
	p.Client.Send(2, porous.Reliable, string(make([]byte, cfg.MaxMessage)))
	p.Run(time.Second)
	p.Client.Send(3, porous.Reliable, "small")
	p.Run(time.Second)
	require.Equal(t, []string{"small"}, p.Server.Received())

	readAll(slow[0])
	readAll(slow[1])
	p.Run(time.Second)
	require.Len(t, p.Server.Received(), 1)
}

func TestMaxUnsentKeepsTheBacklogShort(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Link: netsim.LinkConfig{Rate: 10e6}})
	const limit, size = 20_000, 1000
	var most int
	p.Client.OnActivity = func() {
		for p.Client.TrySend(0, porous.Reliable, make([]byte, size), porous.MaxUnsent(limit)) == nil {
			most = max(most, p.Client.Peer.Stats().Unsent)
		}
	}
	p.Client.OnActivity()
	p.Run(2 * time.Second)
	require.InDelta(t, limit*size/reassembly.Cost(size), most, 2*size)
	require.Greater(t, len(p.Server.Messages), 1500)
	require.NoError(t, p.Client.TrySend(0, porous.Reliable, nil), "the limit is only for its own call")
	p.Client.Flood(0, porous.Reliable, size)
	require.NoError(t, p.Client.TrySend(0, porous.Reliable, nil, porous.MaxUnsent(2<<20)), "it can exceed SendBuffer")
	require.ErrorContains(t, p.Client.TrySend(0, porous.Reliable, nil, porous.MaxUnsent(0)), "MaxUnsent must be positive, not 0")
}

func TestBacklogsThatAreBeingReadMakeWayForALargeMessage(t *testing.T) {
	cfg := withHighPriority(4, 3)
	cfg.MaxMessage, cfg.ReceiveBuffer = 100<<10, 256<<10
	p := simtest.Connect(t, simtest.Setup{Config: cfg})
	p.Server.Deaf = true
	for channel := range 3 {
		p.Client.Flood(channel, porous.Reliable, 2000)
	}
	arrived := false
	every(p, 10*time.Millisecond, func() {
		m, _ := p.Server.Peer.Receive(t.Context())
		arrived = arrived || m.Channel == 3
	})
	p.Run(2 * time.Second)
	p.Client.Send(3, porous.Reliable, string(make([]byte, cfg.MaxMessage)))
	require.True(t, p.RunUntil(3*time.Second, func() bool { return arrived }))
}

func TestPriorityLeavesNearlyAllOfTheReceiveBufferToOtherChannels(t *testing.T) {
	for _, high := range []bool{false, true} {
		cfg := simtest.Channels(2)
		cfg.Channels[1].HighPriority = high
		cfg.MaxMessage, cfg.ReceiveBuffer = 32<<10, 1<<20
		p := simtest.Connect(t, simtest.Setup{Config: cfg})
		p.Server.Deaf = true
		for range 48 {
			p.Client.Send(0, porous.Reliable, string(make([]byte, 16<<10)))
		}
		p.Client.Close("")
		p.Run(time.Minute)
		require.Error(t, p.Client.Err)
		require.NotErrorIs(t, p.Client.Err, porous.ErrUnflushed, "high priority %v", high)
	}
}

func TestReadersThatStallInTurnHoldUpNoOtherChannel(t *testing.T) {
	const channels = 8
	p := simtest.Connect(t, simtest.Setup{Config: simtest.Channels(channels)})
	for channel := 1; channel < channels; channel++ {
		receiverOf(t, p.Server, channel)
		p.Client.Flood(channel, porous.Reliable, 16<<10)
		p.Run(10 * time.Second)
		p.Client.Send(0, porous.Reliable, string(make([]byte, 16<<10)))
		p.Run(5 * time.Second)
		require.Len(t, p.Server.Received(), 1, "%d stalled readers", channel)
	}
}
