// Package transport runs a [Stack] of five plugins as a [Host] with [Peer]s.
// Programs use it through package porous, which has the default stack and the
// options.
//
// It holds the public types. The protocol itself is in internal/engine, and the loop that runs it
// on a socket is in internal/driver. docs/architecture.md follows a message through them.
package transport
