package porous

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/pkg/wire"
)

// Option sets up a host. A wrong one makes Listen or Dial return [ErrInvalid].
type Option func(*settings)

type settings struct {
	transport.Config
	plugins  []plugin.Plugin
	defaults [][]plugin.Plugin
	channels int
	special  map[int]ChannelConfig
	err      error
}

// Use puts plugins in the stack. The other slots keep their defaults. Both peers
// need the same plugins, except for the congestion controller.
func Use(plugins ...plugin.Plugin) Option {
	return func(s *settings) { s.plugins = append(s.plugins, plugins...) }
}

// Defaults sets the plugins for the slots that [Use] leaves. It is for a package that names
// a stack, as package realtime does. Of several, the last that fills a slot has it.
func Defaults(plugins ...plugin.Plugin) Option {
	return func(s *settings) { s.defaults = append(s.defaults, plugins) }
}

// Channels sets the number of channels, from 1, the default, to 1,024. Both peers
// need the same. A channel costs nothing until it is used.
func Channels(n int) Option { return func(s *settings) { s.channels = n } }

// MinChannels has the host accept a peer with another number of channels, for a rolling upgrade.
// A connection gets the channels that both sides have, if those are as many as each requires.
// By default a host requires all of its own. [Peer.Channels] has the outcome.
func MinChannels(n int) Option { return func(s *settings) { s.MinChannels = n } }

// Channel sets the priority, weight or sequencer of one of the [Channels].
func Channel(index int, cfg ChannelConfig) Option {
	return func(s *settings) { s.special[index] = cfg }
}

// MaxMessage sets the size of the largest message, up to 128 MiB. The lower of the
// two peers' limits holds. The default is 4 MiB.
func MaxMessage(bytes int) Option {
	return func(s *settings) { s.MaxMessage = positive(s, "MaxMessage", bytes) }
}

// SendBuffer sets how much may wait to be sent on each channel of each peer, before
// a send blocks. The default is 1 MiB.
func SendBuffer(bytes int) Option {
	return func(s *settings) { s.SendBuffer = positive(s, "SendBuffer", bytes) }
}

// ReceiveBuffer sets how much a peer may have sent that has not been read, before
// it is held back, and also how much is kept for resending to it. One channel can
// have half of the smaller side's in flight, and up to half a message more. It is at
// least twice [MaxMessage], and by default 16 MiB.
func ReceiveBuffer(bytes int) Option {
	return func(s *settings) { s.ReceiveBuffer = positive(s, "ReceiveBuffer", bytes) }
}

// Bandwidth limits each connection, each way, in bytes a second. The lower of the
// two peers' limits holds. The default, zero, is no limit.
func Bandwidth(bytesPerSecond int64) Option {
	return func(s *settings) { s.Bandwidth = bytesPerSecond }
}

// HostBandwidth limits all that the host sends, in bytes a second, counting IP and UDP
// headers. Its peers share that equally, and high-priority channels go first. Set it a
// little below the rate of the uplink. In [ListenGroup] it is the limit of the whole
// group, and each host gets an equal part. The default, zero, is no limit.
func HostBandwidth(bytesPerSecond int64) Option {
	return func(s *settings) { s.HostBandwidth = bytesPerSecond }
}

// LinkMTU sets the largest IP packet that path MTU discovery tries, from 1,228 to
// 9,000. Frames start at 1,200 bytes. The default is 1,500.
func LinkMTU(bytes int) Option {
	return func(s *settings) { s.LinkMTU = positive(s, "LinkMTU", bytes) }
}

// MaxPeers sets how many peers a host has before it refuses more with
// [ErrHostFull]. The default is 4,096.
func MaxPeers(n int) Option { return func(s *settings) { s.MaxPeers = positive(s, "MaxPeers", n) } }

// Timeout sets how long a peer may be silent before its connection ends with
// [ErrTimeout]. The default is 20 s. A handshake gets at most 10 s of it. A dial that
// has had to prove its address waits up to 2 s more, to hear how its login has ended.
//
// Keepalives follow it. With 132 s or more on both sides, an idle connection is silent for 15 s at a time.
func Timeout(d time.Duration) Option {
	return func(s *settings) { s.Timeout = positive(s, "Timeout", d) }
}

// Token sets up to 768 bytes that the other side's [Admit] and [Authenticate] hooks get to
// see. They travel in the clear, unless the handshake encrypts. A peer of the first release
// refuses over 256. [transport.Host.DialWithToken] has a token for one dial.
func Token(token []byte) Option { return func(s *settings) { s.Token = token } }

// Admit has a host ask before it accepts a peer. An error refuses the peer, which
// is told its text.
//
// It runs while the host is locked: it must be quick, and must not call the host or its
// peers. [Authenticate] is for what takes time.
func Admit(hook func(Request) error) Option { return func(s *settings) { s.Admit = hook } }

// Authenticate has a host ask about each dialer that has passed [Admit], while the dial waits.
// An error refuses the peer, which is told its text in the clear.
//
// The hook has a goroutine of its own. It may take its time, and call the host but not close
// it. It finds the token with [transport.Peer.Credentials], and hands on its result with
// [SetValue]. The peer's address is proved by then, which costs a dial one more round trip.
// A peer that it admits may still fail to connect, and then has no event.
//
// ctx ends when the host closes, or after 10 s or a shorter [Timeout]. The peer is then
// refused, whatever the hook returns. A panic refuses it too, and is logged.
//
// On a host of [Simulate] it runs in the network's goroutine, and takes no virtual time.
func Authenticate(hook func(ctx context.Context, peer *Peer) error) Option {
	return func(s *settings) { s.Authenticate = hook }
}

// MaxAuthenticating sets how many calls of [Authenticate] may run at once, before the host
// refuses more dials with [ErrHostFull]. The default is 1,024.
func MaxAuthenticating(n int) Option {
	return func(s *settings) { s.MaxAuthenticating = positive(s, "MaxAuthenticating", n) }
}

// OnRefusal tells a host why an attempt to connect to it was refused, by either
// side. It is a hook, as [Admit] is.
func OnRefusal(hook func(from netip.AddrPort, cause error)) Option {
	return func(s *settings) { s.OnRefusal = hook }
}

// Observe passes on a peer's statistics whenever its congestion controller has
// heard news, for plots and logs. It is a hook, as [Admit] is.
func Observe(hook func(Observation)) Option { return func(s *settings) { s.Observe = hook } }

// Logger has a host log its stack, refusals, faults, failing sends, a socket's short buffer and, at
// debug level, its peers' comings and goings. By default it logs nothing.
func Logger(logger *slog.Logger) Option { return func(s *settings) { s.Logger = logger } }

// Stepped makes a host that works only when [transport.Host.Step] is called, and
// whose calls never wait.
func Stepped() Option { return func(s *settings) { s.Stepped = true } }

// SimulatedSteps makes a host of [Simulate] work as a real stepped host does: only
// in Step and Flush, which are for the network's timers to call. Datagrams wait for
// the step, and onActivity is not called. [Stepped] has no effect in the simulator.
func SimulatedSteps() Option { return func(s *settings) { s.SimulatedSteps = true } }

// SimulatedClock has the clock and the timers of a host of [Simulate] move in steps
// of this size, up to 1 s, as they do by 15.6 ms on some systems. Zero is exact.
func SimulatedClock(step time.Duration) Option { return func(s *settings) { s.SimulatedClock = step } }

// Coalesce has a background host read and send in batches, this far apart, up to 100 ms,
// whenever it has any traffic. Each message waits about that long at most. By default a
// host works at once, and in batches at most about a millisecond apart while it has a crowd.
func Coalesce(d time.Duration) Option { return func(s *settings) { s.Coalesce = d } }

// DialOnly makes a host that connects only to those whom it dials, as a client's
// should.
func DialOnly() Option { return func(s *settings) { s.DialOnly = true } }

// ReusePort lets several hosts listen on one port, and the system share the peers
// out among them. It works on Linux and FreeBSD. It goes by a peer's address, and so
// loses one that moves: within one process, use [ListenGroup].
func ReusePort() Option { return func(s *settings) { s.ReusePort = true } }

func configure(options []Option) (transport.Config, error) {
	s, err := newSettings(options)
	return s.Config, err
}

// newSettings returns what it has read even with an error.
func newSettings(options []Option) (*settings, error) {
	s := &settings{channels: 1, special: map[int]ChannelConfig{}}
	for _, option := range options {
		option(s)
	}
	if s.err != nil {
		return s, s.err
	}
	if s.channels < 1 || s.channels > wire.MaxChannels {
		return s, invalid("Channels must be from 1 to %d, not %d", wire.MaxChannels, s.channels)
	}
	s.Channels = make([]ChannelConfig, s.channels)
	for _, index := range slices.Sorted(maps.Keys(s.special)) {
		if index < 0 || index >= s.channels {
			return s, invalid("there is no channel %d to set up; Channels is %d", index, s.channels)
		}
		s.Channels[index] = s.special[index]
	}
	s.Stack = defaultStack()
	for _, plugins := range append(s.defaults, s.plugins) {
		if s.Stack, s.err = swap(s.Stack, plugins); s.err != nil {
			break
		}
	}
	return s, s.err
}

// positive keeps a zero from passing for "the default".
func positive[T int | time.Duration](s *settings, option string, value T) T {
	if value <= 0 && s.err == nil {
		s.err = invalid("%s must be positive, not %v", option, value)
	}
	return value
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}
