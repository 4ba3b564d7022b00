package main

import (
	"errors"
	"fmt"
	"runtime"
	"strings"

	"github.com/porous-go/porous"
)

var (
	errBadHandle = errors.New("bad handle")
	errPanicked  = errors.New("internal error: the library panicked")
)

// codes is in order of precedence: an error may be several of these.
var codes = []struct {
	err  error
	code code
}{
	{errBadHandle, codeBadHandle},
	{porous.ErrIncompatible, codeIncompatible},
	{porous.ErrHostFull, codeHostFull},
	{porous.ErrRefused, codeRefused},
	{porous.ErrInvalid, codeInvalid},
	{porous.ErrTooLarge, codeTooLarge},
	{porous.ErrWouldBlock, codeWouldBlock},
	{porous.ErrTimeout, codeTimeout},
	{porous.ErrClosed, codeClosed},
}

// unflushedError is a host's close that may have lost a reliable message. It has no
// Unwrap, since the loss matters more to the caller than how the connection ended.
type unflushedError struct{ error }

func codeOf(err error) code {
	if err == nil {
		return codeOK
	}
	if errors.As(err, new(unflushedError)) {
		return codeUnflushed
	}
	for _, known := range codes {
		if errors.Is(err, known.err) {
			return known.code
		}
	}
	return codeOther
}

// argumentError is [porous.ErrInvalid] without its text, which speaks of configuration.
type argumentError string

func (e argumentError) Error() string { return string(e) }
func (argumentError) Unwrap() error   { return porous.ErrInvalid }

func invalid(format string, args ...any) error { return argumentError(fmt.Sprintf(format, args...)) }

// report runs a call from C, and turns its error or its panic into a code and a message.
func report(out *errorBuffer, call func() error) code {
	err := recovering(call)
	if err != nil && out != nil {
		out.set(err.Error())
	}
	return codeOf(err)
}

func recovering(call func() error) (err error) {
	defer func() {
		switch value := recover().(type) {
		case nil:
		case runtime.Error:
			err = fmt.Errorf("%w: %w", errPanicked, value)
		default: // any other value might hold a secret
			err = fmt.Errorf("%w with a %T", errPanicked, value)
		}
	}()
	return call()
}

// set writes as many whole characters as fit before a NUL.
func (b *errorBuffer) set(text string) {
	text = text[:min(len(text), len(b)-1)]
	length := copy(b[:], strings.ToValidUTF8(text, ""))
	b[length] = 0
}
