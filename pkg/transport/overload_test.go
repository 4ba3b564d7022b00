package transport_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/internal/udp/udptest"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
)

// slowPair carries about 100 messages of 1,000 bytes a second, and loses none.
func slowPair(t *testing.T, setup simtest.Setup) *simtest.Pair {
	setup.Config.Bandwidth = 105_000
	return simtest.Connect(t, setup)
}

// stamped returns a message of 1,000 bytes that says when it was sent.
func stamped(p *simtest.Pair) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, 0, 1000), uint64(p.Now()))[:1000]
}

func ageOf(p *simtest.Pair, m porous.Message) time.Duration {
	return p.Now().Sub(mono.Time(binary.BigEndian.Uint64(m.Data)))
}

func TestStreamThatOutrunsItsLinkStaysFresh(t *testing.T) {
	for _, sendBuffer := range []int{64 << 10, 1 << 20} {
		for tick, perTick := range map[time.Duration]int{time.Millisecond: 1, 5 * time.Millisecond: 1, 50 * time.Millisecond: 12} {
			p := slowPair(t, simtest.Setup{Config: transport.Config{SendBuffer: sendBuffer}})
			var oldest time.Duration
			p.Server.OnMessage = func(m porous.Message) { oldest = max(oldest, ageOf(p, m)) }
			for range 10 * time.Second / tick {
				for range perTick {
					_ = p.Client.TrySend(0, porous.Unreliable, stamped(p)) // a stream does not try again
				}
				p.Run(tick)
			}
			p.Run(time.Minute)
			require.Less(t, oldest, 700*time.Millisecond, "%d every %v, with a buffer of %d", perTick, tick, sendBuffer)
		}
	}
}

func TestFullBufferTakesFreshMessagesDuringAnOutage(t *testing.T) {
	p := slowPair(t, simtest.Setup{Config: transport.Config{SendBuffer: 8000}})
	var oldest time.Duration
	p.Server.OnMessage = func(m porous.Message) { oldest = max(oldest, ageOf(p, m)) }
	for n := range 500 {
		p.SetLinks(func(l *netsim.LinkConfig) { l.Down = n >= 100 && n < 300 })
		_ = p.Client.TrySend(0, porous.Unreliable, stamped(p))
		p.Run(20 * time.Millisecond)
	}
	require.Less(t, oldest, 600*time.Millisecond)
}

func TestBurstLosesNothingEvenWithAStreamBehindIt(t *testing.T) {
	p := slowPair(t, simtest.Setup{})
	for range 500 {
		p.Client.Send(0, porous.Unreliable, padded("burst", 1000))
	}
	for range 300 {
		p.Run(time.Second / 30)
		p.Client.Send(0, porous.Unreliable, padded("stream", 1000))
	}
	p.Run(time.Second)
	require.Len(t, p.Server.Messages, 800)
}

func TestTwoBurstsBesideATrickleLoseNothing(t *testing.T) {
	const tick = time.Second / 10
	for _, delay := range []time.Duration{time.Millisecond, 25 * time.Millisecond, 100 * time.Millisecond} {
		for _, apart := range []time.Duration{tick, time.Second, 2 * time.Second} {
			p := slowPair(t, simtest.Setup{Link: netsim.LinkConfig{Delay: delay}})
			sent := 0
			for at := -time.Second; at < 10*time.Second; at += tick {
				count := 1
				if at == 0 || at == apart {
					count = 300
				}
				for range count {
					p.Client.Send(0, porous.Unreliable, padded("", 1000))
				}
				sent += count
				p.Run(tick)
			}
			p.Run(time.Second)
			require.Equal(t, sent, len(p.Server.Messages), "%v apart, %v one way", apart, delay)
		}
	}
}

func TestBurstsThatKeepComingAreAStream(t *testing.T) {
	p := slowPair(t, simtest.Setup{})
	var age time.Duration
	p.Server.OnMessage = func(m porous.Message) { age = ageOf(p, m) }
	for range 6 {
		p.Run(time.Second)
		for range 200 {
			p.Client.Send(0, porous.Unreliable, string(stamped(p)))
		}
	}
	p.Run(time.Minute)
	require.Less(t, age, 500*time.Millisecond)
}

func TestFloodThatIsHeldBackLosesNothing(t *testing.T) {
	for _, sendBuffer := range []int{1, 100_000, 1 << 20} {
		p := slowPair(t, simtest.Setup{Config: transport.Config{SendBuffer: sendBuffer}})
		sent := p.Client.Flood(0, porous.Unreliable, 1000)
		p.Run(20 * time.Second)
		p.Client.OnActivity = nil
		p.Run(20 * time.Second)
		require.Len(t, p.Server.Messages, *sent, sendBuffer)
	}
}

func TestBlockingSendHoldsAFloodBackAndLetsAStreamGoOn(t *testing.T) {
	const messages = 3000
	for name, c := range map[string]struct {
		perPause int
		flood    bool
	}{"a flood": {messages, true}, "a flood from a disk": {64, true}, "a stream": {1, false}} {
		synctest.Test(t, func(t *testing.T) {
			var hub udptest.Hub
			server := listenWired(t, &hub, "192.0.2.2:1")
			peer, err := listenWired(t, &hub, "192.0.2.1:1", porous.Bandwidth(100_000)).Dial(t.Context(), server.Addr().String())
			require.NoError(t, err)
			start := time.Now()
			for n := 1; n <= messages; n++ {
				require.NoError(t, peer.Send(t.Context(), 0, porous.Unreliable, make([]byte, 1000)))
				if n%c.perPause == 0 {
					time.Sleep(3 * time.Millisecond)
				}
			}
			require.NoError(t, peer.Close(context.Background(), ""))
			received := 0
			for event := range server.Step() {
				if event.Kind == porous.EventMessage {
					received++
				}
			}
			require.Equal(t, c.flood, received == messages, "%s: %d arrived", name, received)
			require.Equal(t, c.flood, time.Since(start) > 11*time.Second, name)
		})
	}
}

func TestMessageThatIsPartlySentIsFinishedForASecondPastItsTime(t *testing.T) {
	for size, arrives := range map[int]bool{50_000: true, 200_000: false} {
		p := slowPair(t, simtest.Setup{})
		p.Client.Send(0, porous.Unreliable, padded("large", size), porous.TTL(50*time.Millisecond), porous.Notify(1))
		p.Run(5 * time.Second)
		require.Equal(t, []porous.Notice{{Tag: 1, Acked: arrives}}, p.Client.Notices)
		require.Less(t, p.Client.Peer.Stats().BytesSent, uint64(125_000))
	}
}

func TestCloseIsQuickBehindAStreamOrWithThePeerGone(t *testing.T) {
	for name, stack := range everyStack(t) {
		for _, peerIsGone := range []bool{false, true} {
			p := slowPair(t, simtest.Setup{Plugins: stack})
			if peerIsGone {
				p.Client.Flood(0, porous.Unreliable, 1000)
			} else {
				for range 600 {
					p.Client.Send(0, porous.Unreliable, padded("stream", 1000))
					p.Run(5 * time.Millisecond)
				}
			}
			p.SetLinks(func(l *netsim.LinkConfig) { l.Down = peerIsGone })
			p.Client.Close("")
			p.Run(2 * time.Second)
			require.ErrorIs(t, p.Client.Err, porous.ErrClosed, "%s, peer gone: %v", name, peerIsGone)
		}
	}
}

func TestCloseFlushesABurstOfUnreliableMessages(t *testing.T) {
	p := slowPair(t, simtest.Setup{Link: netsim.LinkConfig{Delay: 500 * time.Millisecond}})
	for range 400 {
		p.Client.Send(0, porous.Unreliable, padded("burst", 1000))
	}
	p.Client.Close("")
	p.Run(time.Minute)
	require.Len(t, p.Server.Messages, 400)
}

func TestReliableMessageIsFlushedAfterAnOutageHasCostTheUnreliableOnes(t *testing.T) {
	forEach(t, plugin.Sequencer, func(t *testing.T, setup simtest.Setup) {
		p := slowPair(t, setup)
		p.Client.Send(0, porous.Unreliable, padded("large", 500_000))
		p.Client.Send(0, porous.Unreliable, padded("waits", 200_000))
		p.Client.Send(0, porous.Reliable, "score")
		p.Client.Close("")
		p.SetLinks(func(l *netsim.LinkConfig) { l.Down = true })
		p.Run(time.Second)
		p.SetLinks(func(l *netsim.LinkConfig) { l.Down = false })
		p.Run(10 * time.Second)
		require.Equal(t, []string{"score"}, p.Server.Received())
		require.NotErrorIs(t, p.Client.Err, porous.ErrUnflushed)
	})
}

func TestStreamThatLeavesABacklogNoRoomToDrainShedsIt(t *testing.T) {
	p := slowPair(t, simtest.Setup{})
	for range 500 {
		p.Client.Send(0, porous.Unreliable, string(stamped(p)))
	}
	var age time.Duration
	p.Server.OnMessage = func(m porous.Message) { age = ageOf(p, m) }
	for range 300 {
		p.Run(time.Second / 95)
		p.Client.Send(0, porous.Unreliable, string(stamped(p)))
	}
	require.Less(t, age, 500*time.Millisecond)
}

func TestLatestIsFinishedHoweverLongItTakes(t *testing.T) {
	p := slowPair(t, simtest.Setup{})
	for range 100 {
		p.Client.Send(0, porous.Unreliable, padded("two seconds' worth", 200_000), porous.Latest(0))
		p.Run(100 * time.Millisecond)
	}
	require.GreaterOrEqual(t, len(p.Server.Messages), 4)
}

func TestLatestKeepsToTheSendBuffer(t *testing.T) {
	const sendBuffer, large = 64 << 10, 100_000
	p := slowPair(t, simtest.Setup{Config: transport.Config{SendBuffer: sendBuffer}})
	for _, size := range []int{1, large} {
		for key := range uint64(200) {
			_ = p.Client.TrySend(0, porous.Passive, make([]byte, size), porous.Latest(key))
		}
	}
	require.Less(t, p.Client.Peer.Stats().Queued, sendBuffer+large)
	require.NoError(t, p.Client.TrySend(0, porous.Passive, make([]byte, large), porous.Latest(0)), "it makes its own room")
}

func TestPauseDoesNotLowerTheSendRate(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	before := p.Client.Peer.Stats().SendRate
	for range 3 {
		p.Run(5 * time.Second)
		p.Client.Send(0, porous.Reliable, padded("level", 40_000))
	}
	p.Run(time.Second)
	require.GreaterOrEqual(t, p.Client.Peer.Stats().SendRate, 0.9*before)
}

func TestOnlyTheLatestOfAKeyIsSentOrRetransmitted(t *testing.T) {
	forEach(t, plugin.Sequencer, func(t *testing.T, setup simtest.Setup) {
		p := simtest.Connect(t, setup)
		require.ErrorIs(t, p.Client.TrySend(0, porous.Reliable, nil, porous.Latest(1)), porous.ErrInvalid)
		p.Up.DropNext(1)
		p.Client.Send(0, porous.Passive, "lost", porous.Latest(1), porous.Notify(1))
		p.Run(time.Millisecond)
		frames := capture(p.Up)
		p.Client.Send(0, porous.Passive, "never sent", porous.Latest(1), porous.Notify(2))
		p.Client.Send(0, porous.Passive, "other key", porous.Latest(0))
		p.Client.Send(0, porous.Passive, "latest", porous.Latest(1), porous.Notify(3))
		p.Run(5 * time.Second)

		require.Equal(t, []string{"latest", "other key"}, p.Server.Received())
		require.ElementsMatch(t, []porous.Notice{{Tag: 1}, {Tag: 2}, {Tag: 3, Acked: true}}, p.Client.Notices)
		for _, frame := range *frames {
			require.NotContains(t, string(frame), "lost")
		}
	})
}

func TestLatestNeverPassesAMessageWithoutAKey(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	p.Client.Send(0, porous.Unreliable, "old", porous.Latest(1))
	p.Client.Send(0, porous.Reliable, "teleport")
	p.Client.Send(0, porous.Unreliable, "new", porous.Latest(1))
	p.Run(time.Second)
	require.Equal(t, []string{"teleport", "new"}, p.Server.Received())
}

func TestEveryKeyGetsItsTurnOnALinkThatCannotCarryAll(t *testing.T) {
	const keys = 20
	p := slowPair(t, simtest.Setup{Config: transport.Config{SendBuffer: keys * 1500}})
	for range 300 {
		for key := range uint64(keys) {
			_ = p.Client.TrySend(0, porous.Unreliable, []byte(padded(fmt.Sprint(key), 1000)), porous.Latest(key))
		}
		p.Run(time.Second / 30)
	}
	counts := map[string]int{}
	for _, text := range p.Server.Received() {
		counts[text]++
	}
	require.Len(t, counts, keys)
	for _, count := range counts {
		require.Greater(t, count, 25)
	}
}

func TestSenderThatKeepsToItsSendRateUsesTheLinkWithoutDelay(t *testing.T) {
	const tick = time.Second / 60
	stacks := everyStack(t)
	for _, name := range []string{"default", "realtime"} {
		p := simtest.Connect(t, simtest.Setup{Plugins: stacks[name]})
		for _, rate := range []int64{2e6, 500e3, 5e6} {
			p.SetLinks(func(l *netsim.LinkConfig) { l.Rate, l.Queue = rate, int(rate/8/2) })
			var bytes, messages, late int
			p.Server.OnMessage = func(m porous.Message) {
				bytes, messages = bytes+len(m.Data), messages+1
				if ageOf(p, m) > 150*time.Millisecond {
					late++
				}
			}
			for n := range 50 * 60 {
				if n == 20*60 { // the change is over
					bytes, messages, late = 0, 0, 0
				}
				size := max(8, int(p.Client.Peer.Stats().SendRate*tick.Seconds()))
				data := binary.BigEndian.AppendUint64(make([]byte, 0, size), uint64(p.Now()))[:size]
				require.NoError(t, p.Client.TrySend(0, porous.Unreliable, data))
				p.Run(tick)
			}
			require.Greater(t, float64(bytes*8/30), 0.7*float64(rate), "%s at %d bit/s", name, rate)
			require.Less(t, late, messages/20, "%s at %d bit/s", name, rate)
		}
	}
}
