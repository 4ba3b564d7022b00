package stream

import (
	"context"
	"net"
	"os"
	"sync"
	"time"
)

// deadline turns a time that can be moved into a context for the engine's calls.
// The context is replaced only after it has ended, so that moving the time reaches
// the calls that are blocked, and allocates nothing.
type deadline struct {
	mu     sync.Mutex
	ctx    context.Context
	cancel context.CancelCauseFunc
	timer  *time.Timer
	at     time.Time
	closed bool
}

func (d *deadline) renew() { d.ctx, d.cancel = context.WithCancelCause(context.Background()) }

// context's cause is os.ErrDeadlineExceeded or net.ErrClosed.
func (d *deadline) context() context.Context {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.ctx
}

func (d *deadline) set(at time.Time) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return net.ErrClosed
	}
	d.at = at
	if d.ctx.Err() != nil && !d.due() {
		d.renew()
	}
	d.arm()
	return nil
}

func (d *deadline) due() bool { return !d.at.IsZero() && time.Until(d.at) <= 0 }

// arm ends the context if its time has come, and otherwise sets the timer.
func (d *deadline) arm() {
	if d.timer != nil {
		d.timer.Stop()
	}
	switch {
	case d.at.IsZero():
	case d.due():
		d.cancel(os.ErrDeadlineExceeded)
	case d.timer == nil:
		d.timer = time.AfterFunc(time.Until(d.at), d.onTimer)
	default:
		d.timer.Reset(time.Until(d.at))
	}
}

// onTimer looks again, since the time may have moved while it waited for the lock.
func (d *deadline) onTimer() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.arm()
}

// close reports whether the deadline had passed.
func (d *deadline) close() (passed bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	passed = d.due()
	d.closed = true
	d.at = time.Time{}
	d.arm()
	if d.ctx.Err() != nil {
		d.renew() // being closed takes the place of having timed out
	}
	d.cancel(net.ErrClosed)
	return passed
}

// explain gives the cause in place of an error that only says that ctx has ended.
func explain(ctx context.Context, err error) error {
	if err != nil && err == ctx.Err() { //nolint:errorlint // the engine returns it bare
		return context.Cause(ctx)
	}
	return err
}
