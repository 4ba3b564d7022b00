package lab_test

import (
	"encoding/binary"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/plugins/constant"
)

// A sender at a set rate leaves nothing to chance, so each figure here follows
// from arithmetic. Full frames are 1,472 bytes, in IP packets of 1,500.

func TestConstantUnderCapacityArrivesAtItsRate(t *testing.T) {
	got := compare(t, "constant:rate=5mbit --rate 20mbit")[0]
	require.InEpsilon(t, 5.0*1500/1472/20, *got.Utilization, 0.01)
	require.InEpsilon(t, 5e6/8/1472, got.FrameRate, 0.02)
	require.InDelta(t, 25+1500*8/20e3, *got.DelayP50, 0.05)
	require.Less(t, *got.QueueP95, 1.0)
	require.Zero(t, got.Loss)
}

func TestConstantOverCapacityFillsTheQueueAndLosesTheExcess(t *testing.T) {
	for queue, wait := range map[string]float64{"100ms": 100, "25kB": 50} {
		got := compare(t, "constant:rate=5mbit --rate 4mbit --duration 20s --queue "+queue)[0]
		require.InDelta(t, 1, *got.Utilization, 0.01)
		require.InDelta(t, wait, *got.QueueP95, 3, "within one frame's time")
		require.InDelta(t, 1-4/(5.0*1500/1472), got.Loss, 0.01)
	}
}

func TestConstantMeetsTheSetLoss(t *testing.T) {
	require.InEpsilon(t, 0.1, compare(t, "constant:rate=3mbit --loss 10%")[0].Loss, 0.1)
}

func TestConstantMeetsTheSetBurstLength(t *testing.T) {
	s, err := new(scenario.Loader).FromFlags([]scenario.Flag{{Name: "loss", Value: "10%"}, {Name: "burst", Value: "3"}})
	require.NoError(t, err)
	network := netsim.New(1)
	link, err := scenario.NewLink(network, s.Forward)
	require.NoError(t, err)
	host := func(addr string, onActivity func(*porous.Host)) *porous.Host {
		socket, err := network.Listen(netip.MustParseAddrPort(addr))
		require.NoError(t, err)
		h, err := porous.Simulate(socket, onActivity, porous.Use(constant.New(constant.Config{Rate: 10 * constant.Mbit})))
		require.NoError(t, err)
		return h
	}
	var next, lost, gaps uint32
	sender, receiver := host("10.0.0.1:1", nil), host("10.0.0.2:1", func(h *porous.Host) {
		for event := range h.Step() {
			if event.Kind == porous.EventMessage {
				number := binary.BigEndian.Uint32(event.Message.Data)
				lost = lost + number - next
				gaps += min(number-next, 1)
				next = number + 1
			}
		}
	})
	network.Route(sender.Addr().Addr(), receiver.Addr().Addr(), link)
	peer, err := sender.Connect(receiver.Addr())
	require.NoError(t, err)
	require.True(t, network.RunUntil(time.Minute, func() bool { return peer.State() == porous.Connected }))

	// Each message has a frame to itself.
	for number := range uint32(15_000) {
		require.NoError(t, peer.Send(t.Context(), 0, porous.Unreliable, binary.BigEndian.AppendUint32(nil, number)))
		network.Run(time.Millisecond)
	}
	require.InEpsilon(t, 1500, lost, 0.1)
	require.InEpsilon(t, 3, float64(lost)/float64(gaps), 0.1)
}

func TestConstantGetsATracesMeanCapacity(t *testing.T) {
	// Five delivery opportunities of 1,504 bytes every 20 ms.
	got := compare(t, "constant:rate=5mbit --trace", file(t, "trace", "\ufeff2\r\n2\r\n3\r\n11\r\n20\r\n"))[0]
	require.InEpsilon(t, 5*1504*8/0.020/1e6, *got.Capacity, 0.001)
	require.InDelta(t, 1500.0/1504, *got.Utilization, 0.005)
}

func TestLossAtTheExitHasUsedTheLink(t *testing.T) {
	const link = "constant:rate=5mbit --rate 4.5mbit --loss 25% --reverse-loss 0%"
	entry, exit := compare(t, link)[0], compare(t, link+" --loss-at exit")[0]
	require.InDelta(t, 0.75*5*1500/1472/4.5, *entry.Utilization, 0.04)
	require.InDelta(t, 1, *exit.Utilization, 0.03)
	require.InDelta(t, 1-0.75*4.5/(5.0*1500/1472), exit.Loss, 0.03)
}

func TestFadesStallAStreamForAsLongHoweverMuchItSends(t *testing.T) {
	var stalls []float64
	for _, rate := range []string{"100Hz", "1000Hz"} {
		got := compare(t, "constant --loss 5% --reverse-loss 0% --burst 100ms --duration 10s --scenario",
			file(t, "fades.yaml", "{version: 1, workload: {size: 100B, mode: unreliable, rate: "+rate+"}}"))[0]
		stalls = append(stalls, *got.Stall)
	}
	require.Greater(t, stalls[0], 80.0)
	require.InDelta(t, stalls[0], stalls[1], 20)
}
