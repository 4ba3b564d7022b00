package inspect

import (
	"io"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous/internal/qlogfile"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/rtt"
	"github.com/porous-go/porous/pkg/wire"
)

const ms = time.Millisecond

// script makes up a recording whose channel 0 is ordered, on a path of 40 ms.
type script struct {
	record func(*recording.Event)
	now    time.Duration
	frames uint64
}

func newScript(record func(*recording.Event)) *script {
	s := &script{record: record}
	s.add(recording.Event{Kind: recording.Started, Connection: &recording.Connection{Channels: []recording.Channel{{Ordered: true}, {}}}})
	s.sample(40 * ms)
	return s
}

func (s *script) at(now time.Duration) *script {
	s.now = now
	return s
}

func (s *script) add(e recording.Event) {
	e.At = mono.Start.Add(s.now)
	s.record(&e)
}

func (s *script) sample(rtt time.Duration) {
	s.add(recording.Event{Kind: recording.ControllerAnswered, Control: recording.Control{MinRTT: 40 * ms, LatestRTT: rtt}})
}

func (s *script) message(kind recording.Kind, m recording.Message) {
	s.add(recording.Event{Kind: kind, Message: m})
}

func (s *script) block(b recording.Blocker) {
	s.add(recording.Event{Kind: recording.SenderBlocked, Blocker: b})
}

func (s *script) blockChannel(channel int, b recording.Blocker) {
	s.add(recording.Event{Kind: recording.ChannelBlocked, Blocker: b, Message: recording.Message{Channel: channel}})
}

// send sends m's part, or all of m if it names none, and returns the frame.
func (s *script) send(kind recording.Kind, m recording.Message) uint64 {
	s.frames++
	if m.Length == 0 {
		m.Length = m.Bytes
	}
	s.verdict(recording.FrameSent, s.frames)
	s.add(recording.Event{Kind: kind, Message: m, Frame: recording.Frame{Number: s.frames}})
	return s.frames
}

func (s *script) verdict(kind recording.Kind, frames ...uint64) {
	for _, frame := range frames {
		s.add(recording.Event{Kind: kind, Frame: recording.Frame{Number: frame}})
	}
}

func small(number uint64, channel int) recording.Message {
	return recording.Message{Number: number, Channel: channel, Bytes: 100}
}

func TestAWaitGoesToTheChannelThenALargeMessageThenTheSender(t *testing.T) {
	tp := newTape()
	s := newScript(tp.Record)
	m, download := small(1, 0), recording.Message{Number: 2, Channel: 1, Bytes: 100_000, Length: 1000}
	s.blockChannel(0, recording.BySequencer)
	s.at(10*ms).blockChannel(0, recording.NotBlocked)
	s.at(100*ms).message(recording.MessageQueued, m)
	s.message(recording.MessageQueued, download)
	s.at(101 * ms).block(recording.ByPacer)
	s.at(103*ms).send(recording.MessageSent, download)
	s.at(120*ms).blockChannel(0, recording.ByCredit)
	s.at(124*ms).blockChannel(0, recording.NotBlocked)
	download.Offset = 99_000
	s.at(160*ms).send(recording.MessageSent, download)
	s.block(recording.ByTransferWindow)
	s.at(168*ms).send(recording.MessageSent, m)
	s.verdict(recording.FrameSent, 4)
	s.block(recording.NotBlocked)
	s.at(218*ms).verdict(recording.FrameAcked, 2, 3)
	s.message(recording.MessageAcked, m)
	s.sample(50 * ms)

	summary := tp.inspect(t)
	assert.Equal(t, Times{
		HostStep: ms, Pacer: 2 * ms, Behind: 53 * ms, Credit: 4 * ms, TransferWindow: 8 * ms, Path: 40 * ms, PathQueue: 10 * ms,
	}, summary.Slowest[0].Spent)
	assert.Equal(t, "it waited behind message 2 (100 kB, on channel 1)", summary.Slowest[0].Explanation)
	assert.Equal(t, Times{HostStep: ms, Pacer: 2 * ms, Size: 57 * ms, Path: 40 * ms, PathQueue: 10 * ms, AckDelay: 8 * ms}, summary.Slowest[1].Spent)
	assert.Equal(t, unsettled, summary.Slowest[1].Outcome)
	assert.Equal(t, map[Cause]Share{Sequencer: shareOf(10, 218), Pacer: shareOf(59, 218), TransferWindow: shareOf(8, 218)}, summary.Blocked)
}

func TestOnlyATransmissionThatWasNeededCountsAsLoss(t *testing.T) {
	for name, c := range map[string]struct {
		original, again recording.Kind
		want            Times
		frames          Frames
	}{
		"lost":          {recording.FrameLost, recording.FrameAcked, Times{Loss: 60 * ms, Path: 40 * ms}, Frames{Acked: 1, Lost: 1}},
		"spurious loss": {recording.FrameAcked, recording.FrameAcked, Times{Path: 40 * ms, AckDelay: 25 * ms, LateAck: 35 * ms}, Frames{Acked: 2, LostInError: 1}},
		"rebuilt":       {recording.FrameRecovered, recording.FrameLost, Times{Loss: 60 * ms, Path: 40 * ms}, Frames{Lost: 2, Recovered: 1}},
	} {
		tp := newTape()
		s, m := newScript(tp.Record), small(1, 0)
		s.message(recording.MessageQueued, m)
		s.send(recording.MessageSent, m)
		s.at(60*ms).verdict(recording.FrameLost, 1)
		s.send(recording.MessageResent, m)
		s.at(100 * ms)
		if c.original != recording.FrameLost {
			s.verdict(c.original, 1)
		}
		s.verdict(c.again, 2)
		s.message(recording.MessageAcked, m)
		summary := tp.inspect(t)
		assert.Equal(t, c.want, summary.Slowest[0].Spent, name)
		c.frames.Sent = 2
		assert.Equal(t, c.frames, summary.Frames, name)
	}
}

func TestALostFragmentCostsTheTimeToItsRepair(t *testing.T) {
	play := func(end func(*script, recording.Message)) Slow {
		tp := newTape()
		s, m := newScript(tp.Record), recording.Message{Number: 1, Mode: wire.Unreliable, Bytes: 2000, Length: 1000}
		s.message(recording.MessageQueued, m)
		s.send(recording.MessageSent, m)
		m.Offset = 1000
		s.send(recording.MessageSent, m)
		s.at(10 * ms).add(recording.Event{Kind: recording.FrameSent, Frame: recording.Frame{Number: 3, Type: recording.RepairFrame}})
		end(s.at(65*ms), m)
		return tp.inspect(t).Slowest[0]
	}
	rebuilt := play(func(s *script, m recording.Message) {
		s.verdict(recording.FrameRecovered, 1)
		s.verdict(recording.FrameAcked, 2, 3)
		s.message(recording.MessageAcked, m)
	})
	assert.Equal(t, Times{Loss: 10 * ms, Path: 40 * ms, AckDelay: 15 * ms}, rebuilt.Spent)
	superseded := play(func(s *script, m recording.Message) {
		s.verdict(recording.FrameLost, 1)
		s.add(recording.Event{Kind: recording.MessageGivenUp, Message: m, Reason: "superseded"})
	})
	assert.Equal(t, "it was lost, and not repaired", superseded.Explanation)
}

func TestAnAckThatMayHaveBeenHeldIsNoQueue(t *testing.T) {
	for next, want := range map[time.Duration]Times{
		5 * ms:  {Path: 40 * ms, PathQueue: 30 * ms},
		33 * ms: {Path: 40 * ms, PathQueue: 5 * ms, AckDelay: 25 * ms},
	} {
		tp := newTape()
		s, m := newScript(tp.Record), small(1, 0)
		s.message(recording.MessageQueued, m)
		s.send(recording.MessageSent, m)
		s.verdict(recording.FrameSent, 2)
		s.at(next).verdict(recording.FrameSent, 3)
		s.at(70*ms).verdict(recording.FrameAcked, 1, 2)
		s.message(recording.MessageAcked, m)
		s.sample(70 * ms)
		assert.Equal(t, want, tp.inspect(t).Slowest[0].Spent)
	}
}

func TestMessagesThatNeverSettleCountWithTheirTimeSoFar(t *testing.T) {
	tp := newTape()
	s := newScript(tp.Record)
	s.message(recording.MessagePending, small(1, 1))
	s.blockChannel(1, recording.ByCredit)
	s.message(recording.MessageQueued, small(2, 0))
	s.message(recording.MessageQueued, small(3, 0))
	s.message(recording.MessageQueued, small(3, 0)) // a bundle
	s.message(recording.MessageDelivered, small(1, 1))
	s.send(recording.MessageSent, small(2, 0))
	s.send(recording.MessageSent, small(3, 0))
	s.at(40*ms).message(recording.MessageAcked, small(3, 0))
	s.at(time.Second).verdict(recording.FrameLost, 1)

	summary := tp.inspect(t)
	var got []string
	for _, m := range summary.Slowest {
		assert.Equal(t, Millis(time.Second), m.Total)
		got = append(got, m.Cause.String()+": "+m.Title()+m.Company())
	}
	assert.Equal(t, []string{
		"loss: message 2, 100 B, reliable, queued at 0.000 s, not acked so far",
		"earlier loss: message 3, 100 B, reliable, queued at 0.000 s; one of 2 with this cause",
		"credit: message 1, 100 B, reliable, queued at 0.000 s, not acked so far",
		"unread: message 1, 100 B, reliable, received at 0.000 s, not read so far",
	}, got)
	ch := summary.Channels[0]
	assert.Equal(t, []int64{3, 2, 1, 1}, []int64{ch.Queued, ch.Acked, ch.Unsettled, summary.Channels[1].Unread})
}

func TestNothingIsBlamedOnWhatAGapHides(t *testing.T) {
	tp := newTape()
	s := newScript(tp.Record)
	s.block(recording.ByPacer)
	s.blockChannel(0, recording.ByCredit)
	s.message(recording.MessageQueued, small(1, 0))
	s.at(5 * ms).sample(40 * ms)
	require.NoError(t, tp.encoder.NoteDropped(7))
	s.at(time.Second).message(recording.MessageQueued, small(9, 0))
	s.at(time.Second+20*ms).send(recording.MessageSent, small(9, 0))
	s.at(time.Second+60*ms).message(recording.MessageAcked, small(9, 0))

	summary := tp.inspect(t)
	require.Len(t, summary.Slowest, 2)
	assert.Equal(t, Times{Unknown: 20 * ms, Path: 40 * ms}, summary.Slowest[0].Spent)
	assert.Equal(t, Times{Credit: 5 * ms}, summary.Slowest[1].Spent)
	assert.Equal(t, []string{"7 events were dropped while recording, after 0.005 s"}, summary.Warnings)
}

func TestASecondConnectionInAFileIsFollowedAfresh(t *testing.T) {
	tp := newTape()
	s := newScript(tp.Record)
	s.message(recording.MessageQueued, small(1, 0))
	s.at(5 * ms).add(recording.Event{Kind: recording.Ended, Reason: "gone"})
	s.at(time.Second).add(recording.Event{Kind: recording.Started, Connection: &recording.Connection{}})
	s.message(recording.MessageQueued, small(1, 0))
	s.block(recording.ByPacer)
	s.at(time.Second+20*ms).send(recording.MessageSent, small(1, 0))

	summary := tp.inspect(t)
	assert.Equal(t, Times{Pacer: 20 * ms}, summary.Slowest[0].Spent)
	assert.Nil(t, summary.Ended)
}

func TestTheAssumedRoundTripIsNoSample(t *testing.T) {
	tp := newTape()
	s := newScript(tp.Record)
	s.at(ms).add(recording.Event{Kind: recording.ControllerAnswered, Control: recording.Control{LatestRTT: rtt.Assumed}})
	assert.Equal(t, Millis(40*ms), tp.inspect(t).RTT.Max)
}

func TestManyChannelsAreCutToTheSlowest(t *testing.T) {
	tp := newTape()
	s := newScript(tp.Record)
	for channel := range 20 {
		s.at(time.Duration(channel)*ms).message(recording.MessageQueued, small(uint64(channel+1), 19-channel))
	}
	s.at(time.Second).sample(40 * ms)
	shown := text(t, tp.inspect(t))
	assert.Contains(t, shown, "sent on channel 12\n")
	assert.NotContains(t, shown, "sent on channel 11\n")
	assert.Contains(t, shown, "12 more channels")
}

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestTenTimesTheEventsNeedLittleMoreMemory(t *testing.T) {
	const followed, messages = 200, 2000
	settle := func(s *script, m recording.Message) {
		s.message(recording.MessageQueued, m)
		s.verdict(recording.FrameAcked, s.send(recording.MessageSent, m))
		s.message(recording.MessageAcked, m)
	}
	for name, step := range map[string]func(*script, recording.Message){
		"all settle":   settle,
		"none settles": func(s *script, m recording.Message) { s.message(recording.MessageQueued, m) },
		"none is read": func(s *script, m recording.Message) { s.message(recording.MessageDelivered, m) },
		"all wait for the first": func(s *script, m recording.Message) {
			if m.Number == 1 {
				s.message(recording.MessageQueued, m)
			} else {
				settle(s, m)
			}
		},
		"one is retransmitted for ever": func(s *script, m recording.Message) {
			if m.Number == 1 {
				s.message(recording.MessageQueued, m)
				s.send(recording.MessageSent, m)
			}
			s.send(recording.MessageResent, small(1, 0))
		},
		"all is new": func(s *script, m recording.Message) {
			m.Bytes = 1 << 20
			m.Length = 1
			s.send(recording.MessageSent, m)
			s.add(recording.Event{Kind: recording.MessageGivenUp, Message: m, Reason: strconv.Itoa(int(m.Number))})
			s.add(recording.Event{Kind: recording.PathChanged})
		},
	} {
		in, number := newInspector(followed), uint64(0)
		s := newScript(in.handle)
		after := func(count uint64) int64 {
			for ; number < count; number++ {
				step(s.at(s.now+ms), small(number+1, 0))
			}
			return liveBytes()
		}
		short := after(messages)
		assert.Less(t, after(10*messages)-short, int64(150_000), name)
		assert.Equal(t, strings.HasPrefix(name, "none") || strings.Contains(name, "wait"), len(in.finish(nil).Warnings) == 1, name)
	}
}

// gauge is a file that notes the memory in use each time that it is read past a mark.
type gauge struct {
	io.Reader
	read, every int
	live        []int64
}

func (g *gauge) Read(b []byte) (int, error) {
	n, err := g.Reader.Read(b)
	g.read += n
	if g.read/g.every > len(g.live) {
		g.live = append(g.live, liveBytes())
	}
	return n, err
}

func TestAFileWithGapsIsReadAsAStream(t *testing.T) {
	tp := newTape()
	s := newScript(tp.Record)
	for number := range uint64(10_000) {
		s.at(s.now+ms).message(recording.MessageQueued, small(number+1, 0))
		if number%100 == 0 {
			require.NoError(t, tp.encoder.NoteDropped(200))
		}
	}
	require.NoError(t, tp.encoder.Flush())
	file := &gauge{Reader: strings.NewReader(tp.file.String()), every: tp.file.Len() / 11}
	summary, err := Read(t.Context(), file)
	require.NoError(t, err)
	assert.EqualValues(t, 10_000, summary.Channels[0].Queued)
	assert.Less(t, file.live[9]-file.live[0], int64(300_000))
	runtime.KeepAlive(tp)
}

// Events in any order, as a damaged file may have them, still give times that add up.
func FuzzEventsInAnyOrder(f *testing.F) {
	for seed := range uint64(8) {
		f.Add(seed)
	}
	var kinds []recording.Kind
	for kind := recording.Opened; kind <= recording.MessageRead; kind++ {
		if !strings.HasPrefix(kind.String(), "kind") && kind != recording.Ended {
			kinds = append(kinds, kind)
		}
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		random, in := rand.New(rand.NewPCG(seed, 0)), newInspector(12)
		s := newScript(in.handle)
		in.outgoing.done = func(m *message) {
			require.Equal(t, m.accounted-time.Duration(m.At), m.Spent.Total())
			require.LessOrEqual(t, m.accounted, s.now)
			for _, d := range m.Spent {
				require.GreaterOrEqual(t, d, time.Duration(0))
			}
			in.onExplained(m)
		}
		for range 1000 {
			number, size := random.Uint64N(16), 1<<(4*random.IntN(8))
			e := recording.Event{
				Kind: kinds[random.IntN(len(kinds))], Frame: recording.Frame{Number: random.Uint64N(8)},
				Blocker: []recording.Blocker{0, 0, 1, 2, 3, 4, 5, 6, qlogfile.UnknownBlocker}[random.IntN(9)],
				Message: recording.Message{
					Number: number, Channel: int(number % 2), Mode: wire.Mode(random.IntN(3)), Bytes: size, Length: size >> random.IntN(2),
				},
				Control: recording.Control{MinRTT: time.Duration(random.IntN(50)) * ms, LatestRTT: time.Duration(random.IntN(90)) * ms},
			}
			s.at(s.now + time.Duration(random.IntN(3))*ms).add(e)
			if random.IntN(300) == 0 {
				in.onGap(1)
			}
		}
		summary := in.finish(nil)
		require.Empty(t, in.outgoing.messages)
		require.NoError(t, WriteJSON(io.Discard, summary))
		require.NoError(t, WriteText(io.Discard, summary))
	})
}

// BenchmarkMessage is one message's events, with few and with many that wait before it.
func BenchmarkMessage(b *testing.B) {
	for _, waiting := range []uint64{10, 40_000} {
		b.Run("waiting="+strconv.Itoa(int(waiting)), func(b *testing.B) {
			s := newScript(newInspector(maxFollowed).handle)
			for number := range waiting {
				s.message(recording.MessageQueued, small(number, 0))
			}
			for number := uint64(0); b.Loop(); number++ {
				s.at(s.now+ms).message(recording.MessageQueued, small(number+waiting, 0))
				s.block(recording.Blocker(number % 4))
				s.send(recording.MessageSent, small(number, 0))
				s.message(recording.MessageAcked, small(number, 0))
			}
		})
	}
}
