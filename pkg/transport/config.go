package transport

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/porous-go/porous/internal/engine"
	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/sequencing"
	"github.com/porous-go/porous/pkg/window"
	"github.com/porous-go/porous/pkg/wire"
)

const (
	maxWeight      = 1000
	maxMessageSize = 128 << 20
)

// Stack is one plugin for each slot.
type Stack struct {
	Codec      codec.Factory
	Handshake  handshake.Factory
	Window     window.Factory
	Congestion congestion.Factory
	// Sequencer serves the channels that name none.
	Sequencer sequencing.Factory
}

// ChannelConfig sets up one channel. The zero value is a channel of low priority
// and weight 1, with the stack's sequencer.
type ChannelConfig struct {
	// HighPriority sends this channel's messages before those of the others,
	// for as long as it has any.
	HighPriority bool
	// Weight is its share of the bytes among busy channels of its priority,
	// from 1 to 1000.
	Weight int
	// Sequencer takes the place of the stack's. The peer must have the same.
	Sequencer sequencing.Factory
}

// Request is an attempt to connect, as an admission hook sees it.
type Request struct {
	// Addr is not validated yet. If it is forged, the connection never opens.
	Addr netip.AddrPort
	// Token is what the dialer was given to present. Identity is the key that
	// it has proved, if the handshake has keys.
	Token, Identity []byte
}

// Config is all that a host needs. Package porous fills it from options of the
// same names, and describes them. A zero field takes its default.
type Config struct {
	Stack    Stack
	Channels []ChannelConfig

	MaxMessage    int
	SendBuffer    int
	ReceiveBuffer int
	Bandwidth     int64
	LinkMTU       int
	MaxPeers      int
	Timeout       time.Duration
	Coalesce      time.Duration

	Token     []byte
	Admit     func(Request) error
	OnRefusal func(netip.AddrPort, error)
	Observe   func(Observation)
	Logger    *slog.Logger

	Stepped   bool
	ReusePort bool
	DialOnly  bool
	// Paused keeps a background host from running until [Host.Start] is called, or until it dials.
	Paused bool
	// Rand takes the place of the simulator's randomness, so that a test can
	// choose the IDs. Real hosts always use crypto/rand.
	Rand io.Reader

	// Only [Simulate] heeds these.
	SimulatedSteps bool
	SimulatedClock time.Duration

	Authenticate      func(context.Context, *Peer) error
	MaxAuthenticating int

	HostBandwidth int64

	MinChannels int
	// ArrivalTimes sets [Message.Arrived].
	ArrivalTimes bool

	// simulatedDrift makes the clock of a test's simulated host run fast by this share.
	simulatedDrift float64
}

// complete returns the config with its defaults, or says what is wrong with it.
func (c Config) complete() (*Config, error) {
	c.MaxMessage = cmp.Or(c.MaxMessage, 4<<20)
	c.SendBuffer = cmp.Or(c.SendBuffer, 1<<20)
	c.LinkMTU = cmp.Or(c.LinkMTU, 1500)
	c.MaxPeers = cmp.Or(c.MaxPeers, 4096)
	c.MaxAuthenticating = cmp.Or(c.MaxAuthenticating, 1024)
	c.Timeout = cmp.Or(c.Timeout, 20*time.Second)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	c.Token = slices.Clone(c.Token)
	if err := within("MaxMessage", c.MaxMessage, 1, maxMessageSize); err != nil {
		return nil, err
	}
	c.ReceiveBuffer = cmp.Or(c.ReceiveBuffer, max(16<<20, 2*c.MaxMessage))
	c.Channels = slices.Clone(c.Channels)
	if len(c.Channels) == 0 {
		c.Channels = make([]ChannelConfig, 1)
	}
	c.MinChannels = cmp.Or(c.MinChannels, len(c.Channels))
	return &c, cmp.Or(
		c.Stack.check(),
		within("the number of channels", len(c.Channels), 1, wire.MaxChannels),
		within("MinChannels", c.MinChannels, 1, len(c.Channels)),
		c.completeChannels(),
		within("SendBuffer", c.SendBuffer, 1, 1<<30),
		within("ReceiveBuffer, which is at least twice MaxMessage,", c.ReceiveBuffer,
			max(format.MinReceiveBuffer, 2*c.MaxMessage), format.MaxReceiveBuffer),
		within("Bandwidth", cmp.Or(c.Bandwidth, format.MinBandwidth), format.MinBandwidth, format.MaxBandwidth),
		within("HostBandwidth", cmp.Or(c.HostBandwidth, format.MinBandwidth), format.MinBandwidth, format.MaxBandwidth),
		within("LinkMTU", c.LinkMTU, format.BaseMTU+path.IPv4Overhead, wire.MaxFrame+path.IPv4Overhead),
		within("MaxPeers", c.MaxPeers, 1, 1<<24),
		within("MaxAuthenticating", c.MaxAuthenticating, 1, 1<<24),
		within("Timeout", c.Timeout, 100*time.Millisecond, 24*time.Hour),
		within("Coalesce", c.Coalesce, 0, 100*time.Millisecond),
		within("SimulatedClock", c.SimulatedClock, 0, time.Second),
	)
}

func (c *Config) completeChannels() error {
	for i := range c.Channels {
		channel := &c.Channels[i]
		channel.Weight = cmp.Or(channel.Weight, 1)
		if channel.Sequencer.New == nil {
			channel.Sequencer = c.Stack.Sequencer
		}
		if err := cmp.Or(checkPlugin(channel.Sequencer, true), within("a channel's Weight", channel.Weight, 1, maxWeight)); err != nil {
			return err
		}
	}
	return nil
}

func (s *Stack) check() error {
	return cmp.Or(
		checkPlugin(s.Codec, s.Codec.New != nil),
		checkPlugin(s.Handshake, s.Handshake.New != nil),
		checkPlugin(s.Window, s.Window.New != nil),
		checkPlugin(s.Congestion, s.Congestion.New != nil),
		checkPlugin(s.Sequencer, s.Sequencer.New != nil),
	)
}

func checkPlugin(p plugin.Plugin, hasNew bool) error {
	info := p.Describe()
	if info.Err == nil && (!hasNew || info.Name == "") {
		return fault.Invalid("the %s plugin needs a name and a New function", p.Slot())
	}
	if offered := string(info.Extensions); info.Err == nil && format.Printable([]byte(offered)) != offered {
		return fault.Invalid("%s: extensions must be printable names, separated by spaces, not %q", info.Name, offered)
	}
	return info.Err
}

// forEngine returns the engine's share of a complete config.
func (c *Config) forEngine(wallClock func() time.Time) engine.Config {
	cfg := engine.Config{
		Codec: c.Stack.Codec, Handshake: c.Stack.Handshake, Window: c.Stack.Window, Congestion: c.Stack.Congestion,
		MinChannels: c.MinChannels, MaxMessage: c.MaxMessage, SendBuffer: c.SendBuffer, ReceiveBuffer: c.ReceiveBuffer,
		LinkMTU: c.LinkMTU, MaxPeers: c.MaxPeers, Bandwidth: c.Bandwidth, HostBandwidth: c.HostBandwidth, Timeout: c.Timeout,
		Token: c.Token, Authenticates: c.Authenticate != nil, DialOnly: c.DialOnly, Rand: c.Rand, WallClock: wallClock,
		ArrivalTimes: c.ArrivalTimes,
	}
	for _, channel := range c.Channels {
		cfg.Channels = append(cfg.Channels, queue.ChannelConfig(channel))
	}
	if c.Admit != nil {
		cfg.Admit = func(addr netip.AddrPort, token, identity []byte) error {
			return withCode(c.Admit(Request{Addr: addr, Token: token, Identity: identity}))
		}
	}
	return cfg
}

func within[T int | int64 | time.Duration](what string, value, low, high T) error {
	if value < low || value > high {
		return fault.Invalid("%s must be from %v to %v, not %v", what, low, high, value)
	}
	return nil
}
