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

// Defaults sets the plugins for the slots that [Use] does not fill. It is meant for a package that
// provides a stack, such as package realtime. If several calls fill a slot, the last one wins.
func Defaults(plugins ...plugin.Plugin) Option {
	return func(s *settings) { s.defaults = append(s.defaults, plugins) }
}

// Channels sets the number of channels, from 1, the default, to 1,024. Both peers
// need the same. A channel costs nothing until it is used.
func Channels(n int) Option { return func(s *settings) { s.channels = n } }

// MinChannels lets the host accept a peer with a different number of channels, for a rolling
// upgrade. A connection gets the channels that both sides have, provided that this meets the
// minimum of each. By default a host requires all of its own. [transport.Peer.Channels] returns the
// negotiated number.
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

// ReceiveBuffer sets the flow control limit: how much unread data a peer may have sent before it
// must wait. It also limits how much is kept for retransmission to that peer. One channel can have
// half of the smaller side's buffer in flight, and up to half a message more. The size is at least
// twice [MaxMessage], and by default 16 MiB.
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

// Timeout sets how long a peer may be silent before its connection ends with [ErrTimeout]. The
// default is 20 s. A handshake gets at most 10 s of it. A dial whose address had to be validated
// waits up to 2 s more for the result of authentication.
//
// The keepalive interval grows with the timeout. With 132 s or more on both sides, an idle
// connection is silent for 15 s at a time.
func Timeout(d time.Duration) Option {
	return func(s *settings) { s.Timeout = positive(s, "Timeout", d) }
}

// Token sets up to 768 bytes that the other side's [Admit] and [Authenticate] hooks get to see.
// They travel in the clear, unless the handshake encrypts. A peer without extensions may refuse
// over 256. [transport.Host.DialWithToken] has a token for one dial.
func Token(token []byte) Option { return func(s *settings) { s.Token = token } }

// Admit sets a hook that the host calls before it accepts a peer. An error refuses the peer, and
// its text is sent to that peer.
//
// The hook runs while the host is locked. It must be quick, and must not call the host or its
// peers. Use [Authenticate] for slow checks.
func Admit(hook func(Request) error) Option { return func(s *settings) { s.Admit = hook } }

// Authenticate sets a hook that the host calls for each dialer that has passed [Admit], while the
// dial waits. An error refuses the peer, and its text is sent to that peer unencrypted.
//
// The hook runs in its own goroutine. It may block, and may call the host but not close it. It
// reads the token with [transport.Peer.Credentials], and can store its result with [SetValue]. The
// peer's address is validated first, which costs a dial one more round trip. An admitted peer may
// still fail to connect, and then produces no event.
//
// ctx ends when the host closes, or after 10 s or a shorter [Timeout]. The peer is then refused,
// whatever the hook returns. A panic also refuses it, and is logged.
//
// On a host of [Simulate] the hook runs in the network's goroutine, and takes no virtual time.
func Authenticate(hook func(ctx context.Context, peer *Peer) error) Option {
	return func(s *settings) { s.Authenticate = hook }
}

// MaxAuthenticating sets how many calls of [Authenticate] may run at once, before the host
// refuses more dials with [ErrHostFull]. The default is 1,024.
func MaxAuthenticating(n int) Option {
	return func(s *settings) { s.MaxAuthenticating = positive(s, "MaxAuthenticating", n) }
}

// OnRefusal sets a hook that is told why an attempt to connect to the host was refused, by either
// side. The rules for the hook of [Admit] apply.
func OnRefusal(hook func(from netip.AddrPort, cause error)) Option {
	return func(s *settings) { s.OnRefusal = hook }
}

// Observe sets a hook that gets a peer's statistics whenever its congestion controller has handled
// feedback or a timer, for plots and logs. The rules for the hook of [Admit] apply.
func Observe(hook func(Observation)) Option { return func(s *settings) { s.Observe = hook } }

// Logger sets where a host logs its stack, refusals, faults, failing sends and a socket buffer that
// is too small. Connects and disconnects are logged at debug level. By default nothing is logged.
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

// Coalesce makes a background host read and send in batches at this interval, up to 100 ms,
// whenever it has traffic. Each message is delayed by about that long at most. By default a host
// works immediately, and when many peers are active, in batches at most about a millisecond apart.
func Coalesce(d time.Duration) Option { return func(s *settings) { s.Coalesce = d } }

// ArrivalTimes makes a host give each received message its time of arrival, as SO_TIMESTAMP does. On
// Unix systems that is the kernel's time, and elsewhere the time at which the host read its socket.
func ArrivalTimes() Option { return func(s *settings) { s.ArrivalTimes = true } }

// DialOnly makes a host accept no connection from a peer that it has not dialed. Use it for
// clients.
func DialOnly() Option { return func(s *settings) { s.DialOnly = true } }

// ReusePort lets several hosts listen on one port, and the system distribute the peers among them.
// It works on Linux and FreeBSD. The system routes by the peer's address, so a peer whose address
// changes loses its connection. Within one process, use [ListenGroup] instead.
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
		s.Stack, s.err = swap(s.Stack, plugins)
		if s.err != nil {
			break
		}
	}
	return s, s.err
}

// positive rejects zero too, which the config would otherwise take to mean the default.
func positive[T int | time.Duration](s *settings, option string, value T) T {
	if value <= 0 && s.err == nil {
		s.err = invalid("%s must be positive, not %v", option, value)
	}
	return value
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}
