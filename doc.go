// Package porous is realtime messaging over UDP, built from five parts that can
// each be swapped: codec, handshake, transfer window, congestion controller and
// channel sequencer.
//
// # The calls that a game needs
//
// To connect:
//   - [Listen] returns a [Host], which is a socket with its connections.
//   - [transport.Host.Accept] returns the next [Peer], which is one connection.
//   - [Dial] connects a client to a server, and returns its Peer.
//
// To exchange messages:
//   - [transport.Peer.Send] sends a [Reliable], [Unreliable] or [Passive] message on
//     one of the numbered [Channels].
//   - [transport.Host.Broadcast] sends one message to many peers.
//   - [transport.Peer.Receive] waits for a peer's next message.
//   - [transport.Host.Step] returns each [Event] of all peers without waiting. A game
//     loop calls it in place of Accept and Receive.
//
// To keep track of peers, and to finish:
//   - [SetValue] and [Value] attach your own value, such as a player, to a peer.
//   - [transport.Peer.Stats] returns the round-trip time, the loss and the send rate.
//   - [transport.Peer.Close] and [transport.Host.Close] deliver what is queued, and close.
//
// # Where the methods are documented
//
// Host and Peer are aliases of types in pkg/transport, so their methods are
// documented there:
//
//	go doc transport.Peer.Send
//	go doc transport.Host
//
// # Choosing a stack
//
// The default stack is the design of the POROUS paper, and is not encrypted. For a game,
// use the stack in pkg/realtime, and encrypt it with plugins/noise. [Use] swaps plugins,
// and [Module] does the same through fx.
package porous
