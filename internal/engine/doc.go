// Package engine is a host's connections as one state machine: datagrams and the time go in, and
// frames and the next deadline come out. Neither it nor the packages below it have a goroutine,
// lock, socket, clock or global randomness.
//
// [Endpoint] finds the connection that a datagram or a timer is for. [Conn] holds one connection's
// parts, and passes results between them. No part refers back to it. docs/architecture.md follows a
// message through them, and package sender describes loss detection, retransmission and repair.
//
// A frame here is one datagram, which QUIC calls a packet, and a chunk is like QUIC's STREAM frame.
// Each sending of a frame is a transmission, whose number is never reused, like QUIC's packet
// number. A frame's ID is what goes on the wire, and some windows reuse it for a retransmission.
// "The window" is the transfer window plugin, which acks frames and detects loss. The congestion
// window is always called that.
//
// A piece is a range of a message's bytes in the sender's queue. In a frame it becomes a chunk, which
// is called a fragment unless it is the whole message. A window sees it as a part. A stepped host is
// one that the application runs once per game tick.
//
// In all of these packages, a method named Handle takes input, one named Poll acts on what is due
// and returns output, and one named On tells a part what has happened. Getters change nothing that
// a caller can see.
package engine
