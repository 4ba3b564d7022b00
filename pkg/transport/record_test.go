package transport_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/transport"
)

// tape keeps all the events of a peer.
type tape []recording.Event

func (t *tape) Record(e *recording.Event) { *t = append(*t, *e) }

func record(peer *porous.Peer) *tape {
	t := new(tape)
	peer.Record(t)
	return t
}

func (t *tape) only(kinds ...recording.Kind) tape {
	return slices.DeleteFunc(slices.Clone(*t), func(e recording.Event) bool { return !slices.Contains(kinds, e.Kind) })
}

func (t *tape) count(kind recording.Kind) uint64 { return uint64(len(t.only(kind))) }

// story is the events of messages, each with its time in ms after the first.
func (t *tape) story() (lines []string) {
	for _, e := range *t {
		if e.Kind >= recording.MessageQueued {
			lines = append(lines, fmt.Sprint(e.At.Sub((*t)[0].At).Milliseconds(), " ", e.Kind, " ", e.Message.Number, e.Reason))
		}
	}
	return lines
}

func TestRecordingFollowsAMessageThroughItsLoss(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	sender, receiver := record(p.Client.Peer), record(p.Server.Peer)
	p.Up.DropNext(1)
	p.Client.Send(0, porous.Reliable, "lost at first")
	p.Run(time.Second)

	lost, resent := sender.only(recording.FrameLost), sender.only(recording.MessageResent)
	require.Len(t, lost, 1)
	require.Len(t, resent, 1)
	require.Equal(t, sender.only(recording.MessageSent)[0].Frame, lost[0].Frame)
	require.Equal(t, recording.Message{Number: 1, Bytes: 13, Length: 13}, resent[0].Message)
	at := resent[0].At.Sub((*sender)[0].At).Milliseconds()
	require.Equal(t, []string{
		"0 message queued 1", "0 message sent 1", fmt.Sprint(at, " message resent 1"), fmt.Sprint(at+50, " message acked 1"),
	}, sender.story())
	require.Equal(t, []string{fmt.Sprint(at+25, " message delivered 1"), fmt.Sprint(at+25, " message read 1")}, receiver.story())
}

func TestRecordingThatBeginsLateStartsWithTheCurrentState(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{Plugins: []plugin.Plugin{withLimits(congestion.Limits{Window: 3000})}})
	p.Client.Deaf = true
	p.Server.Send(0, porous.Reliable, "unread")
	p.Client.Send(0, porous.Reliable, padded("large", 20_000))
	p.Run(2 * oneWay)

	events := record(p.Client.Peer)
	var kinds []recording.Kind
	for _, e := range *events {
		kinds = append(kinds, e.Kind)
	}
	require.Equal(t, []recording.Kind{
		recording.Started, recording.Opened, recording.ControllerAnswered, recording.SenderBlocked, recording.MessagePending,
	}, kinds)
	require.Equal(t, &recording.Connection{
		Stack: "fixedwidth+fourway+sentinel+fixed+ordered", Dialed: true,
		Channels: []recording.Channel{{Sequencer: "ordered", Ordered: true, Weight: 1}},
	}, (*events)[0].Connection)

	p.Client.Deaf = false
	p.Run(time.Second)
	require.Equal(t, []string{"unread"}, p.Client.Received())
	require.Empty(t, events.only(recording.MessageRead), "it was delivered before the recording")
	require.Equal(t, uint64(1), events.only(recording.MessageAcked)[0].Message.Number)
}

func TestRecordingStopsAndEnds(t *testing.T) {
	p := simtest.Connect(t, simtest.Setup{})
	stopped := record(p.Client.Peer)
	p.Client.Peer.Record(nil)
	before := len(*stopped)
	p.Client.Send(0, porous.Reliable, "unrecorded")
	p.Run(time.Second)
	require.Len(t, *stopped, before)

	ended := record(p.Client.Peer)
	p.Client.Send(0, porous.Reliable, "never leaves")
	p.Client.Peer.Abort("enough")
	p.Run(time.Second)
	require.Equal(t, []string{"0 message queued 1", "0 message given up 1closed"}, ended.story())
	for _, events := range []tape{*ended, *record(p.Client.Peer)} {
		last := events[len(events)-1]
		require.Equal(t, recording.Ended, last.Kind)
		require.Equal(t, p.Client.Err.Error(), last.Reason)
	}
}

func TestRecordingSaysWhyEachMessageWasGivenUp(t *testing.T) {
	p := simtest.New(t, simtest.Setup{Server: func(c *transport.Config) { c.MaxMessage = 100 }})
	p.Client.Dial(simtest.ServerAddr)
	events := record(p.Client.Peer)
	p.Client.Send(0, porous.Unreliable, "a", porous.TTL(time.Millisecond))
	p.Client.Send(0, porous.Unreliable, "b", porous.Latest(7))
	p.Client.Send(0, porous.Unreliable, "c", porous.Latest(7))
	p.Client.Send(0, porous.Reliable, "d", porous.Notify(1))
	p.Client.Send(0, porous.Unreliable, padded("e", 101))
	require.True(t, p.Client.Peer.Cancel(0, 1))
	p.AwaitOpen()
	p.Up.DropNext(1)
	p.Client.Send(0, porous.Unreliable, "f")
	p.Run(2 * time.Second)

	reasons := map[uint64]string{}
	for _, e := range events.only(recording.MessageGivenUp) {
		reasons[e.Message.Number] = e.Reason
	}
	require.Equal(t, map[uint64]string{1: "expired", 2: "superseded", 4: "cancelled", 5: "too large", 6: "lost"}, reasons)
	stats := p.Client.Peer.Stats()
	require.Equal(t, []uint64{6, 2, 1}, []uint64{stats.MessagesQueued, stats.MessagesExpired, stats.MessagesLost})
	require.Equal(t, recording.ByHandshake, events.only(recording.SenderBlocked)[0].Blocker)
}

func TestRecordingHasANewPath(t *testing.T) {
	p := simtest.New(t, simtest.Setup{})
	nat := p.NewNAT(strangerAddr.Addr())
	socket, err := nat.Listen(simtest.ClientAddr)
	require.NoError(t, err)
	p.Client = p.AddHostOn(socket, nil)
	p.Client.Dial(simtest.ServerAddr)
	p.AwaitOpen()
	events := record(p.Server.Peer)
	nat.Rebind()
	p.Client.Send(0, porous.Reliable, "from a new port")
	p.Run(time.Second)
	moves := events.only(recording.PathChanged)
	require.Len(t, moves, 1)
	require.Equal(t, p.Server.Peer.Addr(), moves[0].Addr)
	require.NotEqual(t, (*events)[0].Addr, moves[0].Addr)
}

// playMixedTraffic has the client send messages of all modes and sizes, some in a flood, and close.
func playMixedTraffic(t *testing.T, stack []plugin.Plugin, onDial func(*porous.Peer)) (p *simtest.Pair, frames [][]byte) {
	p = simtest.New(t, simtest.Setup{Seed: 3, Plugins: stack, Config: simtest.Channels(2), Link: netsim.LinkConfig{Loss: 0.05}})
	up := capture(p.Up)
	p.Client.Dial(simtest.ServerAddr)
	onDial(p.Client.Peer)
	p.AwaitOpen()
	for i := range 60 {
		p.Client.Send(i%2, porous.Mode(i%3), padded("", i*i))
		p.Run(10 * time.Millisecond)
	}
	for range 200 {
		p.Client.Send(0, porous.Reliable, "small")
	}
	p.Client.Close("done")
	require.True(t, p.RunUntil(time.Hour, func() bool { return p.Client.Err != nil }))
	return p, *up
}

func TestRecordingAgreesWithTheStatisticsAndChangesNoFrame(t *testing.T) {
	for name, stack := range everyStack(t) {
		t.Run(name, func(t *testing.T) {
			var events *tape
			p, recorded := playMixedTraffic(t, stack, func(peer *porous.Peer) { events = record(peer) })
			_, plain := playMixedTraffic(t, stack, func(*porous.Peer) {})
			if !slices.ContainsFunc(stack, func(p plugin.Plugin) bool { return p.Describe().Nondeterministic }) {
				require.True(t, slices.EqualFunc(plain, recorded, slices.Equal))
			}

			var sum porous.Stats
			unsettled := map[uint64]bool{}
			for _, e := range *events {
				switch m := e.Message; e.Kind {
				case recording.FrameSent:
					sum.FramesSent = max(sum.FramesSent, e.Frame.Number)
					if e.Frame.Type == recording.RepairFrame {
						sum.BytesRepair += uint64(e.Frame.Bytes)
					}
				case recording.MessageQueued:
					unsettled[m.Number] = true
				case recording.MessageSent:
					require.True(t, unsettled[m.Number], "%+v", e)
				case recording.MessageResent:
					sum.BytesResent += uint64(m.Length)
				case recording.MessageCopied:
					sum.BytesRepair += uint64(m.Length)
				case recording.MessageAcked, recording.MessageGivenUp:
					require.True(t, unsettled[m.Number], "%+v", e)
					delete(unsettled, m.Number)
				}
			}
			stats := p.Client.Peer.Stats()
			assert.Empty(t, unsettled)
			assert.Equal(t, uint64(260), events.count(recording.MessageQueued))
			assert.Equal(t, uint64(260), stats.MessagesQueued)
			assert.Equal(t, stats.FramesSent, sum.FramesSent)
			assert.Equal(t, stats.FramesRecovered, events.count(recording.FrameRecovered))
			assert.Equal(t, stats.BytesResent, sum.BytesResent)
			assert.Equal(t, stats.BytesRepair, sum.BytesRepair)
			assert.Positive(t, stats.BytesResent+stats.BytesRepair)
		})
	}
}
