package transport_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/pkg/wire"
	"github.com/porous-go/porous/plugins/ordered"
)

// slowLink takes over half a minute for a message of 4 MiB.
var slowLink = netsim.LinkConfig{Rate: 1e6, Queue: 12_000}

func TestKickDoesNotWaitBehindACancelledDownload(t *testing.T) {
	for name, stack := range everyStack(t) {
		t.Run(name, func(t *testing.T) {
			link := slowLink
			link.Loss = 0.02
			p := simtest.Connect(t, simtest.Setup{Plugins: stack, Link: link})
			p.Server.Send(0, porous.Reliable, incompressible(4<<20), porous.Notify(7))
			p.Run(2 * time.Second)
			require.True(t, p.Server.Peer.Cancel(0, 7))
			require.False(t, p.Server.Peer.Cancel(0, 7))
			p.Server.Send(0, porous.Reliable, "you are kicked")
			require.NoError(t, p.Server.Peer.BeginClose("cheating"))

			require.True(t, p.RunUntil(3*time.Second, func() bool { return p.Server.Err != nil && p.Client.Err != nil }))
			require.Equal(t, []string{"you are kicked"}, p.Client.Received())
			require.Equal(t, []porous.Notice{{Tag: 7}}, p.Server.Notices)
			require.Equal(t, &porous.CloseError{Reason: "cheating"}, p.Server.Err)
		})
	}
}

func TestCancelledMessagesGiveAllTheirCreditBack(t *testing.T) {
	forEach(t, plugin.Sequencer, func(t *testing.T, setup simtest.Setup) {
		setup.Link, setup.Config = slowLink, transport.Config{MaxMessage: 100_000, ReceiveBuffer: 200_000}
		p := simtest.Connect(t, setup)
		for tag := range uint64(20) {
			p.Server.Send(0, porous.Reliable, padded("", 100_000), porous.Notify(tag))
			require.True(t, p.RunUntil(5*time.Second, func() bool { return p.Client.Peer.ChannelStats(0).ArrivingBytes > 0 }))
			require.True(t, p.Server.Peer.Cancel(0, tag))
			p.Run(time.Second)
			require.Zero(t, p.Client.Peer.Stats().Held)
		}
		require.Empty(t, p.Client.Messages)
	})
}

func TestCancelIsTooLateOnceEveryByteHasLeft(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	p.Client.Send(0, porous.Reliable, "on its way", porous.Notify(1))
	p.Run(time.Millisecond)
	require.False(t, p.Client.Peer.Cancel(0, 1))
	require.False(t, p.Client.Peer.Cancel(0, 2))
	require.False(t, p.Client.Peer.Cancel(-1, 1))
	p.Run(time.Second)
	require.Equal(t, []string{"on its way"}, p.Server.Received())
}

func TestProgressRisesToTheSize(t *testing.T) {
	forEach(t, plugin.Sequencer, func(t *testing.T, setup simtest.Setup) {
		const size = 200_000
		setup.Link = slowLink
		p := simtest.Connect(t, setup)
		p.Server.Send(0, porous.Reliable, padded("", size), porous.Notify(1))
		var steps []int
		for len(p.Server.Notices) == 0 {
			acked, total, ok := p.Server.Peer.Progress(0, 1)
			require.True(t, ok)
			require.Equal(t, size, total)
			if len(p.Client.Messages) == 0 {
				require.LessOrEqual(t, acked, p.Client.Peer.ChannelStats(0).ArrivingBytes)
			}
			steps = append(steps, acked)
			p.Run(100 * time.Millisecond)
		}
		require.IsNonDecreasing(t, steps)
		require.Zero(t, steps[0])
		require.Greater(t, steps[len(steps)-1], size*9/10)
		_, _, ok := p.Server.Peer.Progress(0, 1)
		require.False(t, ok)
	})
}

func TestForgedCancellationsCostNoBuffer(t *testing.T) {
	l := takeOver(t, simtest.Connect(t, simtest.Setup{}))
	const size = 4 << 20
	before := liveHeap()
	for ahead := range 2 { // behind a gap, where they stay
		l.sendChunks(wire.Chunk{ID: l.id(1 + ahead), Dependency: 1, Size: size, Offset: size})
	}
	l.Run(time.Second)
	require.Less(t, liveHeap()-before, int64(size/4))
	l.sendChunks(wire.Chunk{ID: l.id(0), Size: 3, Data: []byte("gap")})
	l.Run(time.Second)
	require.Equal(t, []string{"gap"}, l.Server.Received())
	require.Zero(t, l.Server.Peer.Stats().Held)
}

// eagerRepairer is ordered, but keeps its first message, and soon repairs it from an offset on.
type eagerRepairer struct {
	sequencing.Sequencer
	port   sequencing.Port
	offset int
	first  sequencing.Message
}

func (r *eagerRepairer) Admit(now mono.Time, m sequencing.Message) (sequencing.Label, bool) {
	label, ok := r.Sequencer.Admit(now, m)
	if ok && r.first.Handle == nil {
		label.Keep, r.first = true, m
		r.port.Wake(now.Add(100 * time.Millisecond))
	}
	return label, ok
}

func (r *eagerRepairer) OnTimer(mono.Time) { r.first.Handle.Repair(r.offset, r.first.Size-r.offset) }

func TestRepairOfBytesThatHaveNotLeftNeitherCancelsNorFoolsCancel(t *testing.T) {
	const size = 100_000
	for _, offset := range []int{size, size / 2} {
		sequencer := ordered.New(ordered.Config{})
		inner := sequencer.New
		sequencer.New = func(p sequencing.Params) sequencing.Sequencer {
			return &eagerRepairer{Sequencer: inner(p), port: p.Port, offset: offset}
		}
		p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{sequencer}, Link: netsim.LinkConfig{Rate: 1e6, Queue: 120_000}})
		p.Server.Send(0, porous.Reliable, padded("", size), porous.Notify(1))
		require.True(t, p.RunUntil(10*time.Second, func() bool { return len(p.Client.Messages) > 0 }))
		require.False(t, p.Server.Peer.Cancel(0, 1))
	}
}

func TestEmptyLastFragmentCancelsNothingWithoutTheExtension(t *testing.T) {
	l := takeOver(t, simtest.Connect(t, simtest.Setup{Client: func(c *transport.Config) {
		c.Stack.Window.Extensions = plugin.Extensions(padded("", 900)) // leaves no room for any
	}}))
	l.sendChunks(wire.Chunk{ID: l.id(0), Size: 5, Offset: 5}, wire.Chunk{ID: l.id(0), Size: 5, Data: []byte("whole")})
	l.Run(time.Second)
	require.Equal(t, []string{"whole"}, l.Server.Received())
}

func TestReceiversBarIgnoresAMessageThatWasGivenUp(t *testing.T) {
	forEach(t, plugin.Sequencer, func(t *testing.T, setup simtest.Setup) {
		setup.Link = slowLink
		p := simtest.Connect(t, setup)
		p.Server.Send(0, porous.Passive, padded("", 500_000), porous.Notify(1))
		p.Run(time.Second)
		require.True(t, p.Server.Peer.Cancel(0, 1))
		p.Server.Send(0, porous.Reliable, padded("", 400_000))
		p.Run(2 * time.Second)
		require.Equal(t, 400_000, p.Client.Peer.ChannelStats(0).ArrivingSize)
	})
}

func TestCloseReportsAMessageThatIsStuckBehindALostCancellation(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Link: slowLink})
	p.Client.Send(0, porous.Reliable, padded("level", 4<<20), porous.Notify(1))
	p.Run(time.Second)
	require.True(t, p.Client.Peer.Cancel(0, 1))
	others := dropContaining("kicked")
	p.Up.Filter(func(d netsim.Datagram) bool { return !others(d) })
	p.Run(300 * time.Millisecond)
	p.Client.Send(0, porous.Reliable, "kicked")
	p.Client.Close("bye")

	require.True(t, p.RunUntil(time.Minute, func() bool { return p.Client.Err != nil }))
	require.Empty(t, p.Server.Messages)
	require.ErrorIs(t, p.Client.Err, porous.ErrUnflushed)
}

func TestCancelFindsTheOldestOfATagOnItsOwnChannel(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Config: simtest.Channels(2)})
	p.Client.Send(0, porous.Reliable, "first", porous.Notify(1))
	require.False(t, p.Client.Peer.Cancel(1, 1))
	p.Client.Send(1, porous.Reliable, "other", porous.Notify(1))
	for _, text := range []string{"second", "third"} {
		p.Client.Send(0, porous.Reliable, text, porous.Notify(1))
	}
	require.True(t, p.Client.Peer.Cancel(0, 1))
	require.True(t, p.Client.Peer.Cancel(0, 1))
	p.Run(time.Second)
	require.ElementsMatch(t, []string{"other", "third"}, p.Server.Received())
	require.False(t, p.Client.Peer.Cancel(0, 1))
}

// Cancelling newest first is the worst order for a search from the front of the queue, which
// would take hundreds of times as long as the sends.
func BenchmarkCancel(b *testing.B) {
	const count = 100_000
	var sending, cancelling time.Duration
	for b.Loop() {
		p := simtest.Connect(b, simtest.Setup{Config: transport.Config{SendBuffer: 64 << 20}})
		began := time.Now()
		for tag := range uint64(count) {
			p.Client.Send(0, porous.Reliable, "small", porous.Notify(tag))
		}
		sent := time.Now()
		for tag := range uint64(count) {
			require.True(b, p.Client.Peer.Cancel(0, count-1-tag))
		}
		sending += sent.Sub(began)
		cancelling += time.Since(sent)
	}
	ratio := float64(cancelling) / float64(sending)
	b.ReportMetric(ratio, "cancel/send")
	require.Less(b, ratio, 100.0)
}
