package transport_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
)

const tooNarrow = "the path does not carry frames of"

func narrow(t *testing.T, link *netsim.Link, mtu int) {
	config := link.Config()
	config.MTU = mtu
	require.NoError(t, link.Set(config))
}

// sendEvery has the client offer a message at each interval, from now on.
func sendEvery(p *simtest.Pair, interval time.Duration, channel int, mode porous.Mode, size func() int) {
	_ = p.Client.TrySend(channel, mode, []byte(incompressible(size()))) // a full buffer or an end is the test's to judge
	p.After(interval, func() { sendEvery(p, interval, channel, mode, size) })
}

func always(size int) func() int { return func() int { return size } }

func TestPathThatNoLongerCarriesTheBaseSizeEndsTheConnectionAndSaysWhy(t *testing.T) {
	for name, stack := range everyStack(t) {
		for traffic, start := range map[string]func(*simtest.Pair){
			"one large message": func(p *simtest.Pair) { p.Client.Send(0, porous.Reliable, incompressible(50_000)) },
			"one frame":         func(p *simtest.Pair) { p.Client.Send(0, porous.Reliable, incompressible(1000)) },
			"beside small ones": func(p *simtest.Pair) {
				p.Client.Send(0, porous.Reliable, incompressible(3000))
				sendEvery(p, 50*time.Millisecond, 1, porous.Unreliable, always(20))
			},
		} {
			t.Run(name+"/"+traffic, func(t *testing.T) {
				const timeout = 20 * time.Second
				p := simtest.Connect(t, simtest.Setup{Plugins: stack, Config: simtest.Channels(2)})
				p.Client.Send(0, porous.Reliable, incompressible(20_000)) // the MTU rises first
				p.Run(5 * time.Second)
				narrow(t, p.Up, 1000)
				start(p)
				p.Run(timeout - time.Second)
				require.NoError(t, p.Client.Err)
				p.Run(time.Second + timeout/4)
				require.ErrorIs(t, p.Client.Err, porous.ErrTimeout)
				require.ErrorIs(t, p.Client.Err, porous.ErrUnflushed)
				require.ErrorContains(t, p.Client.Err, tooNarrow)
				require.ErrorContains(t, p.Server.Err, tooNarrow)
			})
		}
	}
}

func TestNarrowPathIsFoundInAboutATimeoutWhateverThatIs(t *testing.T) {
	for _, timeout := range []time.Duration{2 * time.Second, 5 * time.Second, time.Minute, 10 * time.Minute} {
		for seed := range uint64(10) {
			p := simtest.Connect(t, simtest.Setup{Seed: seed, Link: netsim.LinkConfig{Loss: 0.05}, Config: transport.Config{Timeout: timeout}})
			narrow(t, p.Down, 576)
			p.Server.Send(0, porous.Reliable, incompressible(5000))
			p.Run(timeout*5/4 + time.Second)
			require.ErrorContains(t, p.Server.Err, tooNarrow+" 1200 bytes", "%v, seed %d", timeout, seed)
		}
	}
}

func TestNarrowPathIsKeptIfItWidensInTimeOrCarriesAllThatIsSent(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	narrow(t, p.Up, 1000)
	p.Client.Send(0, porous.Reliable, incompressible(5000))
	p.Run(18 * time.Second)
	narrow(t, p.Up, 0)
	p.Run(time.Minute)
	require.Len(t, p.Server.Received(), 1)

	narrow(t, p.Up, 1000)
	p.Up.DropNext(5)
	for size := 900; size > 0; size -= 10 {
		p.Client.Send(0, porous.Unreliable, incompressible(size))
		p.Run(100 * time.Millisecond)
	}
	p.Run(time.Minute)
	require.NoError(t, p.Client.Err)
}

func TestQueueThatOurOwnSmallFramesKeepFullIsNoNarrowPath(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{
		Link: netsim.LinkConfig{Rate: 64e3, Queue: 1500}, Plugins: []plugin.Plugin{withLimits(congestion.Limits{Window: 1 << 20})},
		Config: simtest.Channels(2),
	})
	sendEvery(p, 10*time.Millisecond, 0, porous.Unreliable, always(350))
	p.Run(time.Second)
	p.Client.Send(1, porous.Reliable, incompressible(1100))
	p.Run(time.Minute)
	require.NoError(t, p.Client.Err)
}

func TestPeerThatHasGoneIsNotProbed(t *testing.T) {
	const controlProbe = 5
	p := simtest.Connect(t, simtest.Setup{})
	p.SetLinks(func(l *netsim.LinkConfig) { l.Down = true })
	frames := capture(p.Up)
	p.Client.Send(0, porous.Reliable, incompressible(5000))
	p.Run(21 * time.Second)
	require.ErrorContains(t, p.Client.Err, "nothing from the peer")
	for _, frame := range ofKind(kindControl, *frames) {
		require.NotEqual(t, byte(controlProbe), frame[envelopeSize])
	}
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func drawHarshLink(random *rand.Rand) netsim.LinkConfig {
	link := netsim.LinkConfig{
		Delay: oneOf(random, time.Millisecond, 25*time.Millisecond, 150*time.Millisecond), Jitter: oneOf(random, 0, 30*time.Millisecond),
		Rate: oneOf[int64](random, 64e3, 300e3, 2e6), Queue: oneOf(random, 1500, 4000, 30_000, 200_000),
		Loss: oneOf(random, 0, 0.1, 0.3, 0.5, 0.7), Duplicate: oneOf(random, 0, 0, 0.3), Reorder: oneOf(random, 0, 0.2),
		Police: oneOf[int64](random, 0, 0, 0, 100e3), MTU: oneOf(random, 0, 0, 1228),
	}
	switch random.IntN(4) {
	case 0:
		link.Burst = oneOf(random, 3., 20)
	case 1:
		link.Fade = oneOf(random, 20*time.Millisecond, time.Second)
	}
	if link.Loss == 0 {
		link.Burst, link.Fade = 0, 0
	}
	return link
}

func TestLossOutagesAndDeafPeersNeverPassForANarrowPath(t *testing.T) {
	stacks, seeds := everyStack(t), uint64(150)
	if os.Getenv("POROUS_FULL") == "1" {
		seeds = 5000
	}
	names := slices.Sorted(maps.Keys(stacks))
	for seed := range seeds {
		random := rand.New(rand.NewPCG(seed, 0))
		name, config := oneOf(random, names...), simtest.Channels(2)
		config.Timeout = oneOf(random, 2*time.Second, 5*time.Second, 20*time.Second)
		config.MaxMessage, config.SendBuffer, config.ReceiveBuffer = 20_000, 30_000, 60_000
		p := simtest.Connect(t, simtest.Setup{Seed: seed, Plugins: stacks[name], Config: config})
		up, down := drawHarshLink(random), drawHarshLink(random)
		p.Server.OnMessage = func(porous.Message) {}
		p.Server.Deaf = random.IntN(4) == 0
		for channel := range 2 {
			most := oneOf(random, 100, 1100, 10_000)
			sendEvery(p, oneOf(random, 20*time.Millisecond, 200*time.Millisecond, 3*time.Second), channel,
				oneOf(random, porous.Reliable, porous.Unreliable, porous.Passive), func() int { return most - random.IntN(most/2) })
		}
		for range 8 {
			up.Down, down.Down = random.IntN(6) == 0, random.IntN(6) == 0
			require.NoError(t, p.Up.Set(up))
			require.NoError(t, p.Down.Set(down))
			p.Run(time.Duration(random.Int64N(int64(config.Timeout))))
		}
		require.NotContains(t, fmt.Sprint(p.Client.Err), tooNarrow, "seed %d, %s, %v\nup %+v\ndown %+v", seed, name, config.Timeout, up, down)
	}
}
