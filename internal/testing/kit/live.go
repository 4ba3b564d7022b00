package kit

import (
	"errors"
	"slices"
	"time"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/testing/simtest"
	"github.com/porous-go/porous/pkg/netsim"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
)

// A conversation is this many messages each way, spread over about three seconds.
const (
	messagesEachWay = 120
	longestPause    = 200 * time.Millisecond
)

// Stack is the plugins of a live trial. The other slots keep their defaults.
type Stack struct {
	Plugins []plugin.Plugin
	// Channels are two plain ones, if nil.
	Channels []transport.ChannelConfig
}

// Live is two hosts on a link, in virtual time.
type Live struct {
	*simtest.Pair
	run   *Run
	sides [2]*side
}

// side is one host's messages, on their way to the other.
type side struct {
	*simtest.End
	name string
	mail []*Mail // for each channel
	// modes holds each message's mode, by its tag.
	modes []porous.Mode
}

// NewLive returns two hosts that have not dialed. With an odd seed, every ID starts
// just below its wrap-around.
func NewLive(r *Run, stack Stack, w Weather) *Live {
	if stack.Channels == nil {
		stack.Channels = make([]transport.ChannelConfig, 2)
	}
	full, err := porous.NewStack(stack.Plugins...)
	r.Require(err == nil, Described, "%v", err)
	r.nondeterministic = slices.ContainsFunc(stack.Plugins, func(p plugin.Plugin) bool { return p.Describe().Nondeterministic })
	endHandshakes := func(c *transport.Config) { c.Stack.Handshake = endedWithRun(r, c.Stack.Handshake) }
	l := &Live{run: r, Pair: simtest.New(r.t, simtest.Setup{
		Seed: r.Seed, Link: w.Link, Plugins: stack.Plugins, NearWrap: r.Seed%2 == 1,
		Client: endHandshakes, Server: endHandshakes,
		Config: transport.Config{Channels: stack.Channels, SimulatedSteps: w.longestStep > 0, SimulatedClock: w.clockStep},
	})}
	l.sides = [2]*side{{End: l.Client, name: "client"}, {End: l.Server, name: "server"}}
	for i, s := range l.sides {
		for _, channel := range stack.Channels {
			ordered := channel.Sequencer.Ordered || channel.Sequencer.New == nil && full.Sequencer.Ordered
			s.mail = append(s.mail, NewMail(r, ordered))
		}
		l.sides[1-i].OnMessage = func(m porous.Message) {
			if !r.Hostile {
				s.mail[m.Channel].Read(m.Mode, m.Data)
			}
		}
		if w.longestStep > 0 {
			s.StepEvery(func() time.Duration {
				r.events-- // a step is not the plugin's doing, however many a slow one needs
				return time.Millisecond + time.Duration(r.Rand.Int64N(int64(w.longestStep-time.Millisecond)))
			})
		}
	}
	for _, link := range []*netsim.Link{l.Up, l.Down} {
		link.Observe(func(p netsim.Passage) {
			r.Note(uint64(l.Now()))
			r.NoteBytes(p.Data)
		})
	}
	return l
}

// Open dials, and waits until both ends are connected.
func (l *Live) Open() {
	l.Client.Dial(simtest.ServerAddr)
	open := func() bool { return l.Client.Opened && l.Server.Opened }
	l.run.Await(l.Network, time.Minute, func() bool { return open() || l.Client.Err != nil })
	l.run.Require(open(), Connects, "the client says %v, and the server %v", l.Client.Err, l.Server.Err)
}

// Talk sends messages of every mode both ways. If withTTL is set, some have a time to live.
func (l *Live) Talk(messages int, withTTL bool) {
	r := l.run
	for range messages {
		for _, s := range l.sides {
			channel := r.Rand.IntN(len(s.mail))
			mode, data := s.mail[channel].WriteAny()
			var options []porous.SendOption
			if withTTL && mode != porous.Reliable && r.Chance(0.2) {
				options = append(options, porous.TTL(time.Duration(1+r.Rand.IntN(300))*time.Millisecond))
			} else if mode == porous.Unreliable {
				// With none the engine would shed it behind a slow plugin, which breaks no promise.
				options = append(options, porous.TTL(24*time.Hour))
			}
			l.send(s, channel, mode, data, options...)
		}
		if r.Chance(0.25) { // the rest come in bursts
			r.Pass(l.Network, time.Duration(r.Rand.Int64N(int64(longestPause))))
		}
	}
}

func (l *Live) send(s *side, channel int, mode porous.Mode, data []byte, options ...porous.SendOption) {
	err := s.TrySend(channel, mode, data, append(options, porous.Notify(uint64(len(s.modes))))...)
	s.modes = append(s.modes, mode)
	l.judge(s, err)
}

// judge tolerates a connection that forged bytes have ended, unless a plugin or the engine is
// blamed.
func (l *Live) judge(s *side, err error) {
	if err != nil && (!l.run.Hostile || errors.Is(err, porous.ErrPlugin) || errors.Is(err, fault.ErrInternal)) {
		l.run.Fail(Survives, "the %s says: %v", s.name, err)
	}
}

// Drain waits until every message and frame is acked or lost.
func (l *Live) Drain() {
	for _, s := range l.sides {
		l.awaitNone(Arrives, s, "reliable messages never arrived", func() (n int) {
			for _, mail := range s.mail {
				n += mail.Awaiting()
			}
			return n
		})
		l.awaitNone(Settles, s, "messages were never settled", func() int { return len(s.modes) - len(s.Notices) })
		l.awaitNone(Settles, s, "bytes stayed in flight", func() int { return s.Peer.Stats().InFlight })
		noticed := map[uint64]bool{}
		for _, notice := range s.Notices {
			l.run.Require(!noticed[notice.Tag] && (notice.Acked || s.modes[notice.Tag] != porous.Reliable), Settles,
				"the %s got a wrong notice for a %v message: %+v", s.name, s.modes[notice.Tag], notice)
			noticed[notice.Tag] = true
		}
	}
}

// awaitNone waits for a count to reach zero, for as long as it keeps falling.
func (l *Live) awaitNone(promise Promise, s *side, what string, count func() int) {
	for left := count(); left > 0; left = count() {
		fell := l.run.Await(l.Network, Patience, func() bool {
			l.judge(l.sides[0], l.Client.Err)
			l.judge(l.sides[1], l.Server.Err)
			return count() < left
		})
		l.run.Require(fell, promise, "%d of the %s's %s", left, s.name, what)
	}
}

// RequireModes checks that all messages have arrived, or else some of each mode that is
// retransmitted. A window that refuses the frames behind a loss may lose every unreliable one.
func (l *Live) RequireModes(all bool) {
	for _, s := range l.sides {
		for mode := range porous.Passive + 1 {
			var sent, delivered int
			enough := func() bool {
				sent, delivered = 0, 0
				for _, mail := range s.mail {
					sent, delivered = sent+mail.Sent[mode], delivered+mail.Delivered[mode]
				}
				return delivered == sent || !all && (delivered > 0 || mode == porous.Unreliable)
			}
			// A sequencer may still hold messages that have been acked.
			arrived := enough() || l.run.Await(l.Network, Patience, enough)
			l.run.Require(arrived, Arrives, "%d of the %s's %d %v messages arrived", delivered, s.name, sent, mode)
		}
	}
}

// Close has the client close immediately after it sends a message, which must still arrive.
func (l *Live) Close() {
	const reason = "the trial is over"
	client := l.sides[0]
	l.send(client, 0, porous.Reliable, client.mail[0].Write(porous.Reliable, 3000))
	client.Close(reason)
	l.run.Await(l.Network, Patience, func() bool { return l.Client.Err != nil && l.Server.Err != nil })
	for _, s := range l.sides {
		var closed *porous.CloseError
		l.run.Require(errors.As(s.Err, &closed) && closed.Reason == reason && !errors.Is(s.Err, porous.ErrUnflushed),
			Closes, "the %s says: %v", s.name, s.Err)
	}
	l.run.Require(client.mail[0].Awaiting() == 0, Closes, "the last message did not arrive")
}
