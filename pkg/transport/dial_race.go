package transport

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/porous-go/porous/internal/engine/opening"
)

const (
	// The usual delay between two attempts, and the minimum, which applies after a failure (RFC
	// 8305 section 5).
	attemptDelay, minAttemptDelay = 250 * time.Millisecond, 10 * time.Millisecond
	// After one address has refused, the others get only this much longer to answer, since they
	// would most likely refuse too.
	refusalGracePeriod = time.Second
)

// attemptFunc connects to one address. It passes its peer to started before it waits, and
// returns soon after ctx has ended.
type attemptFunc func(ctx context.Context, addr netip.AddrPort, started func(*Peer)) (*Peer, error)

type attemptResult struct {
	addr netip.AddrPort
	peer *Peer
	err  error
}

// racer is a dial to several addresses.
type racer struct {
	untried []netip.AddrPort
	running int
	results chan attemptResult
	// timer starts the next attempt or, with none left, ends the grace period.
	timer     *time.Timer
	startedAt time.Time
	failures  []error

	mu    sync.Mutex
	peers []*Peer // of the attempts so far
}

// race returns the first connection that opens, or why each attempt failed. It leaves
// no attempt running.
func race(ctx context.Context, addrs []netip.AddrPort, attempt attemptFunc) (*Peer, error) {
	if len(addrs) == 1 {
		return attempt(ctx, addrs[0], func(*Peer) {})
	}
	ctx, cancel := context.WithCancel(ctx)
	r := racer{untried: addrs, results: make(chan attemptResult), timer: time.NewTimer(0)}
	defer r.finish(cancel)
	for r.running > 0 || len(r.untried) > 0 {
		select {
		case <-r.timer.C:
			if r.answered() {
				continue // if that fails, its result sets the timer again
			}
			if len(r.untried) == 0 {
				return nil, r.failure()
			}
			r.startNext(ctx, attempt)
		case result := <-r.results:
			r.running--
			if result.err == nil {
				return result.peer, nil
			}
			if ctx.Err() != nil {
				r.untried = nil
			}
			r.onFailure(result)
		}
	}
	return nil, r.failure()
}

func (r *racer) startNext(ctx context.Context, attempt attemptFunc) {
	addr := r.untried[0]
	r.untried = r.untried[1:]
	r.startedAt = time.Now()
	r.running++
	go func() {
		peer, err := attempt(ctx, addr, r.onStarted)
		r.results <- attemptResult{addr, peer, err}
	}()
	r.setTimer(attemptDelay)
}

func (r *racer) onStarted(p *Peer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.peers = append(r.peers, p)
}

// answered reports whether an attempt that goes on has heard from its address. That may
// be busy with a login, and another attempt would have the same token checked twice.
func (r *racer) answered() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.ContainsFunc(r.peers, func(p *Peer) bool { return p.Stats().BytesReceived > 0 && p.Err() == nil })
}

func (r *racer) onFailure(result attemptResult) {
	if errors.Is(result.err, opening.HostFull) && r.running > 0 {
		// It is our own host that is full. It has room again when an attempt ends.
		r.untried = slices.Insert(r.untried, 0, result.addr)
		r.timer.Reset(attemptDelay)
		return
	}
	if !slices.ContainsFunc(r.failures, func(err error) bool { return err.Error() == result.err.Error() }) {
		r.failures = append(r.failures, result.err)
	}
	r.setTimer(minAttemptDelay - time.Since(r.startedAt))
}

func (r *racer) setTimer(untilNextAttempt time.Duration) {
	switch {
	case len(r.untried) > 0:
		r.timer.Reset(untilNextAttempt)
	case errors.Is(r.failure(), ErrRefused):
		r.timer.Reset(refusalGracePeriod)
	default:
		r.timer.Stop()
	}
}

// failure is all the failures so far, on one line.
func (r *racer) failure() (all error) {
	for _, err := range r.failures {
		if all == nil {
			all = err
		} else {
			all = joined(all, err)
		}
	}
	return all
}

func (r *racer) finish(cancel context.CancelFunc) {
	cancel()
	r.timer.Stop()
	for range r.running {
		if result := <-r.results; result.err == nil {
			result.peer.Abort("another address answered first")
		}
	}
}
