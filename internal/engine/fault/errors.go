// Package fault holds the engine's errors, and the way in which a plugin that
// breaks its contract ends one connection and no other.
package fault

import (
	"errors"
	"fmt"

	"github.com/porous-go/porous/pkg/plugin"
)

// Package transport exports these under the same names, and describes each.
var (
	ErrTooLarge     = errors.New("too large")
	ErrWouldBlock   = errors.New("the call would block")
	ErrTimeout      = errors.New("timed out")
	ErrRefused      = errors.New("connection refused")
	ErrIncompatible = errors.New("the peers are incompatible")
	ErrHostFull     = errors.New("the host is full")
	ErrProtocol     = errors.New("the peer broke the protocol")
	ErrPlugin       = errors.New("a plugin broke its contract")
)

// ErrReset is also an [ErrTimeout], which is how a connection that the peer had lost would end otherwise.
var ErrReset error = resetError{}

type resetError struct{}

func (resetError) Error() string {
	return "connection reset: the peer has restarted, or has timed it out"
}
func (resetError) Unwrap() error { return ErrTimeout }

// ErrInternal is a panic that is no plugin's: the engine's own, or that of an application's hook.
var ErrInternal = errors.New("internal error")

// Invalid returns a [plugin.ErrInvalid] that says what is wrong.
func Invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", plugin.ErrInvalid, fmt.Sprintf(format, args...))
}

// MessageTooLarge returns the [ErrTooLarge] of a message. The limit is the sender's or the
// receiver's, which are words that mean the same on both sides.
func MessageTooLarge(size, limit int, sendersLimit bool) error {
	whose := "receiver"
	if sendersLimit {
		whose = "sender"
	}
	return fmt.Errorf("a message of %d bytes is %w: the limit is %d (the %s's MaxMessage)", size, ErrTooLarge, limit, whose)
}

// NoSuchChannel returns the [plugin.ErrInvalid] of a message on a channel that the connection lacks.
func NoSuchChannel(channel, channels int) error {
	return Invalid("there is no channel %d; the channels are 0 to %d", channel, channels-1)
}
