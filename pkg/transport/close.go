package transport

import (
	"context"
	"errors"
	"fmt"

	"github.com/porous-go/porous/internal/engine"
	"github.com/porous-go/porous/internal/engine/format"
)

// Close sends what is queued, waits until it has been acked, and then tells the
// peer that the connection is closed, and why. Unreliable messages are waited for
// only while acks come. If the peer is closing too, it also waits for what that has
// queued. If ctx ends first, it aborts.
//
// Nil says that the other application can read every reliable message that was sent.
// Otherwise the error is [ErrUnflushed].
//
// On a stepped or simulated host it is [Peer.BeginClose].
func (p *Peer) Close(ctx context.Context, reason string) error {
	if err := p.BeginClose(reason); err != nil {
		return err
	}
	h := p.host
	h.driver.Lock()
	var interrupted error
	for h.driver.CanBlock() && p.err == nil {
		interrupted = h.driver.WaitForPeer(ctx, &p.writers)
		if interrupted != nil {
			p.abort(reason)
		}
	}
	cause := p.err
	h.driver.Unlock()
	p.stopOwnHost()
	if !errors.Is(cause, ErrUnflushed) {
		return nil
	}
	if interrupted != nil {
		return joined(interrupted, cause)
	}
	return cause
}

// BeginClose starts what [Peer.Close] does, and returns immediately, as a game loop needs. The
// outcome is reported as the error of the [EventDisconnected], of [Peer.Receive] and of [Peer.Err].
// BeginClose itself fails only if the reason is over 1,000 bytes.
//
// The flush continues for as long as the peer keeps acking. To cut it short, [Peer.Cancel] a large
// message, or call [Peer.Abort].
func (p *Peer) BeginClose(reason string) error {
	if err := checkReason(reason); err != nil {
		return err
	}
	h := p.host
	h.driver.Lock()
	defer h.driver.Unlock()
	p.beginClose(reason)
	h.driver.Kick(0)
	return nil
}

// beginClose wakes each Send that waits for room, since it can no longer succeed.
func (p *Peer) beginClose(reason string) {
	p.conn.Close(p.host.driver.Now(), reason)
	p.host.driver.Wake(&p.writers)
}

func checkReason(reason string) error {
	if len(reason) > format.MaxReason {
		return fmt.Errorf("a reason of %d bytes is %w: the limit is %d (the protocol's)", len(reason), ErrTooLarge, format.MaxReason)
	}
	return nil
}

// Abort ends the connection at once, and drops what is queued. The peer is told
// the first 1,000 bytes of the reason in one frame, and times out if that is lost.
func (p *Peer) Abort(reason string) {
	p.host.driver.Lock()
	p.abort(reason)
	p.host.driver.Unlock()
	p.stopOwnHost()
}

func (p *Peer) abort(reason string) {
	p.conn.Abort(p.host.driver.Now(), reason, &engine.Closed{Reason: reason})
	p.host.driver.Kick(0)
}

// stopOwnHost closes the host, if that was made for this one peer.
func (p *Peer) stopOwnHost() {
	if p.host.single {
		_ = p.host.stop(errHostClosed) // the caller has no socket that it could mend
	}
}
