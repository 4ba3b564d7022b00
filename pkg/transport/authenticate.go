package transport

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/porous-go/porous/internal/engine/opening"
	"github.com/porous-go/porous/pkg/mono"
)

// authenticator runs [Config.Authenticate] for the peers whose handshakes wait for it.
type authenticator struct {
	// running has a peer until its hook returns, even if it has ended by then. So hooks
	// that hang cannot pile up.
	running map[*Peer]context.CancelFunc
}

// start reports whether there is room for one more. The host is locked.
func (a *authenticator) start(p *Peer) bool {
	h := p.host
	if len(a.running) >= h.cfg.MaxAuthenticating {
		return false
	}
	if a.running == nil {
		a.running = map[*Peer]context.CancelFunc{}
	}
	limit := min(h.cfg.Timeout, opening.MaxDuration)
	deadline := h.driver.Now().Add(limit) // on the host's clock, which may be virtual
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	a.running[p] = cancel
	h.driver.Go(func() { a.run(ctx, p, deadline) })
	return true
}

func (a *authenticator) run(ctx context.Context, p *Peer, deadline mono.Time) {
	h := p.host
	err := errors.New("internal error") // unless the hook returns: the details are not the peer's business
	defer func() {
		if recovered := recover(); recovered != nil {
			// Only the type, since the value may quote a token.
			h.cfg.Logger.Error("Authenticate panicked", "peer", p.Addr(), "with", fmt.Sprintf("%T", recovered), "stack", string(debug.Stack()))
		}
		h.driver.Lock()
		defer h.driver.Unlock()
		a.cancel(p)
		delete(a.running, p)
		h.driver.Wake(&h.changes)
		// A late result is probably just the context's error. The handshake's timer refuses the
		// peer.
		if now := h.driver.Now(); !deadline.Due(now) {
			p.conn.Admit(now, withCode(err))
		}
		h.driver.Kick(0)
	}()
	err = h.cfg.Authenticate(ctx, p)
}

// await waits for the hooks to return, until ctx ends. The host is locked.
func (a *authenticator) await(ctx context.Context, h *Host) {
	for len(a.running) > 0 {
		if h.driver.Wait(ctx, &h.changes) != nil {
			return
		}
	}
}

// cancel ends the context of a peer's hook, if that is running. The host is locked.
func (a *authenticator) cancel(p *Peer) {
	if cancel := a.running[p]; cancel != nil {
		cancel()
	}
}
