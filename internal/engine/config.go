package engine

import (
	"io"
	"net/netip"
	"time"

	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/pkg/window"
)

// Config is the engine's share of a transport.Config, checked and with its defaults.
type Config struct {
	Codec      codec.Factory
	Handshake  handshake.Factory
	Window     window.Factory
	Congestion congestion.Factory
	Channels   []queue.ChannelConfig

	MinChannels                           int
	MaxMessage, SendBuffer, ReceiveBuffer int
	LinkMTU, MaxPeers                     int
	Bandwidth, HostBandwidth              int64
	Timeout                               time.Duration

	Token []byte
	Admit func(addr netip.AddrPort, token, identity []byte) error
	// Authenticates makes each dialer wait for [Conn.Admit].
	Authenticates bool
	DialOnly      bool
	ArrivalTimes  bool
	Rand          io.Reader
	// WallClock is for the handshake alone.
	WallClock func() time.Time

	// These are set by [Endpoint.RestrictIDs]. Zero allows every ID.
	idRemainder, idModulus uint32
}

func (c *Config) hello() format.Hello {
	h := format.Hello{
		Codec: c.Codec.Terms(), Handshake: c.Handshake.Terms(), Window: c.Window.Terms(),
		MaxMessage: c.MaxMessage, LinkMTU: c.LinkMTU, Bandwidth: c.Bandwidth,
		ReceiveBuffer: int64(c.ReceiveBuffer), Token: c.Token,
	}
	offered := []plugin.Extensions{
		format.ExtensionReport, format.ExtensionFinish, format.ExtensionTiming, format.ExtensionSignals, format.ExtensionCancel,
		format.ExtensionReset, format.ExtensionBacklog, format.ExtensionLatest, format.ExtensionClock,
		c.Codec.Extensions, c.Handshake.Extensions, c.Window.Extensions, c.Congestion.Extensions,
	}
	for _, channel := range c.Channels {
		h.Sequencers = append(h.Sequencers, channel.Sequencer.Terms())
		offered = append(offered, channel.Sequencer.Extensions)
	}
	h.Sequencers, h.OptionalSequencers = h.Sequencers[:c.MinChannels], h.Sequencers[c.MinChannels:]
	h.Extensions = format.Union(offered...)
	return h
}

// Owner is the host, as its endpoint sees it.
type Owner interface {
	// NewConn returns a connection that is zero but for its Listener.
	NewConn() *Conn
	// Backlog counts the new connections that the application has not taken.
	Backlog() int
	// OnRefusal tells of an attempt to connect to the host that either side turned down.
	OnRefusal(from netip.AddrPort, r *format.Refusal)
}

// Listener is the peer, as its connection sees it. Its methods must not change the connection.
type Listener interface {
	// OnAuthRequest says that a dialer has presented its credentials. It reports whether the dialer
	// may wait for [Conn.Admit].
	OnAuthRequest() (mayWait bool)
	OnOpened()
	// OnReadable says that there is a message or a notice where there was none.
	OnReadable()
	// OnWritable says that a full channel has room again.
	OnWritable()
	// OnFeedback says that the congestion controller has handled feedback, a timer or a new path.
	OnFeedback(now mono.Time)
	// OnMoved says that the peer has left this address for another.
	OnMoved(from netip.AddrPort)
	// OnFault reports a plugin's contract violation, or any panic. OnEnded follows, unless it has
	// already been called or the fault was in the plugin's last call.
	OnFault(cause error)
	// OnEnded says why the connection has ended, and whether that has left a reliable
	// message that is not known to have arrived.
	OnEnded(cause error, unflushed bool)
}

// Closed is the cause of a connection that either side has closed on purpose.
type Closed struct {
	Reason string
	Remote bool
}

func (c *Closed) Error() string { return "closed: " + c.Reason }
