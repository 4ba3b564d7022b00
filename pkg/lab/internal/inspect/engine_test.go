package inspect

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/qlogfile"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/plugins"
)

// tape is a recorder that drops nothing, however fast virtual time runs.
type tape struct {
	file    bytes.Buffer
	encoder *qlogfile.Encoder
}

func newTape() *tape {
	tp := new(tape)
	tp.encoder = qlogfile.NewEncoder(&tp.file)
	return tp
}

func (tp *tape) Record(e *recording.Event) { _ = tp.encoder.Encode(e) } // a Buffer takes everything

func (tp *tape) inspect(t testing.TB) *Summary {
	require.NoError(t, tp.encoder.Flush())
	s, err := Read(t.Context(), bytes.NewReader(tp.file.Bytes()))
	require.NoError(t, err)
	return s
}

func text(t testing.TB, s *Summary) string {
	var out strings.Builder
	require.NoError(t, WriteText(&out, s))
	return out.String()
}

// scene is a connection with two channels, whose client is being recorded.
type scene struct {
	*simtest.Pair
	*tape
	t   *testing.T
	rtt time.Duration
}

// inEveryScene plays a script with both stacks, on three links, with a seed for each.
func inEveryScene(t *testing.T, change func(*simtest.Setup), script func(*scene)) {
	links := []netsim.LinkConfig{
		{Rate: 10e6, Delay: 25 * time.Millisecond, Queue: 125_000},
		{Rate: 50e6, Delay: 8 * time.Millisecond, Queue: 200_000},
		{Rate: 4e6, Delay: 60 * time.Millisecond, Queue: 100_000, Jitter: 2 * time.Millisecond},
	}
	for _, stack := range []string{"default", "realtime"} {
		for i, link := range links {
			for seed := range uint64(seeds) {
				t.Run(fmt.Sprintf("%s/link=%d/seed=%d", stack, i, seed), func(t *testing.T) {
					setup := simtest.Setup{Seed: seed + uint64(10*i), Link: link, Config: simtest.Channels(2)}
					var err error
					setup.Plugins, err = plugins.Catalog().Parse(stack)
					require.NoError(t, err)
					if change != nil {
						change(&setup)
					}
					s := &scene{Pair: simtest.New(t, setup), tape: newTape(), t: t, rtt: 2 * link.Delay}
					s.Client.Dial(simtest.ServerAddr)
					if setup.Client != nil {
						s.Client.StepEvery(func() time.Duration { return 100 * time.Millisecond })
					}
					s.AwaitOpen()
					s.Client.Peer.Record(s.tape)
					script(s)
				})
			}
		}
	}
}

const seeds = 2

func (s *scene) send(channel, size int) {
	require.NoError(s.t, s.Client.TrySend(channel, porous.Reliable, make([]byte, size)))
}

// play sends so many small messages on channel 0, at 50 a second.
func (s *scene) play(messages int) {
	for range messages {
		s.send(0, 100)
		s.Run(20 * time.Millisecond)
	}
}

// slowest lets all messages arrive, and returns the one that a person is shown first for a channel.
func (s *scene) slowest(channel int, want ...Cause) (Slow, *Summary) {
	s.Run(5 * time.Second)
	summary := s.inspect(s.t)
	groups, _ := summary.Groups()
	i := slices.IndexFunc(groups, func(g Group) bool { return g.Messages[0].Channel == channel })
	require.GreaterOrEqual(s.t, i, 0)
	m := groups[i].Messages[0]
	require.Contains(s.t, want, m.Cause, text(s.t, summary))
	return m, summary
}

func TestNothingHoldsUpALightStream(t *testing.T) {
	inEveryScene(t, nil, func(s *scene) {
		s.play(50)
		m, summary := s.slowest(0, Path)
		assert.EqualValues(s.t, 50, m.SameCause)
		assert.EqualValues(s.t, 50, summary.Channels[0].Acked)
		assert.InEpsilon(s.t, s.rtt, m.Spent[Path], 0.1)
	})
}

func TestALossIsNamed(t *testing.T) {
	inEveryScene(t, nil, func(s *scene) {
		s.play(20)
		s.Up.DropNext(1)
		s.play(20)
		m, summary := s.slowest(0, Loss)
		assert.EqualValues(s.t, 21, m.Message)
		assert.EqualValues(s.t, 1, summary.Frames.Lost)
		assert.Contains(s.t, m.Explanation, "lost")
	})
}

func TestAFrameThatWasOnlyLateIsNoLossEvenIfItWasRebuilt(t *testing.T) {
	var rebuilt int64
	reordering := func(setup *simtest.Setup) { setup.Link.Reorder = 0.1 }
	inEveryScene(t, reordering, func(s *scene) {
		for i := range 150 {
			if i%10 == 0 {
				s.Up.DropNext(1) // so that repair frames are sent
			}
			s.send(0, 3000)
			s.Run(33 * time.Millisecond)
		}
		s.Run(5 * time.Second)
		frames, stats := s.inspect(s.t).Frames, s.Client.Peer.Stats()
		assert.EqualValues(s.t, stats.FramesLost, frames.Lost)
		assert.EqualValues(s.t, stats.FramesRecovered, frames.Recovered)
		rebuilt += frames.Recovered
	})
	assert.Positive(t, rebuilt)
}

func TestAnEarlierLossIsNamedOnlyOnAnOrderedChannel(t *testing.T) {
	inEveryScene(t, nil, func(s *scene) {
		s.play(10)
		s.Up.DropNext(1)
		s.send(0, 1000) // too large to be copied
		s.Run(2 * time.Millisecond)
		s.send(0, 100)
		s.send(1, 100)
		_, summary := s.slowest(1, Path)
		i := slices.IndexFunc(summary.Slowest, func(m Slow) bool { return m.Cause == EarlierLoss })
		require.GreaterOrEqual(s.t, i, 0, text(s.t, summary))
		assert.EqualValues(s.t, 12, summary.Slowest[i].Message)
		assert.Equal(s.t, &Ref{Message: 11, Bytes: 1000}, summary.Slowest[i].Ahead)
	})
}

func TestAFullWindowIsNamed(t *testing.T) {
	inEveryScene(t, nil, func(s *scene) {
		s.play(10)
		// A paced controller fills its window only if no acks arrive.
		s.Down.Filter(func(netsim.Datagram) bool { return false })
		for range 60 {
			s.send(0, 1000)
		}
		s.Run(time.Second)
		s.Down.Filter(nil)
		_, summary := s.slowest(0, CongestionWindow)
		assert.Positive(s.t, summary.Blocked[CongestionWindow])
	})
}

func TestASlowReaderIsNamedAtBothEnds(t *testing.T) {
	smallBuffer := func(setup *simtest.Setup) { setup.Config.MaxMessage, setup.Config.ReceiveBuffer = 8<<10, 32<<10 }
	inEveryScene(t, smallBuffer, func(s *scene) {
		reader := newTape()
		s.Server.Peer.Record(reader)
		s.play(10)
		s.Server.Deaf = true
		for range 100 {
			s.send(0, 1000)
			s.Run(20 * time.Millisecond)
		}
		s.Server.Deaf = false
		s.Server.Send(0, porous.Reliable, "awake")
		_, summary := s.slowest(0, Credit)
		assert.Positive(s.t, summary.Blocked[Credit])

		slowest := reader.inspect(s.t).Slowest[0]
		assert.Equal(s.t, Unread, slowest.Cause)
		assert.InEpsilon(s.t, 2*time.Second, time.Duration(slowest.Total), 0.15)
	})
}

func TestALargeMessageAheadIsNamed(t *testing.T) {
	for name, channel := range map[string]int{"on its channel": 0, "on another": 1} {
		t.Run(name, func(t *testing.T) {
			inEveryScene(t, nil, func(s *scene) {
				s.play(10)
				s.send(channel, 500_000)
				s.play(30)
				s.Run(5 * time.Second)
				summary := s.inspect(s.t)
				i := slices.IndexFunc(summary.Slowest, func(m Slow) bool { return m.Bytes < 1000 })
				m := summary.Slowest[i]
				// Channels take turns, so beside a download the wait may be on the path instead.
				require.True(s.t, m.Cause == Behind || channel == 1 && m.Cause == PathQueue, text(s.t, summary))
				assert.Equal(s.t, &Ref{Message: 11, Channel: channel, Bytes: 500_000}, m.Ahead)
				assert.Contains(s.t, m.Explanation, "behind message 11 (500 kB")
				assert.Contains(s.t, text(s.t, summary), "it is large")
			})
		})
	}
}

func TestAPauseInTheRecordingMakesNoMessageLate(t *testing.T) {
	inEveryScene(t, nil, func(s *scene) {
		s.play(10)
		s.Client.Peer.Record(nil)
		s.play(50)
		s.Client.Peer.Record(s.tape)
		s.play(10)
		s.Run(time.Second)
		summary := s.inspect(s.t)
		assert.Less(s.t, time.Duration(summary.Channels[0].TimeToAck.Max), 2*s.rtt+maxAckDelay, text(s.t, summary))
		assert.Empty(s.t, summary.Blocked)
		require.Len(s.t, summary.Warnings, 1)
		assert.Contains(s.t, summary.Warnings[0], "the recording starts again at 1.200 s")
	})
}

func TestThePacerIsNamed(t *testing.T) {
	inEveryScene(t, func(setup *simtest.Setup) { setup.Config.Bandwidth = 20_000 }, func(s *scene) {
		for range 20 {
			s.send(0, 1000)
		}
		m, _ := s.slowest(0, Pacer)
		assert.InEpsilon(s.t, time.Second, m.Spent[Pacer], 0.2)
	})
}

func TestASteppedHostIsNamed(t *testing.T) {
	stepped := func(setup *simtest.Setup) { setup.Client = func(c *transport.Config) { c.SimulatedSteps = true } }
	inEveryScene(t, stepped, func(s *scene) {
		s.play(50)
		m, _ := s.slowest(0, HostStep)
		assert.GreaterOrEqual(s.t, m.Spent[HostStep], 80*time.Millisecond)
	})
}
