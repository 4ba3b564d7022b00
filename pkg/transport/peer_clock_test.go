package transport_test

import (
	"math/rand/v2"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/transport"
)

// connectTicking joins two stepped hosts, of which the server's clock drifts.
func connectTicking(t *testing.T, setup simtest.Setup, drift float64, clientHz, serverHz int) *simtest.Pair {
	setup.Config.SimulatedSteps = true
	setup.Server = func(c *transport.Config) { c.SetDrift(drift) }
	p := simtest.New(t, setup)
	p.Client.StepEvery(func() time.Duration { return time.Second / time.Duration(clientHz) })
	p.Server.StepEvery(func() time.Duration { return time.Second / time.Duration(serverHz) })
	p.Client.Dial(simtest.ServerAddr)
	p.AwaitOpen()
	return p
}

func TestPeersClockIsKnownToAMillisecond(t *testing.T) {
	var worst time.Duration
	seeds, _ := strconv.ParseUint(os.Getenv("POROUS_SEEDS"), 10, 32)
	for seed := range max(seeds, 20) {
		random := rand.New(rand.NewPCG(seed, 2))
		link := netsim.LinkConfig{
			Delay: time.Duration(1+random.IntN(150)) * time.Millisecond, Jitter: 5 * time.Millisecond,
			GaussianJitter: random.IntN(4) == 0, Loss: oneOf(random, 0, 0.05),
		}
		p := connectTicking(t, simtest.Setup{Seed: seed, Link: link}, oneOf(random, 100e-6, -100e-6), oneOf(random, 30, 60, 144), oneOf(random, 20, 30, 64))
		_, _, ok := p.Client.Peer.ClockOffset()
		require.False(t, ok)
		p.Run(2 * time.Second)
		for range 120 {
			offset, maxError, ok := p.Client.Peer.ClockOffset()
			require.True(t, ok)
			wrongBy := p.Client.Host.Now().Add(offset).Sub(p.Server.Host.Now()).Abs()
			require.LessOrEqual(t, wrongBy, maxError)
			require.Less(t, maxError, link.Delay+link.Jitter)
			worst = max(worst, wrongBy)
			p.Run(500 * time.Millisecond)
		}
	}
	t.Log("at worst", worst)
	require.Less(t, worst, time.Millisecond)
}

func TestClocksErrorCoversAnAsymmetricPath(t *testing.T) {
	p := connectTicking(t, simtest.Setup{}, 100e-6, 60, 30)
	require.NoError(t, p.Up.Set(netsim.LinkConfig{Delay: time.Millisecond}))
	require.NoError(t, p.Down.Set(netsim.LinkConfig{Delay: 81 * time.Millisecond}))
	p.Server.Peer.ClockOffset()
	p.Run(5 * time.Second)
	offset, maxError, _ := p.Server.Peer.ClockOffset()
	wrongBy := p.Server.Host.Now().Add(offset).Sub(p.Client.Host.Now()).Abs()
	require.InDelta(t, 40*time.Millisecond, wrongBy, float64(time.Millisecond))
	require.GreaterOrEqual(t, maxError, wrongBy)
}

func TestClockIsMeasuredOnlyOnceItIsAskedFor(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	requests := countControl(p.Up, format.ClockRequest)
	p.Run(10 * time.Second)
	require.Zero(t, *requests)
	p.Client.Peer.ClockOffset()
	p.Run(2 * simtest.OneWay)
	_, _, ok := p.Client.Peer.ClockOffset()
	require.True(t, ok)
	p.Run(2 * time.Second)
	*requests = 0
	p.Run(10 * time.Second)
	require.Equal(t, 80, *requests)
}

func TestArrivalTimeDoesNotDependOnWhenTheMessageIsRead(t *testing.T) {
	setup := simtest.Setup{}
	setup.Config.ArrivalTimes = true
	p := connectTicking(t, setup, 0, 1000, 10)
	p.Client.Send(0, porous.Reliable, "shot")
	p.Client.Host.Flush()
	sentAt := p.Now()
	p.Run(time.Second)
	require.Equal(t, simtest.OneWay, p.Server.Messages[0].Arrived.Sub(sentAt))
}

func TestMessageBehindAGapArrivesWhenTheGapIsFilled(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Config: transport.Config{ArrivalTimes: true}})
	dropFirst(p.Up, 1, "first")
	p.Client.Send(0, porous.Reliable, "first")
	p.Run(time.Millisecond)
	p.Client.Send(0, porous.Reliable, "second")
	require.True(t, p.RunUntil(time.Second, func() bool { return len(p.Server.Messages) == 2 }))
	require.Equal(t, p.Now(), p.Server.Messages[1].Arrived)
}
