package transport

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/pkg/plugin"
)

// Errors of a call. The connection stays usable after them.
var (
	// ErrInvalid is a wrong option, setting, channel or mode.
	ErrInvalid = plugin.ErrInvalid
	// ErrTooLarge is a message, a reason or a buffer's content over its limit.
	ErrTooLarge = fault.ErrTooLarge
	// ErrWouldBlock is what a call returns in place of waiting, on a stepped or
	// simulated host or with [NoWait].
	ErrWouldBlock = fault.ErrWouldBlock
)

// Reasons that a connection ends.
var (
	// ErrClosed is a close by either side. [CloseError] has the reason.
	ErrClosed = errors.New("closed")
	// ErrTimeout is a peer that does not answer, or a path that carries only small frames.
	ErrTimeout = fault.ErrTimeout
	// ErrReset means that the peer has reported that it lost the connection's state, as in a crash.
	// The error also matches ErrTimeout.
	ErrReset = fault.ErrReset
	// ErrRefused is an attempt to connect that either side turned down. [RefusalError] has the reason.
	ErrRefused = fault.ErrRefused
	// ErrIncompatible comes with ErrRefused when stacks or parameters differ.
	ErrIncompatible = fault.ErrIncompatible
	// ErrHostFull comes with ErrRefused when a host has all the peers it allows.
	ErrHostFull = fault.ErrHostFull
	// ErrProtocol is a peer that broke the protocol.
	ErrProtocol = fault.ErrProtocol
	// ErrPlugin is a plugin that broke its contract, or panicked.
	ErrPlugin = fault.ErrPlugin
	// ErrUnflushed accompanies any of these errors when reliable messages are not known to have
	// arrived.
	ErrUnflushed = errors.New("not all reliable messages were acked")
)

// CloseError says that a connection was closed on purpose. It is [ErrClosed].
type CloseError struct {
	// Reason is the text that was given to Close or Abort.
	Reason string
	// Remote says that the other side closed.
	Remote bool
}

func (e *CloseError) Error() string {
	text := "connection closed"
	if e.Remote {
		text += " by the peer"
	}
	if e.Reason != "" {
		text += fmt.Sprintf(": %q", e.Reason)
	}
	return text
}

// Unwrap returns [ErrClosed].
func (*CloseError) Unwrap() error { return ErrClosed }

// RefusalError says that either side turned down an attempt to connect. It is [ErrRefused].
type RefusalError struct {
	// Reason is the text of the hook's error, or says what else kept the two apart.
	Reason string
	// Code is for a program to test. The hooks Admit and Authenticate choose it by returning a
	// RefusalError. 1 comes with [ErrIncompatible] and 2 with [ErrHostFull]. 3 says that the host is
	// closing or its login was too slow, so a later dial may succeed. 4 to 15 are reserved, 16 and up
	// are the application's, and 0 is none. It travels in clear, as Reason does.
	Code  uint8
	cause error
}

func (e *RefusalError) Error() string { return ErrRefused.Error() + ": " + e.Reason }

// Unwrap returns [ErrRefused], and what comes with it.
func (e *RefusalError) Unwrap() error { return cmp.Or(e.cause, ErrRefused) }

var errHostClosed = fmt.Errorf("the host is %w", ErrClosed)

// joined is both errors, on one line.
func joined(first, second error) error { return fmt.Errorf("%w; %w", first, second) }
