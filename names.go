package porous

import (
	"time"

	"github.com/porous-go/porous/pkg/transport"
	"github.com/porous-go/porous/pkg/wire"
)

// The engine's types, under the one import that a program needs.
type (
	// Host is a socket with its connections. For its methods, see [transport.Host] or run "go doc
	// transport.Host".
	Host = transport.Host
	// Peer is one connection. For its methods, see [transport.Peer] or run "go doc transport.Peer".
	Peer = transport.Peer
	// Message is a message that has been received.
	Message = transport.Message
	// Receiver reads one channel of a peer on its own. See [transport.Peer.Receiver].
	Receiver = transport.Receiver
	// Mode says what happens to a message when the network loses it.
	Mode = wire.Mode
	// SendOption changes how one message is sent.
	SendOption = transport.SendOption
	// Notice is the outcome of a message that was sent with [Notify].
	Notice = transport.Notice
	// Event is something that has happened to a peer.
	Event = transport.Event
	// EventKind says what an [Event] is.
	EventKind = transport.EventKind
	// State is the stage of a connection's life cycle.
	State = transport.State
	// Stats holds a connection's statistics.
	Stats = transport.Stats
	// HostStats holds a host's statistics.
	HostStats = transport.HostStats
	// ChannelStats holds the statistics of one channel of a connection.
	ChannelStats = transport.ChannelStats
	// Totals holds the statistics of all of a host's connections, added up.
	Totals = transport.Totals
	// Observation is what an [Observe] hook is given.
	Observation = transport.Observation
	// Request is what an [Admit] hook is given.
	Request = transport.Request
	// ChannelConfig sets up one channel, through [Channel].
	ChannelConfig = transport.ChannelConfig
	// CloseError carries the reason of a close.
	CloseError = transport.CloseError
	// RefusalError carries the reason of a refusal.
	RefusalError = transport.RefusalError
)

// The modes.
const (
	Reliable   = wire.Reliable   // delivered exactly once
	Unreliable = wire.Unreliable // sent once, and may be lost
	Passive    = wire.Passive    // retransmitted, but the channel does not wait for it
)

// The kinds of [Event].
const (
	EventConnected    = transport.EventConnected
	EventMessage      = transport.EventMessage
	EventAcked        = transport.EventAcked
	EventLost         = transport.EventLost
	EventDisconnected = transport.EventDisconnected
)

// The states of a peer.
const (
	Connecting    = transport.Connecting
	Connected     = transport.Connected
	Disconnecting = transport.Disconnecting
	Disconnected  = transport.Disconnected
	Zombie        = transport.Zombie
)

// Errors, for [errors.Is]. Package transport describes each.
var (
	ErrInvalid      = transport.ErrInvalid
	ErrTooLarge     = transport.ErrTooLarge
	ErrWouldBlock   = transport.ErrWouldBlock
	ErrClosed       = transport.ErrClosed
	ErrTimeout      = transport.ErrTimeout
	ErrReset        = transport.ErrReset
	ErrRefused      = transport.ErrRefused
	ErrIncompatible = transport.ErrIncompatible
	ErrHostFull     = transport.ErrHostFull
	ErrProtocol     = transport.ErrProtocol
	ErrPlugin       = transport.ErrPlugin
	ErrUnflushed    = transport.ErrUnflushed
)

// SetValue keeps a value of the application's with a peer. See [transport.SetValue].
func SetValue[T any](p *Peer, value T) { transport.SetValue(p, value) }

// Value returns the value that [SetValue] stored, or the zero T. See [transport.Value].
func Value[T any](p *Peer) T { return transport.Value[T](p) }

// TTL gives an unreliable or passive message a time to live. Once that has passed, the message is
// neither started nor retransmitted. See [transport.TTL].
func TTL(d time.Duration) SendOption { return transport.TTL(d) }

// Latest makes an unreliable or passive message replace the older one that has this key on its
// channel. See [transport.Latest].
func Latest(key uint64) SendOption { return transport.Latest(key) }

// Notify asks for a [Notice] with this tag, when the message is acked or lost.
func Notify(tag uint64) SendOption { return transport.Notify(tag) }

// NoWait makes a send return [ErrWouldBlock] instead of waiting for buffer space.
func NoWait() SendOption { return transport.NoWait() }

// MaxUnsent takes the place of [SendBuffer] for one send. See [transport.MaxUnsent].
func MaxUnsent(bytes int) SendOption { return transport.MaxUnsent(bytes) }
